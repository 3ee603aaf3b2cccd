"""The marks that a person gives. They live in one file, from which no row is ever removed."""

import re
from dataclasses import dataclass
from pathlib import Path

from course import CourseError
from course.masters import Master
from course.sheets import Sheet
from qtheory.coursework import plain_id

_HEADER = ["student", "question", "out_of", "mark", "comment", "answer"]
_LONGEST = 8000  # characters of an answer that a row shows; a spreadsheet's cell has a limit


@dataclass(frozen=True)
class Mark:
    """A mark, with its comment and the answer to which it was given."""

    points: float
    comment: str
    answer: str | None  # None if the file has no such column

    def is_for(self, answer: str) -> bool:
        """Whether this is the same answer, whatever a spreadsheet's code page did to it."""
        return self.answer is None or _letters(self.answer) == _letters(answer)


class ManualMarks:
    """The contents of ``manual.csv``. Of several marks for one question, the last counts."""

    def __init__(self, path: Path, master: Master) -> None:
        self._path = path
        self._points = {question.name: question.points for question in master.questions}
        needs = ["student", "question", "mark"]
        self._sheet = Sheet.read(path, needs) if path.exists() else Sheet(_HEADER)
        self._changed = not path.exists()
        self._unmarked: dict[tuple[str, str], list[str]] = {}
        self.marks: dict[tuple[str, str], Mark] = {}
        for number, row in enumerate(self._sheet.rows, start=2):
            self._take(row, f"{path}, row {number}")

    def _take(self, row: list[str], where: str) -> None:
        student, question, _, mark, comment, answer = (self._sheet.get(row, c) for c in _HEADER)
        key = plain_id(student), question
        if not mark:
            self._unmarked[key] = row
            return
        if not student:
            raise CourseError(f"{where}: the mark {mark!r} has no student")
        if question not in self._points:
            names = ", ".join(self._points)
            raise CourseError(f"{where}: question must be one of {names}; got {question!r}")
        points, most = mark.replace(",", "."), self._points[question]
        if not re.fullmatch(r"\d+\.?\d*|\.\d+", points) or float(points) > most:
            raise CourseError(f"{where}: mark must be a number from 0 to {most:g}; got {mark!r}")
        recorded = answer if "answer" in self._sheet.columns else None
        self.marks[key] = Mark(float(points), comment, recorded)
        self._unmarked.pop(key, None)

    def ask(self, student: str, question: str, answer: str) -> None:
        """See that this answer either has its mark, or has a row that is waiting for one."""
        key = plain_id(student), question
        if key in self.marks and self.marks[key].is_for(answer):
            return
        row = self._unmarked.get(key)
        if row is None:
            row = self._unmarked[key] = [""] * len(self._sheet.header)
            self._sheet.rows.append(row)
        elif _letters(self._sheet.get(row, "answer")) == _letters(answer):
            return
        entries = student, question, f"{self._points[question]:g}", _shown(answer)
        for column, text in zip(("student", "question", "out_of", "answer"), entries, strict=True):
            self._sheet.put(row, column, text)
        self._changed = True

    def save(self) -> None:
        """Write the file, if there is anything new to mark."""
        if self._changed:
            self._sheet.write(self._path)


def _shown(answer: str) -> str:
    return " ".join(answer.split())[:_LONGEST]


def _letters(answer: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", _shown(answer))
