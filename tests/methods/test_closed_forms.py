import pytest
import sympy

import qtheory as qt
from qtheory.methods.closed_forms import probability

z, LOAD = sympy.Symbol("z"), sympy.Rational(3, 4)
H2 = qt.HyperExponential(probs=[0.75, 0.25], rates=[3, 1 / 3])
# Each service time, and the generating function of the arrivals during it.
CASES = [
    *((qt.Erlang(m, mean=1), (1 + LOAD * (1 - z) / m) ** -m) for m in (1, 2, 3, 7)),
    (H2, 3 / (4 + LOAD * 4 * (1 - z) / 3) + 1 / (4 + 12 * LOAD * (1 - z))),
    (qt.Deterministic(1), sympy.exp(LOAD * (z - 1))),
]


@pytest.mark.parametrize(("service", "arrivals"), CASES)
def test_against_the_series_of_the_generating_function(service, arrivals):
    derivative = (1 - LOAD) * (1 - z) * arrivals / (arrivals - z)
    for n in range(6):
        coefficient = float(derivative.subs(z, 0).evalf(30) / sympy.factorial(n))
        assert probability(n, service, rate=0.75) == pytest.approx(coefficient, rel=1e-14)
        derivative = derivative.diff(z)


@pytest.mark.parametrize("service", [service for service, _ in CASES])
@pytest.mark.parametrize("rate", [1e-3, 0.75, 1 + 1e-9, 40])
def test_a_capacity_against_the_solver(service, rate):
    number = qt.solve(qt.Exponential(rate=rate), service, capacity=12).number
    for n in (0, 11, 12, 13):
        found = probability(n, service, rate=rate, capacity=12)
        assert found == pytest.approx(number.pmf(n), rel=1e-11, abs=0)


def test_two_equal_phases_are_one():
    service = qt.HyperExponential(probs=[0.5, 0.5], rates=[1, 1])
    assert probability(3, service, rate=0.5) == pytest.approx(0.5**4)


@pytest.mark.parametrize("service", [qt.Deterministic(1), qt.Erlang(4, mean=1)])
def test_floating_point_collapses_and_says_so(service):
    assert probability(5, service, rate=0.75, digits=15) == pytest.approx(
        probability(5, service, rate=0.75), rel=1e-10
    )
    with pytest.warns(qt.AccuracyWarning, match="in 15 digits the closed form gives"):
        assert min(probability(n, service, rate=0.75, digits=15) for n in range(22, 31)) < 0


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"n": -1}, qt.ParameterError, "n must be a whole number"),
        ({"n": 201}, qt.ModelTooLargeError, "n must be at most 200"),
        ({"capacity": 0}, qt.ParameterError, "capacity must be a whole number"),
        ({"digits": 0}, qt.ParameterError, "digits must be a whole number"),
        ({"rate": 2}, qt.UnstableQueueError, "load must be below 1, got 2"),
        ({"rate": 1, "capacity": 5}, qt.ParameterError, "0/0"),
        ({"service": qt.Empirical([1, 2])}, qt.UnsupportedModelError, "closed form"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        probability(**{"n": 1, "service": qt.Deterministic(1), "rate": 0.5} | arguments)
