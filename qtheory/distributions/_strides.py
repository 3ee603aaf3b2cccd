"""Transition matrices of a countdown over long times, kept as one row of blocks.

How many departures a stretch of time brings does not depend on how many are still needed. So the
matrix is constant along its block diagonals, and a product of two is a convolution.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtheory._checks import Floats
from qtheory.errors import ModelTooLargeError

NEGLIGIBLE = 1e-305
"""Probabilities below this are dropped."""
MAX_PRODUCT = 3e11
"""The most multiplications in one convolution: some ten seconds' worth."""

_TILE = 128  # small blocks are gathered into matrices of this order, which multiply much faster


class Stride(NamedTuple):
    """Where a countdown is after some time. The *tail* is the states that follow the wait."""

    counts: Floats
    """``counts[k, i, j]``: from the servers' state i, k departures and then state j."""
    edge: Floats
    """``edge[k, i, j]``: from state i with k customers ahead, to the tail's state j."""
    tail: Floats
    """From one state of the tail to another."""

    def then(self, other: "Stride") -> "Stride":
        """Return this stride followed by another."""
        edge = self.edge @ other.tail + convolve(self.counts, other.edge)
        return Stride(convolve(self.counts, other.counts), edge, self.tail @ other.tail)

    def doubled(self) -> "Stride":
        """Return two of these strides, with rows scaled back to a sum of one."""
        counts, edge, tail = self.then(self)
        total = (counts.sum(axis=(0, 2)) + edge[-1].sum(axis=1))[:, None]
        return Stride(counts / total, edge / total, tail / tail.sum(axis=1, keepdims=True))

    def move(self, ahead: Floats, tail: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities of the waiting states and of the tail, one stride on."""
        later = convolve(ahead[::-1, None], self.counts)[::-1, 0]
        return later, tail @ self.tail + ahead.ravel() @ self.edge.reshape(ahead.size, -1)


def convolve(left: Floats, right: Floats) -> Floats:
    """Multiply two polynomials with matrix coefficients, and keep as many terms as ``left`` has.

    The sums are done directly: a Fourier transform would drown the small terms in rounding.
    """
    (length, rows, inner), columns = left.shape, right.shape[2]
    result = np.zeros((length, rows, columns))
    (left, skipped), (right, also_skipped) = _trimmed(left), _trimmed(right)
    kept = result[skipped + also_skipped :][: max(len(left) + len(right) - 1, 0)]
    left, right = left[: len(kept)], right[: len(kept)]
    if not left.size or not right.size:
        return result
    if (work := left.size * len(right) * columns) > MAX_PRODUCT:
        raise ModelTooLargeError(
            f"the distribution of this wait needs {work:.1e} operations at a time, for {length:,} "
            f"waiting places and {inner:,} states of the servers, and the limit is "
            f"{MAX_PRODUCT:.0e}. Its moments have no such limit. Use fewer phases, or simulate"
        )
    tile = max(min(_TILE // inner, len(right) // 4), 1)
    tiles = -(-len(kept) // tile)
    gathered = (
        _padded(left, 0, -len(left) % tile).transpose(1, 0, 2).reshape(rows, -1, tile * inner)
    )
    gathered = gathered.transpose(1, 0, 2).reshape(-1, tile * inner)
    # windows[d + tile - 1 - a, :, :, b] is right[d + b - a].
    windows = sliding_window_view(_padded(right, tile - 1, 2 * tile), tile, axis=0)
    sums = np.zeros((tiles * rows, tile * columns))
    for lag in range(min(tiles, (len(right) + tile - 2) // tile + 1)):
        block = windows[lag * tile : (lag + 1) * tile][::-1].transpose(0, 1, 3, 2)
        reached = sums[lag * rows :][: len(gathered)]
        reached += gathered[: len(reached)] @ block.reshape(tile * inner, -1)
    terms = sums.reshape(tiles, rows, tile, columns).transpose(0, 2, 1, 3)
    kept[:] = terms.reshape(-1, rows, columns)[: len(kept)]
    kept[kept < NEGLIGIBLE] = 0
    return result


def _trimmed(terms: Floats) -> tuple[Floats, int]:
    """Return the terms from the first that is not zero to the last, and the first one's index."""
    (used,) = terms.any(axis=(1, 2)).nonzero()
    return (terms[used[0] : used[-1] + 1], int(used[0])) if used.size else (terms[:0], 0)


def _padded(terms: Floats, before: int, after: int) -> Floats:
    result = np.zeros((before + len(terms) + after, *terms.shape[1:]))
    result[before : before + len(terms)] = terms
    return result
