"""From a folder of submissions to a sheet of marks and a page of feedback for each student."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from course import CourseError
from course.autograde import Run
from course.cache import cached_run
from course.manual import ManualMarks
from course.masters import Master, Question
from course.notebooks import read_work
from course.reports import Report, Score, write_feedback, write_marks
from course.submissions import Student, collect, read_roster
from qtheory.coursework import plain_id


@dataclass
class _Attempt:
    """A submission once it has run, before the manual marks are added."""

    student: Student
    run: Run = field(default_factory=Run)
    written: dict[str, str] = field(default_factory=dict)


def grade(
    master: Master,
    submissions: Path,
    out: Path,
    *,
    roster: Path | None = None,
    timeout: float = 60,
    reveal: bool = False,
    progress: Callable[[str], object] = print,
) -> list[Report]:
    """Grade everybody, and write ``marks.csv``, ``manual.csv`` and ``feedback/`` in `out`."""
    if out.resolve().is_relative_to(submissions.resolve()):
        raise CourseError(f"the results must go outside the submissions' folder; got {out}")
    ManualMarks(out / "manual.csv", master)  # a mistake there is better found before a long run
    students = collect(submissions, master.name, read_roster(roster) if roster else [])
    attempts = []
    for number, student in enumerate(students, start=1):
        progress(f"[{number}/{len(students)}] {student.id!r}")
        attempts.append(attempt := _attempt(master, student, out / ".cache", timeout))
        if roster and not student.aliases:
            attempt.run.notes["not on the roster"] = "The name fits no one student on the roster."

    manual = ManualMarks(out / "manual.csv", master)  # again: marking may have gone on meanwhile
    absent = {id_ for id_, _ in manual.marks} - {plain_id(student.id) for student in students}
    for id_ in sorted(absent):
        note = "manual.csv has marks for this ID, but there is no submission under it."
        attempts.append(_Attempt(Student(id_), Run(notes={"not submitted": note})))
    reports = [_report(master, attempt, manual, reveal) for attempt in attempts]
    for question in master.questions:  # question by question, as they are best marked
        for attempt in attempts:
            if question.name in attempt.written:
                manual.ask(attempt.student.id, question.name, attempt.written[question.name])
    manual.save()
    for report in reports:
        write_feedback(out, master, report)
    write_marks(out / "marks.csv", master, reports)
    return reports


def _attempt(master: Master, student: Student, cache: Path, timeout: float) -> _Attempt:
    if not student.submitted:
        return _Attempt(student, Run(notes={"not submitted": "Nothing was handed in."}))
    work, notes = read_work(master, student.id, student.files)
    if work is None:
        return _Attempt(student, Run(notes=notes))
    try:
        run = cached_run(cache, master, student.id, work.code, timeout)
    except Exception as error:  # whatever one notebook did to its kernel, the others go on
        run = Run(notes={"not run": f"The notebook could not be run: {error!r}. Grade again."})
    run.notes = notes | run.notes
    return _Attempt(student, run, work.written)


def _report(master: Master, attempt: _Attempt, manual: ManualMarks, reveal: bool) -> Report:
    report = Report(attempt.student, dict(attempt.run.notes), attempt.run.errors)
    changed = []
    for question in master.questions:
        answer = attempt.written.get(question.name, "")
        if mark := manual.marks.get((plain_id(attempt.student.id), question.name)):
            score = Score(question, mark.points, mark.comment or "Marked by hand.", answer)
            if question.name in attempt.written and not mark.is_for(answer):
                changed.append(question.name)
        else:
            score = _without_a_mark(question, answer, attempt.run, reveal)
        report.scores.append(score)
    if changed:
        note = f"Changed since it was marked: {', '.join(changed)}. The earlier mark stands."
        report.notes["answer changed"] = note
    return report


def _without_a_mark(question: Question, answer: str, run: Run, reveal: bool) -> Score:
    if answer:
        return Score(question, None, "Not marked yet.", answer)
    if verdict := run.verdicts.get(question.name):
        remark = f"{verdict.remark} {verdict.secret}".strip() if reveal else verdict.remark
        return Score(question, question.points * verdict.passed, remark)
    return Score(question, 0, "No answer.")
