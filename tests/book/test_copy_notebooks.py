from scripts.copy_notebooks import copy_notebooks


def test_a_readers_changes_survive_and_untouched_notebooks_are_updated(tmp_path):
    book, folder = tmp_path / "book", tmp_path / "notebooks"
    book.mkdir()
    folder.mkdir()
    (folder / "own.ipynb").write_text("mine already")

    def publish(text):
        for name in ("edited", "own", "untouched"):
            (book / f"{name}.ipynb").write_text(text)
        return [path.stem for path in copy_notebooks(book, folder)]

    assert publish("first") == ["own"]
    (folder / "edited.ipynb").write_text("my work")
    assert publish("first") == ["own"]
    assert publish("second") == ["edited", "own"]
    assert {path.stem: path.read_text() for path in folder.glob("*.ipynb")} == {
        "edited": "my work",
        "own": "mine already",
        "untouched": "second",
    }
