"""Another logger's readings, judged as a node's windows are (docs/alarms.md)."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any

import numpy as np

from gaugecore import conformity, coverage, window, wording
from gaugecore.fixed import from_float, to_float
from gaugecore.instrument import Instrument
from gaugenode.errors import GaugeError
from gaugenode.monitoring.alarm_reader import find_alarms
from gaugenode.monitoring.field_facts import ChannelReport
from gaugenode.monitoring.period_reader import evaluate_period
from gaugenode.monitoring.period_verdict import rule_text
from gaugenode.monitoring.stretches import STORED, Block, Column
from gaugenode.records.log import Moment
from gaugenode.records.verdict import Verdict
from gaugenode.text import as_given, iso_time, length
from gaugenode.units import convert, convertible

_BLOCK_SIZE = 65536
_PLACES = 9  # as on a node, so that a converted reading that equals a level is not beyond it
_ROW = np.dtype(
    [
        *((name, "f8" if name in ("uptime", "duration") else kind) for name, kind in STORED),
        *((name, "f8") for name in ("variance", *Moment._fields)),
    ]
)


@dataclass(frozen=True)
class Assessment:
    """`U` is that of each reading. The rows usually lie `interval` seconds apart, and over `gap` is a gap."""

    channel: ChannelReport
    accuracy: float
    U: float
    unit: str
    interval: float
    gap: float
    extent: tuple[float, float]
    zone: tzinfo

    @property
    def verdict(self) -> Verdict | None:
        return self.channel.period.verdict

    @property
    def rule(self) -> str:
        return rule_text([self.channel.period])

    def as_json(self) -> dict[str, Any]:
        setting = self.channel.period.last_setting
        return self.channel.as_json() | {
            "since": iso_time(self.extent[0]),
            "until": iso_time(self.extent[1]),
            "timezone": str(self.zone),
            "lower": setting and setting.lower,
            "upper": setting and setting.upper,
            "rule": self.rule,
            **{key: getattr(self, key) for key in ("accuracy", "U", "interval", "gap")},
        }


def assess(
    times: Sequence[float],
    values: Sequence[float],
    accuracy: float,
    *,
    lower: float | None = None,
    upper: float | None = None,
    alarms: str | Sequence[str] = (),
    unit: str = "°C",
    resolution: float = 0.0,
    gap: float | None = None,
    unread: Sequence[float] = (),
    since: float | None = None,
    until: float | None = None,
    zone: tzinfo = UTC,
    name: str = "readings",
) -> Assessment:
    """Judge `values` at rising `times` from a logger whose limit of error is ±`accuracy`.

    Each reading stands for the time until the next, unless that is more than `gap` seconds, or a reading is
    missing in between, at one of the times `unread`. The limits and the levels of the `alarms` are in
    `unit`, as the values are. The days are those of `zone`.
    """
    if not accuracy > 0:
        raise GaugeError("the logger's accuracy must be above zero; its datasheet or certificate gives it")
    instrument = _instrument(name, unit, lower, upper, alarms)
    starts, readings = np.asarray(times, float), np.round(np.asarray(values, float), _PLACES)
    steps = np.diff(starts)
    if len(starts) != len(readings) or not (np.isfinite(readings).all() and (steps >= 0).all()):
        raise GaugeError("give one finite value for each time, with the times in rising order")
    if not steps.any():
        raise GaugeError("a log needs readings from at least two different times")
    interval, gap, seconds = _durations(steps, instrument, gap, np.searchsorted(starts, unread) - 1)
    u = window.type_b_uncertainty(from_float(accuracy), resolution)
    expanded = coverage.coverage_factor(math.inf) * u
    logged = float(starts[0]), float(starts[-1] + seconds[-1])
    # A row that only tells of an event, such as the logger's start, lies within an interval of the readings.
    missed = [
        time
        for time in (*unread[:1], *unread[-1:])
        if not starts[0] - 0.9 * interval < time < starts[-1] + 0.9 * interval
    ]
    whole = min([logged[0], *missed]), max([logged[1], *(time + interval for time in missed)])
    extent = (whole[0] if since is None else since), (whole[1] if until is None else until)
    verdicts = _verdicts(readings, instrument, u)

    def blocks(first: int) -> Iterator[Block]:
        for at in range(first, len(starts), _BLOCK_SIZE):
            part = slice(at, at + _BLOCK_SIZE)
            yield _block(
                instrument,
                starts[part] - logged[0],
                logged[0],
                seconds[part],
                readings[part],
                verdicts[part],
                expanded,
            )

    first = 0 if since is None else int(np.searchsorted(starts + seconds, since, "right"))
    period = evaluate_period(blocks(first), extent, since, until, zone=zone)
    if not period.windows.total():
        raise GaugeError(
            f"nothing was logged in that period; the log runs from {' to '.join(map(iso_time, logged))}"
        )
    if instrument.alarms:
        period.alarms = find_alarms(blocks(0), (min(extent[0], whole[0]), extent[1]), since, until)
    return Assessment(
        ChannelReport(name, period, [], [], None), accuracy, expanded, unit, interval, gap, extent, zone
    )


def _instrument(
    name: str, unit: str, lower: float | None, upper: float | None, alarms: str | Sequence[str]
) -> Instrument:
    given = [alarms] if isinstance(alarms, str) else list(alarms)
    limits = tuple(None if limit is None else from_float(limit) for limit in (lower, upper))
    usual: tuple[int | None, ...] | None = None
    if wording.is_who_pqs(given):
        if not convertible("°C", unit):
            raise GaugeError(f"the alarms of who-pqs are for temperatures, and these readings are in {unit}")
        given = [text for text in given if not wording.is_who_pqs(text)] + [
            _converted(rule, unit) for rule in wording.WHO_PQS
        ]
        usual = tuple(from_float(convert(to_float(limit), "°C", unit)) for limit in wording.WHO_PQS_LIMITS)
    rules = wording.parse_rules(given)
    if limits == (None, None):
        limits = usual or wording.limits_of(rules)
    if lower is not None and upper is not None and lower >= upper:
        raise GaugeError("the lower limit must be below the upper one")
    description = {
        "name": name,
        "sensor": "",
        "unit": unit,
        "lower": limits[0],
        "upper": limits[1],
        "alarms": rules,
    }
    return Instrument(description | {"failed_check": False, "calibration": None, "conversion": None})


def _converted(rule: str, unit: str) -> str:
    side, level, rest = rule.split(" ", 2)
    return f"{side} {as_given(convert(float(level), '°C', unit))} {rest}"


def _durations(
    steps: Column, instrument: Instrument, gap: float | None, before_unread: Column
) -> tuple[float, float, Column]:
    """The usual interval, the longest that is no gap, and the seconds that each row stands for.

    No row stands for longer than a rule's time, since a whole alarm could lie between it and the next.
    """
    interval, long = np.percentile(steps[steps > 0], [50, 90], method="lower").tolist()
    # Three like intervals in a row are the logger's own, after it was set to another.
    alike = np.abs(np.diff(steps)) <= 0.1 * steps[1:]
    regular = np.zeros(len(steps), bool)
    for first in range(3 if gap is None and len(steps) > 2 else 0):
        regular[first : len(steps) - 2 + first] |= alike[:-1] & alike[1:]
    gap = gap or max(3 * interval, min(2 * long, 10 * interval))
    for text, _, _, seconds, _ in instrument.alarms:
        if interval > 1.1 * seconds:
            raise GaugeError(
                f"the rows are {length(interval)} apart, so '{text}' could happen between two of them"
            )
        gap, regular = min(gap, 1.1 * seconds), regular & (steps <= 1.1 * seconds)
    is_gap = (steps > gap) & ~regular
    holes = before_unread[(before_unread >= 0) & (before_unread < len(steps))]
    is_gap[holes] |= steps[holes] > 1.5 * interval
    usual = min(interval, gap)
    return interval, gap, np.append(np.where(is_gap, usual, steps), usual)


def _verdicts(readings: Column, instrument: Instrument, u: float) -> Column:
    """Each one's place in the core's VERDICTS. They change only twice on each side, so those are
    searched for."""
    lower, upper = (
        None if limit is None else to_float(limit) for limit in (instrument.lower, instrument.upper)
    )
    if lower is None and upper is None:
        return np.zeros(len(readings), "i1")
    order = ["fail", "indeterminate", "pass"]

    def rank(inside: float) -> int:
        """Of a value so far inside the nearer limit."""
        other = None if lower is None or upper is None else upper - lower - inside
        return order.index(conformity.verdict_by_probability(conformity.probability(inside, other, u)))

    inside = np.minimum(
        math.inf if lower is None else readings - lower, math.inf if upper is None else upper - readings
    )
    rising = np.append(np.unique(inside), math.inf)
    bounds = [rising[bisect_left(rising, wanted, hi=len(rising) - 1, key=rank)] for wanted in (1, 2)]
    places = np.array([window.VERDICTS.index(word) for word in order], "i1")
    return np.asarray(places[np.searchsorted(bounds, inside, "right")])


def _block(
    instrument: Instrument,
    starts: Column,
    origin: float,
    seconds: Column,
    readings: Column,
    verdicts: Column,
    expanded: float,
) -> Block:
    """`starts` count from the time `origin`."""
    rows = np.zeros(len(starts), _ROW)
    rows["uptime"], rows["duration"] = starts + seconds, seconds
    rows["time"] = rows["earliest"] = rows["latest"] = origin + rows["uptime"]
    rows["value"] = rows["minimum"] = rows["maximum"] = readings
    rows["expanded"], rows["verdict"], rows["agrees"] = expanded, verdicts, 1
    for side, limit in ((-1, instrument.lower), (1, instrument.upper)):
        if limit is not None:
            rows["flags"][side * readings > side * to_float(limit)] = window.EXCURSION
    return Block("", 0, [instrument], rows)
