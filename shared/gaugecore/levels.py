"""A calibration's readings by reference, and the corrections that can be fitted to them."""

from gaugecore import correction, run, type_a
from gaugecore.errors import GaugeError
from gaugecore.fixed import ONE, from_float, to_float
from gaugecore.instrument import Instrument

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CORRECTIONS = ("none", "offset", "line", "table")
MOST_LEVELS = 24  # of a calibration that keeps figures for each, since they stay in the node's RAM


class Level:
    """The readings of one reference. A bath never gives quite one value twice, so `reference` is a mean."""

    def __init__(self, points: "list[run.RunPoint]") -> None:
        self.points = points
        self.reference = sum(point.reference for point in points) // len(points)
        self.to_the_middle = 0.0  # what hysteresis takes from its error, if it was reached from one side only

    def sides(self, instrument: Instrument) -> "list[list[float]]":
        """The errors going up and going down, or of the one way that there is."""
        found = [
            [run.deviation(instrument, point) for point in self.points if point.down == down]
            for down in (False, True)
        ]
        return [errors for errors in found if errors]

    def hysteresis(self, instrument: Instrument) -> "float | None":
        """Going down less going up."""
        sides = self.sides(instrument)
        return type_a.mean(sides[1]) - type_a.mean(sides[0]) if len(sides) > 1 else None

    def error(self, instrument: Instrument) -> float:
        """Midway between the two ways."""
        return type_a.mean([type_a.mean(errors) for errors in self.sides(instrument)]) + self.to_the_middle


def levels_of(instrument: Instrument, points: "list[run.RunPoint]") -> "list[Level]":
    """By rising reference, without the repeat series. Near references are one, unless one pass had both."""
    low, high = run.calibrated_range(points)
    groups: list[list[run.RunPoint]] = []
    for point in sorted(run.in_passes(points), key=lambda point: point.reference):
        group = groups[-1] if groups else []
        apart = not group or point.reference - group[0].reference > (high - low) // 30
        if apart or any(
            (other.pass_number, other.down) == (point.pass_number, point.down)
            and other.reference != point.reference
            for other in group
        ):
            groups.append([])
        groups[-1].append(point)
    levels = [Level(group) for group in groups]
    gap = hysteresis_of(instrument, levels)
    if gap is not None:
        for level in levels:
            if len({point.down for point in level.points}) == 1:
                level.to_the_middle = -gap / 2 if level.points[0].down else gap / 2
        if len(levels[0].sides(instrument)) > 1:  # it is reached from above, whichever way the pass goes
            levels[0].to_the_middle = -gap / 2
    return levels


def hysteresis_of(instrument: Instrument, levels: "list[Level]") -> "float | None":
    """The mean over the references that were reached from both sides."""
    gaps = [gap for gap in (level.hysteresis(instrument) for level in levels[1:]) if gap is not None]
    return type_a.mean(gaps) if gaps else None


def fit(kind: "str | None", instrument: Instrument, points: "list[run.RunPoint]") -> "list[Any] | None":
    """The correction of a `kind`, one of CORRECTIONS. With None, the one in force stays."""
    raw = instrument.with_correction(None)
    levels = levels_of(raw, points)
    if len(levels) > 1:
        run.require_same_unit(instrument, points)
    if kind is None:
        return instrument.correction
    if kind == "none":
        return None
    run.require_plausible(instrument, points)
    if kind == "line":
        return run.fit_correction(instrument, points)
    errors = [from_float(level.error(raw)) for level in levels]
    if kind == "offset" or len(levels) == 1:
        return [ONE, -((max(errors) + min(errors)) // 2)]
    table = [[level.reference + error, -error] for level, error in zip(levels, errors)]
    for below, above in zip(table, table[1:]):
        if not -(above[0] - below[0]) < 2 * (above[1] - below[1]) < 2 * (above[0] - below[0]):
            raise GaugeError(
                f"the readings do not follow the references near {to_float(sum(above)):g} {instrument.unit};"
                " look for a slip in those points"
            )
    return table


def errors_found_before(
    left: Instrument, points: "list[run.RunPoint]", earlier: "list[run.RunPoint]", is_later: bool
) -> "list[list[int]]":
    """[reference, error] of an `earlier` calibration, as they are with the new one in force on `left`.

    If the new one `is_later`, its `points` tell how the sensor has changed, and replace those beside them.
    """
    raw = left.with_correction(None)
    before, now = (
        [[level.reference, from_float(level.error(raw))] for level in levels_of(raw, readings)]
        for readings in (earlier, points)
    )
    errors = []
    for reference, error in before:
        if is_later:
            at, found = min((abs(at - reference), at, found) for at, found in now)[1:]
            if abs(at - reference) <= left.reach // 10:
                continue
            below, above = correction.around(before, at)
            error += found - correction.interpolate(below, above, at)
        errors.append([reference, correction.apply(left.correction, reference + error) - reference])
    return errors
