"""What every distribution must do, checked by quadrature, sums and sampling."""

import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_allclose

import qtheory as qt
from qtheory.distributions.counts import CountTable
from qtheory.distributions.frozen import as_distribution

CYCLIC = qt.PhaseType(initial=[0.7, 0.3, 0], generator=[[-3, 2, 0.5], [0.25, -2, 1.5], [1, 0, -4]])
QUEUE = qt.solve(qt.HyperExponential.balanced(mean=1.5, scv=3), CYCLIC)
FAMILIES = [
    qt.Exponential(mean=0.5),
    qt.Erlang(5, mean=2),
    qt.HyperExponential.balanced(mean=1, scv=8),
    qt.GeneralizedExponential(mean=1, scv=4),
    qt.Coxian(rates=[3, 1, 2], continue_probs=[0.5, 0.9]),
    qt.UniformCox(probs=[0.125, 0, 0.75], rate=2, atom=0.125),
    CYCLIC,
]
TIMES = [
    *FAMILIES,
    as_distribution("x", scipy.stats.gamma(2.5)),
    QUEUE.wait,
    QUEUE.sojourn,
    QUEUE.idle,
]
DISCRETE = [
    qt.Deterministic(2),
    qt.Empirical([0, 1, 1, 4, 9]),
    as_distribution("x", scipy.stats.poisson(3)),
    CountTable(np.array([1.0, 2, 0, 5])),
    QUEUE.number,
    QUEUE.number_on_arrival,
]


def integral(function, start=0):
    return scipy.integrate.quad(function, start, np.inf, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize("time", TIMES, ids=lambda d: type(d).__name__)
class TestTime:
    def test_moments_and_tail_follow_from_the_density(self, time):
        assert time.mean() == pytest.approx(integral(time.sf), rel=1e-8)
        assert time.moment(3) == pytest.approx(integral(lambda t: t**3 * time.pdf(t)), rel=1e-8)
        assert time.sf(0.7) == pytest.approx(integral(time.pdf, 0.7), rel=1e-8)
        assert time.scv() == pytest.approx(time.moment(2) / time.mean() ** 2 - 1)

    def test_transform(self, time):
        expected = time.cdf(0) + integral(lambda t: np.exp(-2 * t) * time.pdf(t))
        assert_allclose(time.laplace([0, 2]), [1, expected], rtol=1e-8)
        sine = integral(lambda t: np.exp(-2 * t) * np.sin(t) * time.pdf(t))
        assert time.laplace(2 + 1j).imag == pytest.approx(-sine, rel=1e-7)

    def test_quantiles_invert_even_far_tails(self, time):
        tails = np.array([0.1, 1e-10, 1e-100])
        assert_allclose(time.sf(time.isf(tails)), tails, rtol=1e-10)
        levels = np.array([1e-12, 0.3, 0.99])
        assert_allclose(time.cdf(time.ppf(levels)), np.maximum(levels, time.cdf(0)), rtol=1e-10)
        assert time.ppf([0, 1]).tolist() == [0, np.inf]


@pytest.mark.parametrize("count", DISCRETE, ids=lambda d: type(d).__name__)
class TestDiscrete:
    values = np.arange(400.0)

    def test_everything_follows_from_the_probabilities(self, count):
        probs = count.pmf(self.values)
        assert_allclose(count.cdf(self.values + 0.5), probs.cumsum(), rtol=1e-12)
        for k in (1, 2, 3):
            assert count.moment(k) == pytest.approx(probs @ self.values**k, rel=1e-12)
        assert count.laplace(0.3) == pytest.approx(probs @ np.exp(-0.3 * self.values))
        assert count.pmf([-1, 0.5]).tolist() == [0, 0]

    def test_a_quantile_is_the_least_value_that_reaches_its_level(self, count):
        levels = np.array([0.01, 0.37, 0.9, 0.999])
        assert (count.cdf(count.ppf(levels)) >= levels).all()
        assert (count.cdf(count.ppf(levels) - 1) < levels).all()


@pytest.mark.parametrize("any_", TIMES + DISCRETE, ids=lambda d: type(d).__name__)
class TestAny:
    def test_shapes_and_ends(self, any_):
        assert type(any_.cdf(1)) is type(any_.ppf(0.5)) is type(any_.mean()) is float
        assert any_.sf(np.ones((2, 3))).shape == any_.rvs((2, 3), 1).shape == (2, 3)
        assert any_.cdf([]).shape == any_.ppf([]).shape == (0,)
        points = [-np.inf, -1, 1e308, np.inf]
        assert_allclose(any_.cdf(points), [0, 0, 1, 1], atol=1e-15, rtol=0)
        assert any_.sf(points).tolist() == [1, 1, 0, 0]

    def test_draws_are_seeded_and_follow_the_cdf(self, any_):
        draws = any_.rvs(20_000, random_state=1)
        assert np.array_equal(draws, any_.rvs(20_000, random_state=np.random.default_rng(1)))
        points = np.quantile(draws, [0.05, 0.3, 0.6, 0.95])
        assert_allclose((draws[:, None] <= points).mean(axis=0), any_.cdf(points), atol=0.012)

    def test_pickles(self, any_):
        assert pickle.loads(pickle.dumps(any_)).sf(1) == any_.sf(1)

    def test_bad_points_are_refused(self, any_):
        with pytest.raises(qt.ParameterError, match="NaN"):
            any_.cdf([1, np.nan])
        with pytest.raises(qt.ParameterError, match="between 0 and 1, got 99"):
            any_.ppf(99)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda d: type(d).__name__)
class TestFamily:
    def test_its_own_formulas_agree_with_its_generator(self, family):
        chain = qt.PhaseType(initial=family.initial, generator=family.generator, atom=family.atom)
        points = [0, 1e-9, 0.3, 4, 90]
        for name in ("cdf", "sf", "pdf", "laplace"):
            assert_allclose(getattr(family, name)(points), getattr(chain, name)(points), rtol=1e-11)

    def test_repr_is_the_call_that_makes_it(self, family):
        assert eval(repr(family), vars(qt)).moment(2) == pytest.approx(family.moment(2))

    def test_it_cannot_be_changed_by_accident(self, family):
        with pytest.raises(ValueError, match="read-only"):
            family.generator[0, 0] = 1


def test_the_transform_of_a_count_is_refused_where_it_diverges():
    number = qt.solve(qt.Exponential(rate=0.5), qt.Exponential(rate=1)).number
    assert number.laplace(-np.log(1.5)) == pytest.approx(0.5 / (1 - 0.5 * 1.5))
    with pytest.raises(qt.ParameterError, match="transform is finite"):
        number.laplace(-np.log(3))
