"""From measurements to a phase-type distribution."""

from qtheory.fitting.moments import fit_moments

__all__ = ["fit_moments"]
