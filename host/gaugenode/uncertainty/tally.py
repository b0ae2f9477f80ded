"""What is kept of Monte Carlo trials: moments, counts between knots, and the far tails.

The knots are order statistics of the first block, so they follow the result's distribution however skewed
it is. The distribution function is exact at each knot and at each of the outermost values.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaugenode.uncertainty.budget import Floats
from gaugenode.uncertainty.cumulative import Cumulative

_KNOTS = 2048
_FIRST_KNOT = 32  # by rank; the values outside it, one in 2000 at each end, are all kept


def finite_part(ordered: Floats) -> Floats:
    """Sorting puts −∞ first, and +∞ and NaN last."""
    return ordered[np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf, "left")]


class BlockSummary(NamedTuple):
    """Of the finite values of one block."""

    size: int
    mean: float
    squares: float  # of the distances from the mean
    low: float
    high: float
    counts: NDArray[np.intp]  # of values up to each knot
    tails: Floats


class Tally:
    def __init__(self, first_block: Floats, coverage: float) -> None:
        """Every block given to a tally is sorted, finite and not empty."""
        last = len(first_block) - 1
        # Closer together towards the ends, where the distribution function bends most.
        places = (1 - np.cos(np.linspace(0, math.pi, _KNOTS))) / 2
        margin = min(_FIRST_KNOT, last // 2)
        ranks = (margin + places * (last - 2 * margin)).astype(np.intp)
        knots = first_block[ranks]
        # A value that repeats is a step, such as max(x, 0) has at 0. It needs a knot at its foot too.
        steps = knots[first_block[np.minimum(ranks + 1, last)] == knots]
        knots = np.sort(np.concatenate([knots, np.nextafter(steps, -np.inf)]))
        self._knots = knots[np.append(True, np.diff(knots) > 0)]
        self._tail = (1 - coverage) / 2
        self._counts = np.zeros(len(self._knots), np.int64)
        self._tails: list[Floats] = []
        self._figures: list[tuple[float, float, float, float]] = []
        self._squares = 0.0
        self.size = 0
        self.mean = 0.0

    def summarize(self, block: Floats) -> BlockSummary:
        """Changes nothing, so threads may call it together."""
        size = len(block)
        counts = np.searchsorted(block, self._knots, "right")
        tails = np.concatenate([block[: np.searchsorted(block, self._knots[0])], block[counts[-1] :]])
        median, outside = float(block[size // 2]), int(self._tail * size)
        with np.errstate(all="ignore"):
            distances = block - median
            shift = float(distances.sum()) / size
            squares = float(np.einsum("i,i", distances, distances)) - size * shift * shift
        low, high = float(block[outside]), float(block[-1 - outside])
        return BlockSummary(size, median + shift, max(squares, 0.0), low, high, counts, tails)

    def add(self, block: BlockSummary) -> None:
        """Chan's update of the mean and the sum of squares."""
        change, weight = block.mean - self.mean, block.size / (self.size + block.size)
        self._squares += block.squares + change * change * self.size * weight
        self.mean += change * weight
        self.size += block.size
        self._counts += block.counts
        self._tails.append(block.tails)
        self._figures.append((block.low, block.high, block.mean, math.sqrt(block.squares / block.size)))

    @property
    def u(self) -> float:
        return math.sqrt(self._squares / max(self.size - 1, 1))

    def scale(self) -> float:
        """u, or the interval's half-width where rare huge values make u the larger and meaningless."""
        low, high = np.mean(self._figures, axis=0)[:2]
        return min(float(high - low) / 2 or self.u, self.u)

    def scatter(self, moments: bool) -> float:
        """Twice the standard deviation of the least settled of the interval's ends and, with `moments`, of
        the mean and u (JCGM 101, 7.9.4)."""
        if len(self._figures) < 2:
            return math.inf
        with np.errstate(all="ignore"):
            figures = (np.array(self._figures) - self._figures[0])[:, : 4 if moments else 2]
            return 2 * float(figures.std(axis=0, ddof=1).max()) / math.sqrt(len(figures))

    def cumulative(self, origin: float) -> Cumulative:
        tails = np.sort(np.concatenate(self._tails))
        lower, upper = np.split(tails, [np.searchsorted(tails, self._knots[0])])
        values = np.concatenate([lower, self._knots, upper])
        counts = [np.arange(len(lower) + 1), self._counts, self._counts[-1] + np.arange(1, len(upper) + 1)]
        deviations = np.append(np.nextafter(values[0], -np.inf), values)
        return Cumulative(origin, deviations, np.concatenate(counts) / self.size)
