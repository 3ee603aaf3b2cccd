import os

import pytest

from scripts.browser import chromium, find_chromium


# One browser a module: while Playwright is open, no other test can run an event loop.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no browser: install Chromium, or set CHROMIUM to its path")
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    """A function that opens a tab, in which a script error or an outside request fails the test."""
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"request for {route.request.url}")
        route.abort()

    def open_tab(**options):
        contexts.append(browser.new_context(**options))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(120_000)
        tab.on("pageerror", lambda error: faults.append(error.message))
        tab.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), refuse)
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert faults == []
