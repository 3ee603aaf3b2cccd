"""Textbook formulas that subtract freely, made safe by carrying hundreds of digits."""

from typing import Any

from benchmarks.accuracy.roots import Transform, bisect, mp


def mg1n(load: float, shape: float | None, capacity: int) -> list[Any]:
    """Return the probabilities of 0, ..., N in M/G/1/N. Service is gamma, or constant if None."""
    with mp.workdps(mp.dps + capacity):
        rho = mp.mpf(load)
        if shape is None:
            arrive = [mp.exp(-rho) * rho**k / mp.factorial(k) for k in range(capacity)]
        else:
            r = mp.mpf(shape)
            ratio = rho / (rho + r)
            arrive = [
                mp.binomial(r + k - 1, k) * ratio**k * (1 - ratio) ** r for k in range(capacity)
            ]
        left = [mp.one]  # the balance equations of the number left behind, solved forwards
        for n in range(capacity - 1):
            inflow = arrive[n] + mp.fdot(left[1:], arrive[n:0:-1])
            left.append((left[n] - inflow) / arrive[0])
        scale = 1 / (1 + rho * mp.fsum(left))
        return [*(scale * p for p in left), 1 - scale * mp.fsum(left)]


def gmc(gap: Transform, mean: float, servers: int) -> tuple[Any, Any]:
    """Return Takács's chance of waiting in G/M/c, and the rate of the wait's exponential tail."""
    mu, c = 1 / mp.mpf(mean), servers
    free = bisect(lambda x: gap(c * mu * x) - (1 - x), mp.zero, mp.one)
    total, product = 1 / free, mp.one
    for j in range(1, c + 1):
        phi = gap(j * mu)
        product *= phi / (1 - phi)
        total += mp.binomial(c, j) / (product * (1 - phi)) * (c * (1 - phi) - j) / (c * free - j)
    return 1 / (total * free), c * mu * free
