"""Reading a channel's windows, block by block, into the facts of a period."""

import math
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from gaugecore import window
from gaugenode.monitoring.configured import Interval, without
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.period import SHORTEST_GAP, FieldPeriod, Setting
from gaugenode.monitoring.stretches import Block, Column, Stretch
from gaugenode.monitoring.summary import Summary
from gaugenode.monitoring.time_on_bench import TimeOnBench
from gaugenode.records.log import Moment
from gaugenode.records.window_verdict import STATUSES

_NO_LIMITS, _PASS, _FAIL, _INDETERMINATE, _NO_DATA, _IN_DOUBT, _BENCH, _OFF_SITE = range(len(STATUSES))
_ROUNDING = 1e-6  # seconds, in the times of another logger's rows


def evaluate_period(
    blocks: Iterable[Block],
    extent: tuple[float, float] | None,
    since: float | None = None,
    until: float | None = None,
    doubts: Sequence[Doubt] = (),
    bench: TimeOnBench | None = None,
    away: Sequence[Interval] = (),
    zone: tzinfo | None = None,
) -> FieldPeriod:
    """A channel's `blocks`, in bounded memory.

    `extent` is the time to account for, None if nothing is dated. `since` and `until` are the ends that
    were asked for: of a window that lies across one, only the part inside counts. The times when
    the channel was `away` from the configuration are no gaps. With the `zone` of its days, the period has a
    summary, for which the windows need a column `variance`.
    """
    reader = _Reader(
        extent,
        -math.inf if since is None else since,
        math.inf if until is None else until,
        doubts,
        bench or TimeOnBench(),
        away,
        zone,
    )
    for block in blocks:
        reader.take(block)
    return reader.finish()


class _End(NamedTuple):
    """Where a block ended."""

    log: str
    boot: int
    dated: bool
    uptime: float


