"""Copy the built book's notebooks to a folder where a reader can work on them.

A notebook that the reader has changed is never overwritten. One that is still as it was
delivered is brought up to date.
"""

import argparse
import hashlib
import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def copy_notebooks(source: Path, target: Path) -> list[Path]:
    """Copy the notebooks, and return those that were kept although the book's have changed."""
    target.mkdir(parents=True, exist_ok=True)
    record = target / ".delivered.json"
    delivered = json.loads(record.read_text()) if record.exists() else {}
    kept = []
    for notebook in sorted(source.glob("*.ipynb")):
        copy = target / notebook.name
        if not copy.exists() or _digest(copy) == delivered.get(copy.name):
            copy.write_bytes(notebook.read_bytes())
            delivered[copy.name] = _digest(copy)
        elif _digest(notebook) != delivered.get(copy.name):
            kept.append(copy)
    record.write_text(json.dumps(delivered, indent=1))
    return kept


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def main() -> None:
    """Run from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "notebooks")
    folder = parser.parse_args().folder
    source = ROOT / "_build/html/_sources/chapters"
    if not any(source.glob("*.ipynb")):
        sys.exit("There are no notebooks yet: build the book first, with `make book`.")
    for path in copy_notebooks(source, folder):
        print(f"Kept your {path}. The book has a newer one: rename yours to receive it.")
    print(f"The notebooks are in {folder}")


if __name__ == "__main__":
    main()
