"""The Sphinx extension that makes this book's site out of Jupyter Book's."""

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def setup(app: Sphinx) -> ExtensionMetadata:
    """Load the parts, each an extension with one job."""
    for part in ("assignments", "execution", "launch", "notebooks", "pages", "preview"):
        app.setup_extension(f"{__name__}.{part}")
    return {"parallel_read_safe": True}
