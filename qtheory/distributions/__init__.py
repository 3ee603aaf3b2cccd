"""Distributions of times and of counts."""

from qtheory.distributions.atoms import Deterministic, Empirical
from qtheory.distributions.base import Distribution
from qtheory.distributions.coxian import Coxian
from qtheory.distributions.erlang import Erlang, Exponential, UniformCox
from qtheory.distributions.hyperexponential import GeneralizedExponential, HyperExponential
from qtheory.distributions.phase_type import PhaseType

__all__ = [
    "Coxian",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "GeneralizedExponential",
    "HyperExponential",
    "PhaseType",
    "UniformCox",
]
