"""The distribution of a result as a table, which Monte Carlo and convolution both give."""

import math
from dataclasses import dataclass

import numpy as np

from gaugenode.uncertainty.budget import Floats


@dataclass(frozen=True, eq=False)
class Cumulative:
    """A distribution function, straight between its points (JCGM 101, annex D).

    `deviations` count from `origin`, the budget's value, so that a small u on a large value keeps its digits.
    Both columns ascend. What `probabilities` leave short of 0 and 1 lies beyond the table.
    """

    origin: float
    deviations: Floats
    probabilities: Floats

    def within(self, below: float, above: float) -> float:
        """The probability of lying at most `below` under the origin and at most `above` over it."""
        ends = [math.nextafter(-below, -math.inf), above]
        under, up_to = np.interp(ends, self.deviations, self.probabilities)
        return max(float(up_to - under), 0.0)

    def quantile(self, probability: float | Floats) -> Floats:
        """The deviation that has `probability` below it."""
        deviation = np.interp(probability, self.probabilities, self.deviations)
        return np.where(np.abs(deviation) < 1e-300, 0.0, deviation)  # the foot of a step at 0 is 0 too

    def half_width(self, coverage: float) -> float:
        """Half the length of the symmetric coverage interval."""
        return float(self.quantile((1 + coverage) / 2) - self.quantile((1 - coverage) / 2)) / 2

    def interval(self, coverage: float) -> tuple[float, float]:
        """The probabilistically symmetric coverage interval (JCGM 101, 7.7.2)."""
        return self._interval_from((1 - coverage) / 2, coverage)

    def shortest(self, coverage: float) -> tuple[float, float]:
        """The shortest coverage interval. It has one end on a point of the table."""
        starts = np.clip(np.concatenate([self.probabilities, self.probabilities - coverage]), 0, 1 - coverage)
        lengths = self.quantile(starts + coverage) - self.quantile(starts)
        return self._interval_from(float(starts[np.argmin(lengths)]), coverage)

    def _interval_from(self, start: float, coverage: float) -> tuple[float, float]:
        return self.origin + float(self.quantile(start)), self.origin + float(self.quantile(start + coverage))

    def histogram(self, bins: int = 80, coverage: float = 0.95) -> tuple[Floats, Floats]:
        """Edges and probability densities, around the `coverage` interval; empty for a constant result.

        Long tails are cut off, or they would squeeze all the rest into one bin.
        """
        tail = (1 - coverage) / 2
        low, high = self.quantile(np.array([tail, 1 - tail]))
        first, last = self.quantile(np.array([tail / 100, 1 - tail / 100]))
        if high - low < bins * np.spacing(abs(self.origin)) or high == low:
            return np.empty(0), np.empty(0)
        edges = np.linspace(max(first, low - (high - low)), min(last, high + (high - low)), bins + 1)
        shares = np.diff(np.interp(edges, self.deviations, self.probabilities))
        shares[0] = self.within(-edges[0], edges[1])
        return self.origin + edges, shares / np.diff(edges)

    def density(self, points: int = 400, coverage: float = 0.95) -> tuple[Floats, Floats]:
        """Values and their probability densities, to draw as a line."""
        edges, densities = self.histogram(points, coverage)
        return (edges[1:] + edges[:-1]) / 2, densities
