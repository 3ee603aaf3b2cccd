"""The downloadable notebooks in a real JupyterLab, away from the checkout."""

import pytest
from playwright.sync_api import expect

from scripts.browser import jupyterlab, running_notebook


@pytest.fixture(scope="module")
def lab(browser, site):
    with jupyterlab(site / "_sources/chapters") as address:
        yield address


def test_a_notebook_runs_to_its_end_and_its_sliders_redraw(open_tab, lab, site, book_notebook):
    tab = open_tab()
    with running_notebook(tab, lab.format(book_notebook)) as cells:
        outputs = [output for cell in cells for output in cell["outputs"]]
        assert [o for o in outputs if "ename" in o or o.get("name") == "stderr"] == []
        assert all(cell["execution_count"] for cell in cells)

        tab.evaluate("window.jupyterapp.commands.execute('notebook:expand-all-headings')")
        expect(tab.locator(".jp-MarkdownCell mjx-container").first).to_be_attached()
        assert tab.locator("mjx-merror").evaluate_all("all => all.map(e => e.title)") == []
        html = (site / f"chapters/{book_notebook}.html").read_text(encoding="utf-8")
        explorers = tab.locator(".qt-explorer")
        expect(explorers).to_have_count(html.count('class="qt-explorer"'), timeout=60_000)
        for explorer in explorers.all():
            image, slider = explorer.locator("img"), explorer.get_by_role("slider").first
            before = image.get_attribute("src")
            at_end = slider.get_attribute("aria-valuenow") == slider.get_attribute("aria-valuemax")
            slider.press("ArrowLeft" if at_end else "ArrowRight")
            expect(image).not_to_have_attribute("src", before, timeout=60_000)
