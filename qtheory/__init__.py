"""Exact answers for queues that are not exponential.

>>> import qtheory as qt
>>> queue = qt.solve(qt.Erlang(2, mean=4 / 3), qt.HyperExponential.balanced(mean=1, scv=8))
>>> round(queue.number.mean(), 4)
10.1798
"""

from qtheory.distributions import *  # noqa: F403
from qtheory.errors import *  # noqa: F403
from qtheory.fitting import *  # noqa: F403
from qtheory.simulation import *  # noqa: F403
from qtheory.solution import Solution  # noqa: F401
from qtheory.solver import solve  # noqa: F401

_LATER = {
    "check_independence": "independence",
    "read_times": "data",
    "solve_cyclic": "cyclic",
    "CyclicSolution": "cyclic",
    "wait_bounds": "bounds",
    "WaitBounds": "bounds",
    "factorise": "methods.factorisation",
    "Factorisation": "methods.factorisation",
    "kingman": "methods.approximations",
    "kraemer_langenbach_belz": "methods.approximations",
    "algebraic_form": "methods.algebraic",
    "AlgebraicForm": "methods.algebraic",
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _LATER:
        raise AttributeError(name)
    return getattr(import_module(f"qtheory.{_LATER[name]}"), name)