class _Reader:
    def __init__(
        self,
        extent: tuple[float, float] | None,
        since: float,
        until: float,
        doubts: Sequence[Doubt],
        bench: TimeOnBench,
        away: Sequence[Interval],
        zone: tzinfo | None,
    ) -> None:
        self._period = FieldPeriod(*(extent or (None, None)))
        self._period.has_signs = any(doubt.sign for doubt in doubts)
        self._since, self._until, self._doubts = since, until, doubts
        self._bench, self._away, self._zone = bench, away, zone
        self._sample_period = 0.0
        self._reached = extent[0] if extent else -math.inf  # the time is accounted for up to here
        self._undated = 0.0  # seconds of uncertain time counted since then
        self._uncertain = False
        self._previous: _End | None = None

    def take(self, block: Block) -> None:
        windows = block.windows
        dated = not math.isnan(windows["time"][0])
        begins = windows["time" if dated else "earliest"] - windows["duration"]
        windows = windows[~(begins >= self._until)]
        if not len(windows):
            return
        block, period = block._replace(windows=windows), self._period
        joined = self._joined(block, dated)
        description = block.instruments[windows["instrument"][-1]].description
        self._sample_period = description.get("period_ms", 0) / 1000

        on_bench, excused = block.on_bench(self._bench)
        on_site = ~on_bench & ~block.off_site
        doubt = self._doubt_keys(block, on_site)
        status = block.statuses(doubt > 0, on_bench)
        failed = status == _FAIL
        seconds = self._dated_seconds(windows) if dated else self._undated_seconds(windows, status)
        self._count(windows, status, seconds)
        period.certain_fails += int((failed if dated else failed & self._certainly_inside(windows)).sum())
        if excused.any():
            period.excused = (period.excused or 0.0) + float(seconds[excused].sum())
        period.unexcused += float(seconds[on_bench & ~excused].sum())

        settings = self._settings(block)
        limits = np.array([(setting.lower, setting.upper) for setting in period.settings], float)[settings]
        under, over = self._excursions(windows, settings, limits, on_site, joined, failed)
        always = np.ones(len(windows), bool)
        period.in_force.follow(windows, settings + 1, always, failed)
        if (doubted := doubt > 0).any():
            period.doubts.follow(windows[doubted], doubt[doubted], always[doubted], failed[doubted])
        for kind, keys in (
            ("no-reading", status == _NO_DATA),
            ("uncertain", np.full(len(windows), not dated)),
            ("disagreement", windows["agrees"] == 0),
            ("bench", on_bench),
            ("off-site", block.off_site),
        ):
            period.remarks[kind].follow(windows, keys, joined, failed)
        if on_site.any():
            period.last = block._replace(windows=windows[on_site][-1:])
        if self._zone:
            self._summarize(windows, seconds, settings, limits, on_site & (status != _NO_DATA), self._zone)
        if dated:
            starts = self._starts(windows, joined)
            self._mark_lanes(windows, starts, status)
            for place in np.unique(settings).tolist():
                shown = (settings == place) & on_site & (status != _NO_DATA)
                if shown.any():
                    trace = period.traces[period.settings[place].unit]
                    trace.add(windows[shown], starts[shown], limits[shown], under[shown], over[shown])

    def _summarize(
        self, windows: Column, seconds: Column, settings: Column, limits: Column, read: Column, zone: tzinfo
    ) -> None:
        period = self._period
        read = read & ((seconds > 0) | (windows["duration"] == 0))
        if read.any():
            unit = period.settings[settings[read][-1]].unit
            read &= np.array([setting.unit == unit for setting in period.settings])[settings]
            if period.summary is None or period.summary.unit != unit:
                period.summary = Summary(unit, zone)
            period.summary.add(windows[read], seconds[read], limits[read], (self._since, self._until))

    def _joined(self, block: Block, dated: bool) -> Column:
        """Which windows begin where the one before them ended. It also counts a restart."""
        windows, previous = block.windows, self._previous
        last_end = -1.0
        if previous and (previous.log, previous.boot) != (block.log, block.boot):
            if not self._away_before(windows):
                self._period.restarts += 1
        elif previous and previous.dated == dated:
            last_end = previous.uptime
        self._previous = _End(block.log, block.boot, dated, float(windows["uptime"][-1]))
        before = np.append(last_end, windows["uptime"][:-1])
        return np.asarray(windows["uptime"] - windows["duration"] <= before + _ROUNDING)

    def finish(self) -> FieldPeriod:
        period = self._period
        if period.start is not None and period.end is not None:
            # The time since the channel's last sample is not missing.
            if period.end - self._reached > SHORTEST_GAP + self._sample_period:
                earlier = period.remarks["gap"].seconds
                self._gaps([(self._reached, period.end)], self._undated, self._uncertain)
                if self._previous and not self._uncertain:
                    period.missing_end = period.remarks["gap"].seconds - earlier
            owed = without([(period.start, period.end)], self._away)
            away = period.end - period.start - sum(end - start for start, end in owed)
            period.away_seconds = away if away > SHORTEST_GAP else 0.0
        for stretches in (period.in_force, period.doubts, period.beyond, *period.remarks.values()):
            stretches.close()
        return period

    def _away_before(self, windows: Column) -> bool:
        """Whether the channel was not configured from its last window until these."""
        start = windows["time"][0] - windows["duration"][0]
        return bool(start - self._reached > 4 * SHORTEST_GAP and not self._owed([(self._reached, start)]))

    def _owed(self, gaps: list[Interval]) -> list[Interval]:
        """The parts of them in which the channel was configured."""
        if not self._away:
            return gaps
        shortest = SHORTEST_GAP + self._sample_period
        owed = []
        for gap in gaps:
            parts = without([gap], self._away)
            owed += (
                parts if parts == [gap] else [(start, end) for start, end in parts if end - start > shortest]
            )
        return owed

    def _doubt_keys(self, block: Block, on_site: Column) -> Column:
        windows = block.windows
        passes = (windows["verdict"] == _PASS) & on_site
        keys = np.zeros(len(windows), int)
        for key, doubt in enumerate(self._doubts, 1):
            keys[block.covered(doubt, passes)] = key
        return keys

    def _dated_seconds(self, windows: Column) -> Column:
        ends, duration = windows["time"], windows["duration"]
        outside = np.maximum(0, self._since - (ends - duration)) + np.maximum(0, ends - self._until)
        return np.asarray(np.maximum(0, duration - outside))

    def _certainly_inside(self, windows: Column) -> Column:
        inside = (windows["earliest"] - windows["duration"] >= self._since) | (self._since == -math.inf)
        return np.asarray(inside & ((windows["latest"] <= self._until) | (self._until == math.inf)))

    def _undated_seconds(self, windows: Column, status: Column) -> Column:
        """Where a window only may lie in the period, it counts against it but never for it."""
        inside = self._certainly_inside(windows)
        seconds = np.where(inside | ~np.isin(status, (_PASS, _BENCH)), windows["duration"], 0.0)
        self._undated += seconds.sum()
        self._uncertain = True
        return seconds

    def _count(self, windows: Column, status: Column, seconds: Column) -> None:
        period, on_site = self._period, status < _BENCH
        for place in np.unique(status).tolist():
            period.seconds[STATUSES[place]] += float(seconds[status == place].sum())
            period.windows[STATUSES[place]] += int((status == place).sum())
        for place in np.unique(windows["state"][on_site]).tolist():
            period.states[window.STATES[place]] += float(seconds[on_site & (windows["state"] == place)].sum())
        period.rejected += int(windows["rejected"].sum())
        period.missed += int(windows["missed"].sum())
        period.disagreements += int((windows["agrees"] == 0).sum())

    def _settings(self, block: Block) -> Column:
        """Each window's place in the period's settings."""
        known = self._period.settings
        used, which = np.unique(block.windows["instrument"], return_inverse=True)
        settings = [Setting.of(block.instruments[place]) for place in used.tolist()]
        known += [setting for setting in dict.fromkeys(settings) if setting not in known]
        return np.array([known.index(setting) for setting in settings])[which]

    def _excursions(
        self,
        windows: Column,
        settings: Column,
        limits: Column,
        on_site: Column,
        joined: Column,
        failed: Column,
    ) -> tuple[Column, Column]:
        """Follows them, and returns which windows went under and which over a limit."""
        lower, upper = limits.T
        below = np.nan_to_num(lower - windows["minimum"], nan=-math.inf)
        above = np.nan_to_num(windows["maximum"] - upper, nan=-math.inf)
        flagged = on_site & (windows["flags"] & window.EXCURSION != 0)
        # A new calibration does not end an excursion, as new limits do.
        bounds = [(setting.unit, setting.lower, setting.upper) for setting in self._period.settings]
        first_alike = np.array([bounds.index(entry) for entry in bounds])[settings]
        keys = np.where(above >= below, first_alike + 1, -(first_alike + 1))
        keys[~flagged] = 0
        self._period.beyond.follow(windows, keys, joined, failed, np.maximum(below, above))
        return flagged & ((below > 0) | (below > above)), flagged & ((above > 0) | (above >= below))

    def _starts(self, windows: Column, joined: Column) -> Column:
        """When each dated window began. What lies between that and the window before is a gap."""
        ends = windows["time"]
        reached = np.maximum.accumulate(np.append(self._reached, ends))
        before = reached[:-1]
        starts = np.where(joined & (before <= ends), before, ends - windows["duration"])
        apart = starts - before > SHORTEST_GAP
        if apart.any():
            undated = (self._undated, self._uncertain) if apart[0] else (0.0, False)
            self._gaps(list(zip(before[apart].tolist(), starts[apart].tolist(), strict=True)), *undated)
        self._reached, self._undated, self._uncertain = float(reached[-1]), 0.0, False
        return starts

    def _gaps(self, gaps: list[Interval], undated: float, uncertain: bool) -> None:
        """The first of them may hold windows of uncertain time, which have been counted already."""
        period, gaps = self._period, self._owed(gaps)
        if not gaps:
            return
        starts, ends = np.transpose(gaps)
        if uncertain:
            period.lanes["uncertain"] |= period.slots.touched(starts[:1], ends[:1])
        for start, end in gaps:
            seconds = max(0.0, end - start - undated)
            period.seconds["no-data"] += seconds
            gap = Stretch(Moment(start, None, None), Moment(end, None, None), seconds, key=int(uncertain))
            period.remarks["gap"].add(gap)
            undated, uncertain = 0.0, False
        period.lanes["no-data"] |= period.slots.touched(starts, ends)

    def _mark_lanes(self, windows: Column, starts: Column, status: Column) -> None:
        period, on_site = self._period, status < _BENCH
        masks = {name: status == place for place, name in enumerate(STATUSES)}
        masks |= {name: on_site & (windows["state"] == place) for place, name in enumerate(window.STATES)}
        # A window that a new configuration has cut to no length is worth a mark only if it went wrong.
        telling = (windows["duration"] > 0) | np.isin(status, (_FAIL, _INDETERMINATE))
        masks = {name: mask & telling for name, mask in masks.items()}
        masks["disagreement"] = windows["agrees"] == 0
        for name, mask in masks.items():
            if mask.any():
                period.lanes[name] |= period.slots.touched(starts[mask], windows["time"][mask])
