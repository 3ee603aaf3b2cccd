"""The distribution function of a countdown, by uniformization.

The chain is made to jump at the ticks of one Poisson process. Its time is then a mixture of Erlang
distributions, over the number of ticks that it lasts, and nothing is ever subtracted. Short times
are reached tick by tick. Long ones are first approached in strides that double.
"""

import math

import numpy as np
import scipy

from qtheory import _chains
from qtheory._checks import Floats
from qtheory.distributions._strides import NEGLIGIBLE, Stride
from qtheory.distributions.phase_type import PhaseType

_STRIDE = 16  # the mean number of ticks in the shortest stride
_HALVINGS = 8  # that stride is a short series, squared this many times
_SPARSE_ORDER = 40  # above this, a sparse matrix makes the quicker tick
_BATCH = 1 << 16  # states ticked side by side
_REMEMBERED = 1 << 22  # the numbers kept of earlier strides' results


class Ticks:
    """Evaluates a countdown. The arguments are those of ``Countdown``; ``own`` follows the wait."""

    def __init__(
        self, ahead: Floats, free: float, moves: Floats, departures: Floats, own: PhaseType | None
    ) -> None:
        leaving = moves.sum(axis=1) + departures.sum(axis=1)
        self._rate = rate = float(leaving.max())  # no phase of one server is left any faster
        self._stay = (moves + np.diag(rate - leaving)) / rate
        self._depart = departures / rate
        longest = len(ahead) * _chains.fundamental(moves, departures.sum(axis=1)).sum(axis=1).max()
        # The tail: the phases of the customer's own service, if any, and then the end.
        self._enter, self._tail = np.ones(1), np.ones((1, 1))
        if own is not None:
            self._enter = np.append(own._initial, own.atom)
            phases = own._moves + np.diag(np.maximum(rate - own._leaving, 0))
            self._tail = _chains.with_exit(phases / rate, own._exits / rate)
            longest += own._times.sum(axis=1).max()
        # By Markov's inequality each e * longest is survived with a chance of 1/e at most.
        self._horizon = 2000 * float(longest)

        both = np.concatenate([self._stay.T, self._depart.T])
        self._tick = scipy.sparse.csr_array(both) if len(moves) > _SPARSE_ORDER else both
        self._strides: list[Stride] = []
        self._states = {0: (ahead, free * self._enter)}
        self._run = _Run(self, ahead[None], free * self._enter[None])
        # Rough costs in nanoseconds decide from how many ticks on strides are the quicker.
        squarings = min(len(ahead), 300) ** 2 * len(moves) ** 3 / 4
        tick = 1e4 + len(ahead) * (np.count_nonzero(both) + 4 * len(moves))
        self._reach = (5e6 + min(squarings, 3e10)) / tick

    def at(self, times: Floats) -> Floats:
        """Return the cdf, the survival function and the density: one row for each time."""
        ticks = np.minimum(times, self._horizon) * self._rate
        result = np.empty((len(times), 3))
        near = ticks <= self._reach
        if len(self._stay) > _SPARSE_ORDER and not near.all():  # perhaps the end comes sooner
            self._run.table(_enough(self._reach))
        near |= self._run.over
        if near.any():
            table = self._run.table(_enough(ticks[near].max()))[0]
            result[near] = [_mix(table, mean) for mean in ticks[near].tolist()]
        far = np.flatnonzero(~near)
        far = far[ticks[far].argsort()]
        terms = _enough(_STRIDE)
        batch = max(_BATCH // self._states[0][0][:terms].size, 1)
        for low in range(0, len(far), batch):
            chosen = far[low : low + batch]
            strides, rest = np.divmod(ticks[chosen], _STRIDE)
            distinct, which = np.unique(strides, return_inverse=True)
            tables = self._run_after(distinct, terms).table(terms)
            result[chosen] = [_mix(tables[i], mean) for i, mean in zip(which, rest, strict=True)]
        result[result < NEGLIGIBLE] = 0
        result[:, 2] *= self._rate
        return result

    def _run_after(self, strides: Floats, terms: int) -> "_Run":
        """Start a run of at most ``terms`` ticks after each number of strides."""
        aheads, tails, beyond = [], [], []
        for count in strides.tolist():
            ahead, tail = self._after(int(count))
            aheads.append(ahead[:terms].copy())
            tails.append(tail)
            beyond.append(ahead[terms:].sum())
        return _Run(self, np.array(aheads), np.array(tails), np.array(beyond))

    def _after(self, strides: int) -> tuple[Floats, Floats]:
        """Return the state after a number of strides, going on from the nearest one known."""
        known = max(count for count in self._states if count <= strides)
        state, left = self._states[known], strides - known
        if len(self._states) > min(_REMEMBERED // state[0].size, 64):
            self._states = {0: self._states[0]}
        for bit in range(left.bit_length()):
            if not state[0].any() and not state[1][:-1].any():
                break
            if left >> bit & 1:
                state = self._stride(bit).move(*state)
        self._states[strides] = state
        return state

    def _stride(self, doublings: int) -> Stride:
        while len(self._strides) <= doublings:
            self._strides.append(self._strides[-1].doubled() if self._strides else self._shortest())
        return self._strides[doublings]

    def _shortest(self) -> Stride:
        """Sum the exponential series for a small part of a stride by Horner's rule, and square."""
        shape, part = self._states[0][0].shape, _STRIDE / 2**_HALVINGS
        counts, edge = np.zeros((*shape, shape[1])), np.zeros((*shape, len(self._enter)))
        counts[0], counts[1:2] = self._stay, self._depart
        edge[0] = np.outer(self._depart.sum(axis=1), self._enter)
        tick = Stride(counts, edge, self._tail)
        series = Stride(*(0 * matrix for matrix in tick))
        for k in range(25, 0, -1):
            series = Stride(*(part / k * matrix for matrix in series.then(tick)))
            series.counts[0] += np.eye(shape[1])
            series.tail[:] += np.eye(len(self._enter))
        series = Stride(*(math.exp(-part) * matrix for matrix in series))
        for _ in range(_HALVINGS):
            series = series.doubled()
        return series


class _Run:
    """Several copies of a countdown, followed tick by tick for as long as anyone has asked."""

    def __init__(self, chain: Ticks, ahead: Floats, tail: Floats, beyond: Floats | float = 0.0):
        """``beyond`` is the probability of states too far from the end to matter."""
        self._tick, self._enter, self._onward = chain._tick, chain._enter, chain._tail[:-1]
        self._ahead, self._tail, self._beyond = ahead.T.copy(), tail, beyond
        self._ends = [tail[:, -1]]  # the chance of ending at each tick
        self._table = np.empty((0, 0, 3))
        self.over = False

    def table(self, terms: int) -> Floats:
        """Return the chances of having ended by each tick, of not, and of ending at the next.

        The shape is (copies, ticks, 3). There are fewer ticks than ``terms`` if nothing is left.
        """
        if self.over or terms <= self._table.shape[1]:
            return self._table
        ahead, tail = self._ahead, self._tail
        while len(self._ends) <= terms and not self.over:
            for _ in range(64):
                moved = self._tick @ ahead.reshape(len(ahead), -1)
                ahead, departed = moved.reshape(2, *ahead.shape)
                ahead[:, :-1] += departed[:, 1:]
                tail = tail[:, :-1] @ self._onward + departed[:, 0].sum(0)[:, None] * self._enter
                self._ends.append(tail[:, -1])
            ahead[ahead < NEGLIGIBLE], tail[:, :-1][tail[:, :-1] < NEGLIGIBLE] = 0, 0
            left = ahead.sum(axis=(0, 1)) + tail[:, :-1].sum(axis=1) + self._beyond
            self.over = not left.any()
        self._ahead, self._tail = ahead, tail
        ends = np.array([*self._ends, left])
        later = ends[:0:-1].cumsum(axis=0)[::-1]
        self._table = np.array([ends[:-1].cumsum(axis=0), later, ends[1:]]).T
        if not self.over:
            self._table = self._table[:, :-1]
        return self._table


def _enough(mean: float) -> int:
    """Return a number that a Poisson count stays below, but for a negligible probability."""
    return int(mean + 40 * math.sqrt(mean)) + 170


def _mix(table: Floats, mean: float) -> Floats:
    """Average the rows of a table over a Poisson count. The last row stands for all later ones."""
    first = max(int(mean - 40 * math.sqrt(mean)), 0)
    if mean < NEGLIGIBLE or first >= len(table):
        return np.asarray(table[min(first, len(table) - 1)])
    counts = np.arange(first, _enough(mean))
    logs = np.append(0, np.log(mean / counts[1:]).cumsum())
    weights = np.exp(logs - logs.max())
    return np.asarray(weights @ table.take(counts, axis=0, mode="clip") / weights.sum())
