"""PH/PH/1 as the textbook solves it, from the roots of A*(-s) B*(s) = 1, with 300 digits."""

from collections.abc import Callable
from typing import Any

import mpmath

from benchmarks.specs import Spec, matrices

mp = mpmath.mp.clone()
mp.dps = 300


class Transform:
    """A Laplace transform as a ratio of polynomials, highest power first, the lower one monic."""

    def __init__(self, spec: Spec) -> None:
        self.erlang = spec[0] == "erlang"
        if self.erlang:
            self.order, self.mean = spec[1], mp.mpf(spec[2])
            self.rate = self.order / self.mean
            self.top = [self.rate**self.order]
            self.bottom = [mp.binomial(self.order, i) * self.rate**i for i in range(self.order + 1)]
            return
        initial, generator = (mp.matrix(part.tolist()) for part in matrices(spec))
        self.order = n = len(initial)
        for i in range(n):  # part repeated rates by a hair, so that all roots are simple
            generator[i, i] *= 1 + (i + 1) * mp.mpf(10) ** -40
        initial /= sum(initial) if spec[0] == "h2" else 1
        exits = -generator * mp.ones(n, 1)
        # Faddeev and LeVerrier's recursion gives the adjugate and the determinant of sI - G.
        term, self.bottom, self.top = mp.eye(n), [mp.one], [mp.zero]
        for k in range(1, n + 1):
            self.top.append((initial.T * term * exits)[0])
            term = generator * term
            self.bottom.append(-sum(term[i, i] for i in range(n)) / k)
            term += self.bottom[-1] * mp.eye(n)
        atom = 1 - sum(initial)
        self.top = [a + atom * b for a, b in zip(self.top, self.bottom, strict=True)]
        self.mean = (self.bottom[-2] - self.top[-2]) / self.bottom[-1]

    def below(self, s: Any) -> Any:
        return (s + self.rate) ** self.order if self.erlang else mp.polyval(self.bottom, s)

    def __call__(self, s: Any) -> Any:
        return mp.polyval(self.top, s) / self.below(s)

    def log(self, s: Any) -> Any:
        """The logarithm in the right half-plane, for an Erlang or a mixture of exponentials."""
        return -self.order * mp.log(1 + s / self.rate) if self.erlang else mp.log(self(s))


class ByRoots:
    """The queue's distributions as sums of exponentials, one for each left root."""

    def __init__(self, arrivals: Spec, service: Spec) -> None:
        self.gap, self.service = Transform(arrivals), Transform(service)
        if self.gap.order + self.service.order <= 16:
            self.decays = _by_polynomial(self.gap, self.service)
        elif self.service.erlang:
            self.decays = _on_branches(self.gap, self.service)
        else:
            self.decays = _between_poles(self.gap, self.service, matrices(service)[1].diagonal())
        self.empty = mp.re(mp.fprod(self.decays)) / self.service.below(0)

    def _tail(self, top: Callable[[Any], Any], weight: Callable[[Any], Any]) -> Any:
        """Sum ``weight`` over the partial fractions of K top(s) / prod(s + decay)."""
        if not hasattr(self, "_scales"):
            self._scales = [
                self.empty / d / mp.fprod(other - d for other in self.decays if other is not d)
                for d in self.decays
            ]
        terms = zip(self._scales, self.decays, strict=True)
        return mp.re(mp.fsum(scale * top(-d) * weight(d) for scale, d in terms))

    def _over_sojourn(self, weight: Callable[[Any], Any]) -> Any:
        return self._tail(lambda s: mp.polyval(self.service.top, s), weight)

    def wait_mean(self) -> Any:
        bottom = self.service.bottom
        return mp.re(mp.fsum(1 / d for d in self.decays)) - bottom[-2] / bottom[-1]

    def wait_sf(self, t: float) -> Any:
        return self._tail(self.service.below, lambda d: mp.exp(-d * t))

    def sojourn_sf(self, t: float) -> Any:
        return self._over_sojourn(lambda d: mp.exp(-d * t))

    def found_sf(self, n: int) -> Any:
        """P(an arrival finds more than n)."""
        return self._over_sojourn(lambda d: self.gap(d) ** (n + 1))

    def number_sf(self, n: int) -> Any:
        gap = self.gap
        return self._over_sojourn(lambda d: (1 - gap(d)) / (d * gap.mean) * gap(d) ** n)


def _by_polynomial(gap: Transform, service: Transform) -> list[Any]:
    """Take the left roots from all the roots of the polynomial, in units of the mean service."""

    def product(first: list[Any], second: list[Any]) -> list[Any]:
        result = [mp.zero] * (gap.order + service.order + 1)
        for i, a in enumerate(reversed(first)):
            for j, b in enumerate(reversed(second)):
                result[i + j] += (-1) ** j * a * b / service.mean ** (i + j)
        return result[:0:-1]  # without the root at zero

    pairs = zip(product(service.bottom, gap.bottom), product(service.top, gap.top), strict=True)
    found = mp.polyroots([a - b for a, b in pairs], maxsteps=3000, extraprec=1000)
    left = sorted(found, key=mp.re)[: service.order]
    return [-root / service.mean for root in left]


def _on_branches(gap: Transform, service: Transform) -> list[Any]:
    """With Erlang service there is one root for each k-th root of unity."""
    k, rate = service.order, service.rate

    def image(decay: Any, j: int) -> Any:
        return rate * (1 - mp.exp((gap.log(decay) + 2j * mp.pi * j) / k))

    decays = [bisect(lambda d: d - mp.re(image(d, 0)), mp.zero, rate)]
    for j in range(1, k // 2 + 1):
        with mp.workdps(15):
            guess = mp.mpc(rate)
            for _ in range(60):
                guess = image(guess, j)
        root = rate * mp.findroot(lambda x, j=j: image(rate * x, j) / rate - x, guess / rate)
        decays += [root] if 2 * j == k else [root, mp.conj(root)]
    return decays


def _between_poles(gap: Transform, service: Transform, diagonal: Any) -> list[Any]:
    """With hyperexponential service the roots are real, and alternate with the rates."""
    rates = sorted(-mp.mpf(x) * (1 + (i + 1) * mp.mpf(10) ** -40) for i, x in enumerate(diagonal))
    ends = zip([mp.zero, *rates], rates, strict=False)
    return [bisect(lambda d: gap(d) * service(-d) - 1, low, high) for low, high in ends]


def bisect(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Find where a function turns from negative to positive, without touching the ends."""
    for _ in range(mp.prec - 30):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return low
