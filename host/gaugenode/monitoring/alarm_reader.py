"""Running the core's timers over a channel's log, to find the alarms of a period (docs/alarms.md)."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaugecore import alarms
from gaugecore.alarms import COUNT, HOLD, RESET, Rule, Timer
from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugenode.monitoring.alarms import Alarm, AlarmFindings
from gaugenode.monitoring.configured import Interval
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.stretches import Block, Column
from gaugenode.monitoring.time_on_bench import TimeOnBench
from gaugenode.monitoring.timeline_cells import FLAWED, LEFT_OUT, UNSEEN, CellMaker, Cells
from gaugenode.records.log import StoredEvent

_TOUCHING = 1e-3  # seconds: a cell that only touches the period is not in it


def find_alarms(
    blocks: Iterable[Block],
    accounted: tuple[float | None, float | None],
    since: float | None = None,
    until: float | None = None,
    doubts: Sequence[Doubt] = (),
    bench: TimeOnBench | None = None,
    away: Sequence[Interval] = (),
    cleared: Sequence[StoredEvent] = (),
    began: StoredEvent | None = None,
) -> AlarmFindings:
    """The alarms that reach into the period from `since` to `until`, in bounded memory.

    The `blocks` should reach further. Between the times `accounted` for, time without a window is unseen.
    `cleared` are the events at which the node started a timer anew, and `began` the event that the
    period starts with, if it does. The rest is as for `evaluate_period`.
    """
    period = (-math.inf if since is None else since, math.inf if until is None else until)
    maker = CellMaker(accounted[0], period[1], doubts, bench or TimeOnBench(), away, began)
    reader = _Reader(period, cleared)
    for block in blocks:
        reader.take(maker.cells(block))
    if closing := maker.closing(accounted[1]):
        reader.take(closing)
    return reader.finish()


class _Placed(NamedTuple):
    """Cells that come after `offset` others. They `may` lie in the period, or do so `surely`."""

    rows: Column
    offset: int
    may: Column
    surely: Column
    before: Column
    after: Column
    in_force: Column  # where the rule at hand was configured


@dataclass
class _Spell:
    """The cells that a timer has counted since it last stood at zero: from number `first` to `last`."""

    first: int
    start: float
    earliest: float
    from_the_start: bool
    last: int = 0
    end: float = math.nan
    latest: float = math.nan
    raised: float = math.nan
    peak: float = -math.inf  # with the rule's side as its sign
    seconds: float = 0.0
    unseen: float = 0.0
    may: bool = False
    surely: bool = False
    due: bool = False  # whether it had run out at a time when its rule was in force
    ongoing: bool = False


class _Track:
    """One timer, and its `spells` that ran it out."""

    def __init__(self, rule: Rule, shows: str) -> None:
        self.timer = Timer(rule, shows)
        self.effects = np.array(self.timer.effects)
        self.spells: list[_Spell] = []
        self.open: _Spell | None = None
        self.open_start = False
        self._ever_reset = False

    def take(self, cells: _Placed, effects: Column, fresh: Column) -> None:
        """Of the spells between two resets, only those that matter go through the timer one by one."""
        spell_of = np.cumsum(fresh | (effects == RESET))
        counted = np.flatnonzero(effects == COUNT)
        totals = np.bincount(spell_of[counted], cells.rows["seconds"][counted], spell_of[-1] + 1)
        matters = totals >= self.timer.rule.seconds
        matters[[0, -1]] = True
        numbers = np.flatnonzero(matters)
        firsts, afters = (np.searchsorted(spell_of[counted], numbers, side) for side in ("left", "right"))
        for number, first, after in zip(numbers.tolist(), firsts.tolist(), afters.tolist(), strict=True):
            if number:
                self.close()
            if first < after:
                self._count(cells, counted[first:after])

    def _count(self, cells: _Placed, places: Column) -> None:
        timer, rows = self.timer, cells.rows[places]
        rule, first, last = timer.rule, rows[0], rows[-1]
        spell = self.open = self.open or _Spell(
            cells.offset + places[0], first["start"], first["earliest"], not self._ever_reset
        )
        on_the_timer = timer.seconds + np.cumsum(rows["seconds"])
        if timer.take(COUNT, float(on_the_timer[-1]) - timer.seconds):
            place = min(int(np.searchsorted(on_the_timer, rule.seconds)), len(rows) - 1)
            spell.raised = (
                rows[place]["start"] + rows[place]["seconds"] - (on_the_timer[place] - rule.seconds)
            )
        spell.last, spell.end, spell.latest = cells.offset + places[-1], last["end"], last["latest"]
        seen = rows["kind"] != UNSEEN
        extremes = rule.side * rows["maximum" if rule.side > 0 else "minimum"][seen]
        spell.peak = extremes.max(initial=spell.peak)
        spell.seconds += rows["seconds"].sum()
        spell.unseen += rows["seconds"][~seen].sum()
        spell.due |= bool(cells.in_force[places[on_the_timer >= rule.seconds]].any())
        # A day with one open door is not to blame for a total that ran out months later.
        telling = places[on_the_timer >= rule.seconds] if rule.in_all else places
        spell.may |= bool(cells.may[telling].any())
        spell.surely |= bool(cells.surely[telling].any())
        self.open_start |= spell.from_the_start and bool(cells.may[places].any())

    def close(self) -> None:
        if self.open and self.open.due:
            self.spells.append(self.open)
        self.timer.take(RESET)
        self.open, self._ever_reset = None, True


class _Watch:
    """The three timers of one rule."""

    def __init__(self, rule: Rule, unit: str) -> None:
        self.rule, self._unit = rule, unit
        self._in_force = self._was_beyond = False  # at the last cell so far
        self._excused = 0.0  # seconds on the bench since then
        self.possible, self.raised, self.certain = (
            _Track(rule, one) for one in ("possible", "raised", "certain")
        )

    def take(self, cells: _Placed, instruments: list[Instrument], fresh: Column) -> None:
        """A value that is beyond the level when a rule is made or changed has its earlier time
        counted too."""
        rule, rows = self.rule, cells.rows

        def where(wanted: Callable[[Rule], bool]) -> Column:
            having = [
                one.unit == self._unit and any(wanted(Rule(*other)) for other in one.alarms)
                for one in instruments
            ]
            return np.asarray(np.take(having, rows["instrument"]) | np.take(having, rows["following"]))

        in_force = where(lambda other: other.text == rule.text)
        counts = where(lambda other: other.in_all and other.side == rule.side) if rule.in_all else None
        same_unit = np.take([one.unit == self._unit for one in instruments], rows["instrument"])
        cells = cells._replace(may=cells.may & in_force, surely=cells.surely & in_force, in_force=in_force)
        self._in_force = bool(in_force[-1])
        figures = (rows[name] for name in ("value", "minimum", "maximum", "expanded"))
        grades = alarms.grade(rule.side, to_float(rule.level), *figures)
        grades = np.where(rows["kind"] == FLAWED, alarms.when_flawed(grades), grades)
        grades[rows["kind"] == UNSEEN] = alarms.UNSEEN
        grades[rows["kind"] == LEFT_OUT] = alarms.LEFT_OUT
        for track in (self.possible, self.raised, self.certain):
            effects = track.effects[grades]
            if rule.in_all:
                effects[cells.after] = HOLD
                if track is self.possible:  # else the doubts of all the past would add up for good
                    effects[cells.before] = self.raised.effects[grades[cells.before]]
            effects[~(same_unit if counts is None else counts)] = RESET
            track.take(self._with_bench(cells, grades) if track is self.possible else cells, effects, fresh)

    def _with_bench(self, cells: _Placed, grades: Column) -> _Placed:
        """Time on the bench is not excused if the value was beyond the level both before and after it."""
        left_out = grades == alarms.LEFT_OUT
        others = np.flatnonzero(~left_out)
        excused = self._excused + np.cumsum(cells.rows["seconds"] * left_out)
        if not len(others):
            self._excused = float(excused[-1])
            return cells
        beyond = (grades[others] == alarms.BEYOND) | (grades[others] == alarms.CLEARLY)
        between = np.diff(excused[others], prepend=0) * (beyond & np.append(self._was_beyond, beyond[:-1]))
        self._excused, self._was_beyond = float(excused[-1] - excused[others[-1]]), bool(beyond[-1])
        if not between.any():
            return cells
        rows = cells.rows.copy()
        rows["seconds"][others] += between
        return cells._replace(rows=rows)

    def finish(self, findings: AlarmFindings, last_cell: int) -> None:
        tracks = (self.possible, self.raised, self.certain)
        findings.open_start |= any(track.open_start for track in tracks)
        for track in tracks:
            if spell := track.open:
                spell.ongoing = spell.last == last_cell or not self.rule.in_all
                findings.open_end |= spell.may and not self.rule.in_all
                if (
                    track is self.raised
                    and self._in_force
                    and not spell.due
                    and (spell.may or self.rule.in_all)
                ):
                    findings.running[self.rule.text] = float(spell.seconds)
            track.close()
        raised = [spell for spell in self.raised.spells if spell.may]
        certain_ends, raised_ends = ([one.last for one in spells] for spells in (self.certain.spells, raised))
        for spell in raised:
            findings.raised.append(self._alarm(spell, _overlaps(spell, self.certain.spells, certain_ends)))
        for spell in self.possible.spells:
            if spell.may and not _overlaps(spell, raised, raised_ends):
                findings.possible.append(self._alarm(spell, False))

    def _alarm(self, spell: _Spell, certain: bool) -> Alarm:
        return Alarm(
            self.rule.text,
            _known(spell.start),
            _known(spell.raised),
            None if spell.ongoing else _known(spell.end),
            _known(self.rule.side * spell.peak),
            certain,
            self._unit,
            float(spell.seconds),
            float(spell.unseen),
            bool(spell.ongoing),
            _known(spell.earliest),
            _known(spell.latest),
            bool(spell.surely),
        )


def _known(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _overlaps(spell: _Spell, others: list[_Spell], their_ends: list[int]) -> bool:
    place = bisect_left(their_ends, spell.first)
    return place < len(others) and bool(others[place].first <= spell.last)


class _Reader:
    def __init__(self, period: Interval, cleared: Sequence[StoredEvent]) -> None:
        self._period, self._cleared = period, list(cleared)
        self._watches: dict[tuple[str, str], _Watch] = {}
        self._findings = AlarmFindings()
        self._count = 0

    def take(self, cells: Cells) -> None:
        rows = cells.rows
        placed = self._placed(rows)
        self._count += len(rows)
        self._findings.doubted += float(rows["seconds"][rows["doubted"] & placed.may].sum())
        for instrument in cells.instruments:
            for rule in instrument.alarms:
                if (rule[0], instrument.unit) not in self._watches:
                    self._watches[rule[0], instrument.unit] = _Watch(Rule(*rule), instrument.unit)
        restarts = self._restarts(cells)
        for (text, _), watch in self._watches.items():
            fresh = rows["fresh"].copy()
            fresh[[place for place, texts in restarts if text in texts]] = True
            watch.take(placed, cells.instruments, fresh)

    def _placed(self, rows: Column) -> _Placed:
        since, until = self._period
        starts, ends = (
            np.where(np.isnan(rows[time]), np.nan_to_num(rows[bound], nan=unknown), rows[time])
            for time, bound, unknown in (("start", "earliest", -math.inf), ("end", "latest", math.inf))
        )
        before, after = ends < since + _TOUCHING, starts > until - _TOUCHING
        may = ~(before | after)
        surely = may & (~np.isnan(rows["end"]) | ((starts >= since) & (ends <= until)))
        return _Placed(rows, self._count, may, surely, before, after, may)

    def _restarts(self, cells: Cells) -> list[tuple[int, list[str]]]:
        """The cells in whose time the node started timers anew, each with the rules."""
        restarts = []
        ends = np.where(cells.rows["uptime"] < 0, -1, cells.rows["uptime"] + cells.rows["seconds"])
        for event in list(self._cleared):
            later = np.flatnonzero((ends > event.uptime) | (cells.boot > event.boot))
            if event.log == cells.log and event.boot <= cells.boot and len(later):
                restarts.append((int(later[0]), event.details["restarted"]))
                self._cleared.remove(event)
        return restarts

    def finish(self) -> AlarmFindings:
        findings = self._findings
        for watch in self._watches.values():
            watch.finish(findings, self._count - 1)
        for found in (findings.raised, findings.possible):
            found.sort(key=lambda alarm: alarm.start or alarm.earliest or -math.inf)
        return findings
