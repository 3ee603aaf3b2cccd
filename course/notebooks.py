"""Find a student's notebook among their files, and take their work out of it."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from course.masters import SETUP, STUDENT_ID, Master
from qtheory.coursework import plain_id

MOST_BYTES = 50_000_000

Notes = dict[str, str]
"""What is unusual about a submission: a short status for each thing, and a sentence on it."""


@dataclass(frozen=True)
class Cell:
    """A submitted cell. Its name is the master's, if it came from there."""

    name: str
    is_code: bool
    source: str


@dataclass(frozen=True)
class Work:
    """The code to run, in order, and the written answers."""

    code: list[Cell]
    written: dict[str, str]


class _UnusableError(Exception):
    """A file cannot be graded. The arguments are a status and a sentence."""


def read_work(master: Master, student_id: str, paths: list[Path]) -> tuple[Work | None, Notes]:
    """The work in the file that has most answers, and of equals the newest."""
    notes: Notes = {}
    usable: dict[Path, list[Cell]] = {}
    for path in paths:
        if ".ipynb" in path.name.lower() or path.suffix.lower() == ".json":
            try:
                usable[path] = _read(master, path)
            except _UnusableError as error:
                notes[error.args[0]] = f"{path.name} {error.args[1]}."
    if not usable:
        found = ", ".join(path.name for path in paths[:5]) or "nothing"
        return None, notes or {"no notebook": f"There is no .ipynb file; found {found}."}

    notes.pop("wrong assignment", None)  # a student's folder may hold the whole course
    path = max(usable, key=lambda p: (len(_answered(master, usable[p])), p.stat().st_mtime_ns))
    if len(usable) > 1:
        notes["several notebooks"] = f"Of {len(usable)} notebooks, {path.name} was graded."
    elif path.suffix != ".ipynb" or not (
        master.name in path.name or plain_id(student_id) in plain_id(path.name)
    ):
        notes["renamed"] = f"{path.name} was recognised by its cells, and graded."
    cells = usable[path]
    notes |= _cell_notes(master, cells) | _id_notes(cells, student_id)
    return Work(_code(master, cells, student_id), _written(master, cells)), notes


def _read(master: Master, path: Path) -> list[Cell]:
    """Read no more of the format than is needed, so that an editor's quirks cost no marks."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is larger than {MOST_BYTES // 10**6} MB; clear its outputs")
        notebook = json.loads(path.read_bytes())
        cells = [_cell(cell) for cell in notebook["cells"]]
        assignment = notebook.get("metadata", {}).get("assignment", master.name)
    except (OSError, RecursionError, ValueError) as error:
        raise _UnusableError("unreadable", f"cannot be read as a notebook: {error}") from None
    except (AttributeError, KeyError, TypeError):
        raise _UnusableError("unreadable", "is JSON, but is not a notebook") from None
    names = {cell.name for cell in cells}
    asked = master.stubs.keys() - {STUDENT_ID}
    # Without its metadata, a notebook is still known by its title.
    titled = any(master.title in cell.source for cell in cells[:3])
    if not (titled or asked & names) or (assignment != master.name and not asked <= names):
        raise _UnusableError("wrong assignment", f"is not the notebook of {master.name}")
    return cells


def _cell(raw: dict[str, Any]) -> Cell:
    name = raw.get("metadata", {}).get("nbgrader", {}).get("grade_id") or raw.get("id", "")
    source = "".join(raw.get("source", "")).encode(errors="replace").decode()
    return Cell(str(name), raw["cell_type"] == "code", source)


def _answered(master: Master, cells: list[Cell]) -> set[str]:
    stubs = master.stubs
    return {c.name for c in cells if c.name in stubs and c.source.strip() != stubs[c.name].strip()}


def _cell_notes(master: Master, cells: list[Cell]) -> Notes:
    counts = Counter(cell.name for cell in cells)
    names = [cell.id for cell in master.blank.cells if "nbgrader" in cell.metadata]
    notes = {}
    if missing := [name for name in names if not counts[name]]:
        notes["missing cell"] = f"Missing: {', '.join(missing)}. All that is there was graded."
    if twice := [name for name in names if counts[name] > 1]:
        notes["duplicated cell"] = f"More than once: {', '.join(twice)}. The copies ran in order."
    return notes


def _id_notes(cells: list[Cell], student_id: str) -> Notes:
    code = "\n".join(cell.source for cell in cells if cell.is_code)
    typed = re.findall(r"""^student_id *= *(?:"([^"\\\n]*)"|'([^'\\\n]*)'|(\d+))""", code, re.M)
    if not typed or plain_id(claimed := "".join(typed[-1])) == plain_id(student_id):
        return {}
    if not claimed.strip():
        return {"no ID": "The notebook's student_id was left empty."}
    return {
        "wrong ID": f"The notebook uses the numbers of {claimed[:60]!r}, and its answers were "
        f"checked against those of {student_id!r}."
    }


def _code(master: Master, cells: list[Cell], student_id: str) -> list[Cell]:
    """The code cells, less blank copies of answered ones, after any opening cell that is lost."""
    stubs, answered = master.stubs, _answered(master, cells)
    code = [
        cell
        for cell in cells
        if cell.is_code and not (cell.name in answered and cell.source == stubs[cell.name])
    ]
    names = {cell.name for cell in code}
    if {SETUP, STUDENT_ID} <= names:
        return code
    return [Cell(SETUP, True, master.opening(student_id)), *code]


def _written(master: Master, cells: list[Cell]) -> dict[str, str]:
    """Each written answer: its own cell, and any text that the student added below the question."""
    answers = {question.name: "" for question in master.questions if question.manual}
    blanks = {master.stubs[name] for name in answers}
    named = {cell.id for cell in master.blank.cells if "nbgrader" in cell.metadata}
    following = {master.blank.cells[-1].source: ""}  # for each given cell, the next one's name
    following |= {cell.source: after.id for cell, after in pairwise(master.blank.cells)}
    current = ""
    for cell in cells:
        if cell.name in named:
            current = cell.name
        elif cell.source in following.keys() - blanks:
            current = following[cell.source]
            continue
        own = cell.name == current or not cell.is_code
        if current in answers and own and cell.source not in blanks:
            answers[current] = f"{answers[current]}\n\n{cell.source}".strip()
    return answers
