"""Markdown tables, printed a row at a time."""


def row(*cells: object) -> None:
    """Print one row of a table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title: str, *cells: str) -> None:
    """Start a table."""
    print(f"\n### {title}\n")
    row(*cells)
    row(*["---"] * len(cells))
