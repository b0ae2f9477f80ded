"""The mean error that a calibration found, at any reference within its range."""

import math
from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from gaugecore import run as core_run
from gaugecore import series, type_a, type_b
from gaugecore.fixed import from_float, to_float
from gaugecore.instrument import Instrument
from gaugenode.calibration.table import level_numbers
from gaugenode.records.run import StoredRun


class _Level(NamedTuple):
    reference: float
    error: float
    readings: int


class ErrorCurve:
    """The counts of calibration `run`, as `instrument` would indicate them.

    `scatter` is the s of one reading about the curve. It holds the hysteresis, as the passes go both ways.
    """

    def __init__(self, run: StoredRun, instrument: Instrument) -> None:
        self._instrument = instrument
        points = core_run.in_passes(run.points)
        members = defaultdict(list)
        numbers = level_numbers([to_float(point.reference) for point in points]).tolist()
        for point, number in zip(points, numbers, strict=True):
            members[number].append((to_float(point.reference), core_run.deviation(instrument, point)))
        self._levels = []
        spreads = []
        for _, pairs in sorted(members.items()):
            references, errors = map(list, zip(*pairs, strict=True))
            self._levels.append(_Level(type_a.mean(references), type_a.mean(errors), len(errors)))
            if len(errors) > 1:
                spreads.append((type_a.standard_deviation(errors), len(errors) - 1.0))
        self.references = [level.reference for level in self._levels]
        self.span = self.references[-1] - self.references[0]
        self.scatter = (
            series.pooled_standard_deviation(spreads)[0]
            if spreads
            else core_run.repeatability(instrument, run.points)
        )

    def at(self, reference: float) -> tuple[float, float]:
        """The error, on a straight line between the nearest levels, and its u without the reference's."""
        if len(self._levels) == 1:
            return self._levels[0].error, self.scatter
        above = min(max(bisect_left(self.references, reference), 1), len(self._levels) - 1)
        a, b = self._levels[above - 1 : above + 1]
        share = (reference - a.reference) / (b.reference - a.reference)
        mean_u = self.scatter * math.sqrt((1 - share) ** 2 / a.readings + share**2 / b.readings)
        unseen = 4 * abs(share * (1 - share)) * self._bow(above)
        return a.error + share * (b.error - a.error), math.hypot(mean_u, unseen)

    def _bow(self, above: int) -> float:
        """u for how far the error may leave the straight line, midway between a level and the one below."""
        a, b = self._levels[above - 1 : above + 1]
        if len(self._levels) == 2:
            return type_b.rectangular(to_float(self._instrument.datasheet_limit(from_float(b.reference))[0]))
        middles = [middle for middle in (above - 1, above) if 0 < middle < len(self._levels) - 1]
        curvature = max(abs(_curvature(*self._levels[middle - 1 : middle + 2])) for middle in middles)
        uneven = type_b.rectangular(to_float(self._instrument.description["nonlinearity"]))
        return math.hypot(curvature * (b.reference - a.reference) ** 2 / 4, uneven)


def _curvature(a: _Level, b: _Level, c: _Level) -> float:
    """The second divided difference."""
    slopes = [(q.error - p.error) / (q.reference - p.reference) for p, q in ((a, b), (b, c))]
    return (slopes[1] - slopes[0]) / (c.reference - a.reference)
