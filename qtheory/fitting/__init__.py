"""From measurements to a phase-type distribution."""

from qtheory.fitting.band import fit, fit_band
from qtheory.fitting.moments import fit_moments
from qtheory.fitting.result import BandFit

__all__ = ["BandFit", "fit", "fit_band", "fit_moments"]
