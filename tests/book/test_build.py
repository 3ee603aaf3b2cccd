"""The build's guarantees, tried on a one-page book with the real configuration."""

import re
import shutil

import nbformat
import pytest

FRONT = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {name: python3, display_name: Python 3, language: python}
---

# A page

"""


def cell(code, tags=""):
    return f"```{{code-cell}} ipython3\n:tags: [{tags}]\n{code}\n```\n\n"


@pytest.fixture
def book(tmp_path, pytestconfig):
    root = pytestconfig.rootpath
    for folder in ("_ext", "_static", "qtheory"):
        shutil.copytree(root / folder, tmp_path / folder)
    (tmp_path / "chapters").mkdir()
    shutil.copy(root / "chapters/references.bib", tmp_path / "chapters")
    config = (root / "_config.yml").read_text().replace(", chapters/assignments/*.md", "")
    (tmp_path / "_config.yml").write_text(re.sub(r"(?m)^  url: .*", '  url: ""', config))
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: chapters/page\n")
    return tmp_path


def test_a_change_to_the_package_reaches_the_page(book, build):
    text = cell("from qtheory.answer import ANSWER") + "The answer is {eval}`ANSWER`."
    (book / "chapters/page.md").write_text(FRONT + text)
    for answer in (123456, 7654321):
        (book / "qtheory/answer.py").write_text(f"ANSWER = {answer}\n")
        result = build(book)
        assert result.returncode == 0, result.stdout
        html = (book / "_build/html/chapters/page.html").read_text(encoding="utf-8")
        assert f">{answer}<" in html
        assert "mybinder" not in html


def test_errors_and_warnings_fail_the_build_and_the_next_one_too(book, build):
    text = (
        cell("import warnings\nwarnings.warn('in plain view')")
        + cell("warnings.warn('out of sight')", "remove-cell")
        + "See {ref}`nowhere`.\n\n"
        + cell("1 / 0")
    )
    (book / "chapters/page.md").write_text(FRONT + text)
    for _ in range(2):
        result = build(book)
        assert result.returncode != 0
        for cause in ("stderr was found", "out of sight", "nowhere", "ZeroDivisionError"):
            assert cause in result.stdout


def test_a_public_address_gives_a_binder_button_for_a_readable_notebook(book, build):
    config = book / "_config.yml"
    config.write_text(config.read_text().replace('url: ""', "url: https://u:secret@github.com/o/n"))
    text = cell("x = 2 / 3", "remove-cell") + (
        '```{prf:theorem} Thirds\n:label: thirds\nIt is {eval}`f"{x:.3f}"` if $a_1 < b_1$.\n```\n\n'
        "$$\na = b\n$$ (same)\n\nBy {prf:ref}`thirds`, {eq}`same` holds.\n\n"
        "| Size |\n| --- |\n| $\\lvert x \\rvert = \\|x\\|$ |\n"
    )
    (book / "chapters/page.md").write_text(FRONT + text)
    result = build(book)
    assert result.returncode == 0, result.stdout
    html = (book / "_build/html/chapters/page.html").read_text(encoding="utf-8")
    assert "https://mybinder.org/v2/gh/o/n/main?urlpath=lab%2Ftree%2Fnotebooks%2Fpage.ipynb" in html
    assert "secret" not in html
    cells = nbformat.read(book / "_build/html/_sources/chapters/page.ipynb", 4).cells
    assert [c.source for c in cells if c.cell_type == "code"] == ["x = 2 / 3"]
    for expected in (
        "> **Theorem 1 (Thirds)**",
        "> It is 0.667 if $a_1 < b_1$.",
        "$$a = b \\tag{1}$$",
        "By Theorem 1, (1) holds.",
        "| $\\lvert x \\rvert = \\vert x\\vert $ |",
    ):
        assert expected in cells[0].source
