"""Decide whose each file in a folder of submissions is."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from course import CourseError
from course.sheets import Sheet
from qtheory.coursework import plain_id


@dataclass
class Student:
    """A student, and the files that they handed in."""

    id: str
    name: str = ""
    aliases: list[str] = field(default_factory=list)  # what their files' names may contain
    files: list[Path] = field(default_factory=list)
    submitted: bool = False


def read_roster(path: Path) -> list[Student]:
    """The students in a CSV file with a column ``id``, and perhaps ``name`` and ``match``."""
    sheet = Sheet.read(path, ["id"])
    students: dict[str, Student] = {}
    for number, row in enumerate(sheet.rows, start=2):
        id_, name, match = (sheet.get(row, column) for column in ("id", "name", "match"))
        if not any(cell.strip() for cell in row):
            continue
        if not id_ or plain_id(id_) in students:
            raise CourseError(f"{path}, row {number}: id must be given and unique; got {id_!r}")
        students[plain_id(id_)] = Student(id_, name, [text for text in (match, id_, name) if text])
    return list(students.values())


def collect(folder: Path, assignment: str, roster: list[Student]) -> list[Student]:
    """Give each folder or file to a student on the roster, or else to one named after it."""
    if not folder.is_dir():
        raise CourseError(f"submissions must be a folder (unpack a zip file first); got {folder}")
    entries = [entry for entry in sorted(folder.iterdir()) if _counts(entry, folder)]
    if not entries:
        raise CourseError(f"there are no submissions in {folder}")
    students = {plain_id(student.id): student for student in roster}
    for entry in entries:
        label = entry.name if entry.is_dir() else _id_in_file_name(entry.name, assignment)
        label = label.encode(errors="replace").decode().strip() or repr(entry.name)
        student = students.get(plain_id(label)) or _match(label, roster)
        student = student or students.setdefault(plain_id(label), Student(label))
        student.submitted = True
        inside = sorted(entry.rglob("*")) if entry.is_dir() else [entry]
        student.files += [path for path in inside if _counts(path, folder) and path.is_file()]
    return list(students.values())


def _counts(path: Path, folder: Path) -> bool:
    """Leave out what systems and Jupyter add, and links, which could lead to anyone's work."""
    parts = path.relative_to(folder).parts
    added = any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db") for part in parts)
    return not added and not path.is_symlink()


def _id_in_file_name(name: str, assignment: str) -> str:
    """What is left of a name such as ``s001_1-lindley (2).ipynb``: here, ``s001``."""
    stem = re.sub(r"(\.ipynb.*|\.[a-z]+)$", "", name, flags=re.IGNORECASE)
    stem = re.sub(r"( ?\(\d+\)|-Copy\d+)$", "", stem)
    names = "|".join(map(re.escape, filter(None, (assignment, assignment.partition("-")[2]))))
    return re.sub(rf"^({names})[-_ ]+|[-_ ]+({names})$", "", stem, flags=re.IGNORECASE)


def _match(label: str, roster: list[Student]) -> Student | None:
    """The one student whose ID, name or ``match`` text is in a label, as whole words.

    "Ann Lee" gives way to "Mary Ann Lee". Any other two candidates make it nobody's.
    """
    hits = [
        (_words(alias), student)
        for student in roster
        for alias in student.aliases
        if _words(alias).strip() and _words(alias) in _words(label)
    ]
    # Of two students with one name, the one whose ID is there too has all that the other has.
    found = {student.id: {words for words, s in hits if s is student} for _, student in hits}
    best = [
        student
        for student in roster
        if student.id in found
        and all(any(words in own for own in found[student.id]) for words, _ in hits)
    ]
    return best[0] if len(best) == 1 else None


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+", plain_id(text))) + " "
