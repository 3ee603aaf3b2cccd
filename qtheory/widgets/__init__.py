"""Explorers, diagrams and tables for the chapters: one module a chapter, and what they share."""

from qtheory.widgets.style import use_style
from qtheory.widgets.tables import table

__all__ = ["table", "use_style"]
