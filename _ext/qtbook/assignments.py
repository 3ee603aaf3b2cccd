"""Generate the assignments' pages from their masters, before Sphinx looks for its sources."""

import sys
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.typing import ExtensionMetadata


def _write(app: Sphinx, config: Config) -> None:
    if "chapters/assignments/*.md" in config.include_patterns:  # not in another page's preview
        from course.pages import write_pages

        write_pages(Path(app.srcdir, "chapters", "assignments"))


def setup(app: Sphinx) -> ExtensionMetadata:
    """Make the checkout's `course` package importable: it is not installed."""
    sys.path.insert(0, str(app.srcdir))
    app.connect("config-inited", _write, priority=200)
    return {"parallel_read_safe": True}
