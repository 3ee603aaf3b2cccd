import pytest
import sympy
from sympy import Rational

import qtheory as qt
from qtheory.symbolic import factorise, s, transform, y

lam, mu, lam1, lam2, mu1, mu2, alpha, gamma = sympy.symbols(
    "lambda mu lambda_1 lambda_2 mu_1 mu_2 alpha gamma", positive=True
)


def erlang(k, rate):
    return (k * rate / (k * rate + s)) ** k


def hyper(prob, first, second):
    return prob * first / (first + s) + (1 - prob) * second / (second + s)


def same(left, right):
    return sympy.simplify(left - right) == 0


H2_MEAN = alpha / mu1 + (1 - alpha) / mu2


def test_mm1():
    found, rho = factorise(erlang(1, lam), erlang(1, mu)), lam / mu
    assert same(found.psi_plus, s * (s + mu - lam) / (s + mu))
    assert same(found.psi_minus, lam - s)
    assert same(found.K, 1 - rho)
    assert same(found.wait_cdf, 1 - rho * sympy.exp(-mu * (1 - rho) * y))
    assert same(found.number_mean, rho / (1 - rho))


def test_cubic_of_e2_h2():
    cubic = (
        s**3
        - (4 * lam - mu1 - mu2) * s**2
        + (4 * lam**2 - 4 * lam * (mu1 + mu2) + mu1 * mu2) * s
        - 4 * lam * mu1 * mu2 * (1 - lam * H2_MEAN)
    )
    assert same(factorise(erlang(2, lam), hyper(alpha, mu1, mu2)).polynomial, cubic)


def test_cubic_of_e2_e2():
    cubic = s**3 + 4 * (mu - lam) * s**2 + 4 * (mu**2 - 4 * mu * lam + lam**2) * s
    cubic -= 16 * lam * mu * (mu - lam)
    assert same(factorise(erlang(2, lam), erlang(2, mu)).polynomial, cubic)


def test_cubic_of_h2_h2():
    densities = (alpha * mu1 + (1 - alpha) * mu2) * (gamma * lam1 + (1 - gamma) * lam2)
    cubic = (
        s**3
        + (mu1 + mu2 - lam1 - lam2) * s**2
        + (lam1 * lam2 + mu1 * mu2 - (lam1 + lam2) * (mu1 + mu2) + densities) * s
        - mu1 * mu2 * lam1 * lam2 * (gamma / lam1 + (1 - gamma) / lam2 - H2_MEAN)
    )
    assert same(factorise(hyper(gamma, lam1, lam2), hyper(alpha, mu1, mu2)).polynomial, cubic)


def test_poisson_arrivals_give_pollaczek_and_khinchine():
    service = hyper(alpha, mu1, mu2)
    expected = s * (1 - lam * H2_MEAN) / (s - lam + lam * service)
    assert same(factorise(erlang(1, lam), service).wait_transform, expected)


def test_results_in_terms_of_the_right_root():
    found = factorise(erlang(2, lam), erlang(2, mu))
    model = qt.Erlang(2, mean=1.25), qt.Erlang(2, mean=1)
    values = {lam: 0.8, mu: 1, y: 1, found.right_roots[0]: qt.factorise(*model).right_roots[0]}
    assert float(found.number_mean.subs(values)) == pytest.approx(2.292214438511238, rel=1e-12)
    assert float(1 - found.wait_cdf.subs(values)) == pytest.approx(0.5009040061599457, rel=1e-12)


@pytest.mark.parametrize(
    ("arrivals", "service"),
    [
        (qt.Erlang(2, mean=4 / 3), qt.HyperExponential.balanced(mean=1, scv=8)),
        (qt.Erlang(2, mean=2e-6), qt.Erlang(2, mean=1e-6)),
        (qt.Erlang(3, mean=2), qt.Exponential(mean=1)),
        (qt.Exponential(mean=2), qt.Coxian(rates=[2, 3], continue_probs=[0.25])),
        (qt.Erlang(2, mean=2), qt.HyperExponential.balanced(mean=1, scv=1)),
        (qt.GeneralizedExponential(mean=2, scv=3), qt.GeneralizedExponential(mean=1, scv=5)),
    ],
)
def test_agrees_with_the_numerical_factorisation(arrivals, service):
    exact, numerical = factorise(arrivals, service), qt.factorise(arrivals, service)
    wait, time = qt.solve(arrivals, service).wait, service.mean()
    for found, expected in [
        (exact.K, numerical.K),
        (exact.psi_plus.subs(s, 1 / time), numerical.psi_plus(1 / time)),
        (exact.psi_minus.subs(s, -1 / time), numerical.psi_minus(-1 / time)),
        (exact.wait_mean, wait.mean()),
        (exact.wait_cdf.subs(y, time), wait.cdf(time)),
    ]:
        assert complex(found) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_double_root():
    # The equation for this M/PH/1 queue is (s + 1)(s + 7/2)**2 = 0, so W(y) has a term y exp(...).
    left = (s + 1) * (s + Rational(7, 2)) ** 2
    bottom = (s + 2) * (s + 3) * (s + 4)
    service = sympy.cancel(1 - s + s * left / bottom)  # B* from Ψ₊ = s - λ + λ B*, with λ = 1
    found = factorise(erlang(1, 1), service)
    assert sorted(found.left_roots) == [-Rational(7, 2), -Rational(7, 2), -1]
    again = sympy.laplace_transform(sympy.expand(found.wait_cdf), y, s, noconds=True)
    assert same(s * again, found.wait_transform)


def test_transform_of_a_chain_with_cycles():
    chain = qt.PhaseType(initial=[0.5, 0.25], generator=[[-3, 2], [0.5, -2]], atom=0.25)
    assert float(transform(chain).subs(s, 2)) == pytest.approx(chain.laplace(2), rel=1e-14)


def test_floats_and_another_symbol_named_s():
    own = sympy.Symbol("s", positive=True)
    assert Rational(1, 2) == factorise(0.5 / (0.5 + own), 1 / (1 + own)).K


@pytest.mark.parametrize(
    ("service", "error", "message"),
    [
        ("1 / (1 + s)", qt.ParameterError, "service must be a SymPy expression"),
        (sympy.exp(-s), qt.UnsupportedModelError, "rational function of s"),
        (qt.Deterministic(1), qt.UnsupportedModelError, "service must be phase-type"),
        (mu / (mu + lam), qt.ParameterError, "must depend on s"),
        (1 - s, qt.ParameterError, "stay bounded"),
        (4 / (2 + s), qt.ParameterError, "must be 1 at s = 0"),
        (1 / s, qt.ParameterError, "must be 1 at s = 0"),
        (2 / (2 - s), qt.ParameterError, "poles left of the imaginary axis"),
        (mu / (mu - s), qt.ParameterError, "positive mean"),
        (y / (y + s), qt.ParameterError, "the name y"),
        (1 / (1 + 2 * s), qt.UnstableQueueError, "got 2"),
        (qt.Erlang(1000, mean=0.5), qt.ModelTooLargeError, "at most 12"),
        (erlang(12, 2), qt.ModelTooLargeError, "got 13"),
    ],
)
def test_refusals(service, error, message):
    with pytest.raises(error, match=message):
        factorise(erlang(1, 1), service)


def test_no_closed_form_for_three_symbolic_roots():
    found = factorise(erlang(1, lam), erlang(3, mu))
    assert same(found.K, 1 - lam / mu)
    with pytest.raises(qt.UnsupportedModelError, match="degree 3"):
        _ = found.wait_cdf
