"""Any number of windows in a fixed number of time slots. Each keeps its extremes, so nothing is hidden."""

import numpy as np

from gaugenode.monitoring.stretches import Column

SLOTS = 500


class Slots:
    """A period in equal parts."""

    def __init__(self, start: float, end: float) -> None:
        self.edges = np.linspace(start, max(end, start + 1), SLOTS + 1)

    def at(self, times: Column, side: str = "right") -> Column:
        """A time on an edge belongs to the slot on that `side` of it."""
        places = np.searchsorted(self.edges, times, "left" if side == "left" else "right")
        return np.clip(places - 1, 0, SLOTS - 1)

    def touched(self, starts: Column, ends: Column) -> Column:
        """Whether any of these intervals, however short, lies in each slot."""
        first = self.at(starts)
        after = np.maximum(first, self.at(ends, "left")) + 1
        opened, closed = (np.bincount(places, minlength=SLOTS + 1) for places in (first, after))
        return np.cumsum(opened - closed)[:SLOTS] > 0


class Trace:
    """The readings in one unit, by slot; NaN where there are none.

    `start` and `end` are of the slot's windows. `lowest` and `highest` are of their samples, and the band
    reaches from the least value − U to the greatest value + U. `under` and `over` are the samples furthest
    beyond a limit. `limits` are the lower and the upper one of the slot's last window.
    """

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self.start, self.lowest, self.band_low, self.under = np.full((4, SLOTS), np.nan)
        self.end, self.highest, self.band_high, self.over = np.full((4, SLOTS), np.nan)
        self.limits = np.full((SLOTS, 2), np.nan)
        self.count, self._total = np.zeros((2, SLOTS))

    @property
    def mean(self) -> Column:
        return np.where(self.count, self._total / np.maximum(1, self.count), np.nan)

    def add(self, windows: Column, starts: Column, limits: Column, under: Column, over: Column) -> None:
        """Windows that have samples and a time. `under` and `over` tell which went beyond a limit."""
        places = self._slots.at((starts + windows["time"]) / 2)
        value, expanded = windows["value"], windows["expanded"]
        for least, values in (
            (self.start, starts),
            (self.lowest, windows["minimum"]),
            (self.band_low, value - expanded),
            (self.under, np.where(under, windows["minimum"], np.nan)),
        ):
            np.fmin.at(least, places, values)
        for most, values in (
            (self.end, windows["time"]),
            (self.highest, windows["maximum"]),
            (self.band_high, value + expanded),
            (self.over, np.where(over, windows["maximum"], np.nan)),
        ):
            np.fmax.at(most, places, values)
        self.limits[places] = limits
        self.count += np.bincount(places, minlength=SLOTS)
        self._total += np.bincount(places, value, minlength=SLOTS)
