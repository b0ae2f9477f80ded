"""A period in a few figures: its mean, its mean kinetic temperature, and its days (docs/alarms.md)."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np

from gaugenode.monitoring.stretches import Column
from gaugenode.units import convert, convertible

_ACTIVATION = 10_000  # K: ΔH/R of USP <1160>
_COLDEST = 20  # K. Below it, a reading adds nothing that a float can hold.


@dataclass
class Day:
    """`total` is the sum of value × seconds. The time `below` and `above` is of the means beyond a limit."""

    date: date
    minimum: float = math.inf
    maximum: float = -math.inf
    seconds: float = 0.0
    total: float = 0.0
    below: float = 0.0
    above: float = 0.0

    @property
    def mean(self) -> float:
        return self.total / self.seconds

    def add(self, other: "Day") -> None:
        self.minimum, self.maximum = min(self.minimum, other.minimum), max(self.maximum, other.maximum)
        self.seconds += other.seconds
        self.total += other.total
        self.below += other.below
        self.above += other.above

    def as_json(self) -> dict[str, Any]:
        figures = {"minimum": self.minimum, "mean": self.mean, "maximum": self.maximum}
        minutes = {"minutes_below": self.below / 60, "minutes_above": self.above / 60}
        return {"date": self.date.isoformat(), **figures, **minutes, "minutes_logged": self.seconds / 60}


class Summary:
    """Of the `n` windows in one `unit` that had a reading at the site. Each weighs by its time.

    `whole` has the figures of a day for them all. `expanded` is their mean U.
    """

    def __init__(self, unit: str, zone: tzinfo) -> None:
        self.unit, self._zone = unit, zone
        self.n = 0
        self.whole = Day(date.min)
        self._days: dict[date, Day] = {}
        self._expanded = 0.0
        self._rates = np.zeros(3)  # Σ seconds·exp(−ΔH/RT), at value − U, at the value and at value + U

    @property
    def days(self) -> list[Day]:
        """Those with a dated reading."""
        return [day for _, day in sorted(self._days.items())]

    @property
    def mean(self) -> float | None:
        return self.whole.mean if self.whole.seconds else None

    @property
    def expanded(self) -> float:
        return self._expanded / (self.whole.seconds or 1)

    @property
    def mkt(self) -> float | None:
        """None for anything but a temperature."""
        return self._kinetic(1) if self._rates.all() else None

    @property
    def mkt_U(self) -> float | None:
        """The instrument's error is common to all readings, so all of them are moved by their U at once."""
        return (self._kinetic(2) - self._kinetic(0)) / 2 if self._rates.all() else None

    def _kinetic(self, place: int) -> float:
        return convert(_ACTIVATION / -math.log(self._rates[place] / self.whole.seconds), "K", self.unit)

    def add(self, windows: Column, seconds: Column, limits: Column, period: tuple[float, float]) -> None:
        """Windows of one boot, with the `seconds` of each that lie in the `period`, and their `limits`."""
        value = windows["value"]
        shares = np.array([np.ones(len(value)), value, value < limits[:, 0], value > limits[:, 1]])
        extremes = float(windows["minimum"].min()), float(windows["maximum"].max())
        self.n += len(windows)
        self.whole.add(Day(date.min, *extremes, *(shares * seconds).sum(axis=1).tolist()))
        self._expanded += float((windows["expanded"] * seconds).sum())
        if convertible(self.unit, "K"):
            self._rates += [self._rate(windows, side * windows["expanded"], seconds) for side in (-1, 0, 1)]
        if not math.isnan(windows["time"][0]):
            ends = np.minimum(windows["time"], period[1])
            self._add_to_days(windows, ends - seconds, ends, shares)

    def _rate(self, windows: Column, shift: Column, seconds: Column) -> float:
        """A window's mean understates its rate by a term in the variance of its samples."""
        kelvin = np.maximum(_COLDEST, convert(windows["value"] + shift, self.unit, "K"))
        variance = windows["variance"] * (convert(1.0, self.unit, "K") - convert(0.0, self.unit, "K")) ** 2
        curvature = _ACTIVATION**2 / kelvin**4 - 2 * _ACTIVATION / kelvin**3
        return float((seconds * np.exp(-_ACTIVATION / kelvin) * (1 + variance * curvature / 2)).sum())

    def _add_to_days(self, windows: Column, starts: Column, ends: Column, shares: Column) -> None:
        """A window across midnight counts for each day by its time in it."""
        first = 0
        day = datetime.fromtimestamp(starts[0], self._zone).date()
        while first < len(ends):
            day = max(day, datetime.fromtimestamp(starts[first], self._zone).date())
            begins, over = (
                datetime.combine(day + timedelta(days), time(), self._zone).timestamp() for days in (0, 1)
            )
            part = slice(first, int(np.searchsorted(starts, over)))
            seconds = (np.minimum(ends[part], over) - np.maximum(starts[part], begins)).clip(0)
            if (within := windows[part][seconds > 1e-3]).size:
                extremes = float(within["minimum"].min()), float(within["maximum"].max())
                figures = Day(day, *extremes, *(shares[:, part] * seconds).sum(axis=1).tolist())
                self._days.setdefault(day, Day(day)).add(figures)
            first, day = int(np.searchsorted(ends, over, "right")), day + timedelta(1)


def summary_json(summary: Summary | None) -> dict[str, Any]:
    summary = summary or Summary("", UTC)
    whole = summary.whole
    return {
        "unit": summary.unit or None,
        "n": summary.n,
        "minimum": whole.minimum if summary.n else None,
        "mean": summary.mean,
        "maximum": whole.maximum if summary.n else None,
        "mkt": summary.mkt,
        "mkt_U": summary.mkt_U,
        "minutes_below": whole.below / 60,
        "minutes_above": whole.above / 60,
        "days": [day.as_json() for day in summary.days],
    }
