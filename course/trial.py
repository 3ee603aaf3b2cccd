"""Try an assignment before students do."""

from collections.abc import Iterator

from nbformat import NotebookNode

from course.autograde import Run, autograde
from course.masters import Master
from course.notebooks import Cell


def faults(master: Master, students: int, timeout: float) -> Iterator[str]:
    """Say where the solution fails for a made-up ID, and what the blank notebook earns."""

    def run(notebook: NotebookNode, student_id: str) -> Run:
        code = [Cell(c.id, True, c.source) for c in notebook.cells if c.cell_type == "code"]
        return autograde(master, student_id, code, timeout)

    for student_id in (f"trial-{number}" for number in range(students)):
        solved = run(master.solved_for(student_id), student_id)
        for problem in (*solved.notes.values(), *solved.errors):
            yield f"the solution for {student_id}: {problem}"
        for name, verdict in solved.verdicts.items():
            if not verdict.passed:
                yield f"the solution for {student_id}: {name}: {verdict.secret or verdict.remark}"
    for name, verdict in run(master.blank, "trial-0").verdicts.items():
        if verdict.passed:
            yield f"the blank notebook passes {name}"
