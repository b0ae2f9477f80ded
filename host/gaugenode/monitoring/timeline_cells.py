"""A channel's windows and the gaps between them, as one unbroken row of cells for the alarms' timers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaugecore import alarms, window
from gaugecore.instrument import Instrument
from gaugenode.monitoring.configured import Interval
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.period import SHORTEST_GAP
from gaugenode.monitoring.stretches import Block, Column
from gaugenode.monitoring.time_on_bench import TimeOnBench
from gaugenode.records.log import StoredEvent

SOUND, FLAWED, UNSEEN, LEFT_OUT = range(4)
_UNBOUNDED = 1e10  # seconds, for a gap that could have had any length
# `start` and `end` are NaN without a date, and `earliest` and `latest` bound them. A cell is `fresh` if the
# timers start anew with it. `instrument` is a place in `Cells.instruments`. A gap has that of the window
# before it, and `following` that of the one after, since either may have been in force.
_COLUMNS = np.dtype(
    [
        *((name, "f8") for name in ("start", "end", "earliest", "latest", "seconds", "uptime")),
        *((name, "f8") for name in ("value", "minimum", "maximum", "expanded")),
        ("instrument", "i8"),
        ("following", "i8"),
        ("kind", "i1"),
        ("fresh", "?"),
        ("doubted", "?"),
    ]
)
_IS_FLAWED = np.array(
    [[alarms.is_flawed(state, flags) for flags in (0, window.EXCURSION)] for state in window.STATES]
)


class Cells(NamedTuple):
    log: str
    boot: int
    instruments: list[Instrument]
    rows: Column


class CellMaker:
    """Makes the cells of blocks that come in the order logged. The time from `origin` is accounted for.

    Unseen time after `until` is no concern of the period's, and takes no seconds. Where `origin` has no
    date, the event that the period `began` with tells whether a restart came before its first window.
    """

    def __init__(
        self,
        origin: float | None,
        until: float,
        doubts: Sequence[Doubt],
        bench: TimeOnBench,
        away: Sequence[Interval],
        began: StoredEvent | None = None,
    ) -> None:
        self._origin, self._until, self._began = origin, until, began
        self._doubts, self._bench, self._away = doubts, bench, away
        self._last: Block | None = None

    def cells(self, block: Block) -> Cells:
        windows = block.windows
        rows = self._of_windows(block)
        # The window before each, which for the first may be of another boot.
        before = np.concatenate([self._last.windows if self._last else windows[:1], windows[:-1]])
        seconds = (windows["uptime"] - windows["duration"] - before["uptime"]).astype(float)
        if self._last is None:
            before[0]["time"] = before[0]["earliest"] = math.nan if self._origin is None else self._origin
            first = (
                windows[0]["latest" if math.isnan(windows[0]["time"]) else "time"] - windows[0]["duration"]
            )
            restarted = self._began and (self._began.log != block.log or self._began.boot < block.boot)
            seconds[0] = np.nan_to_num(first - before[0]["time"], nan=_UNBOUNDED if restarted else 0)
        elif (self._last.log, self._last.boot) != (block.log, block.boot):
            longest = windows[0]["latest"] - windows[0]["duration"] - before[0]["earliest"]
            then, now = self._last.by_chip, block.by_chip
            if then and now and (self._last.log, then[0]) == (block.log, now[0]):
                longest = np.fmin(longest, now[1] - then[1] + seconds[0])
            seconds[0] = max(np.nan_to_num(longest, nan=_UNBOUNDED), 2 * SHORTEST_GAP)
        places = np.flatnonzero(seconds > SHORTEST_GAP)
        if len(places):
            following = windows[places]
            ends = (following[name] - following["duration"] for name in ("time", "latest"))
            gaps = self._gaps(before[places], seconds[places], *ends)
            gaps["following"] = following["instrument"]
            rows = np.insert(rows, places, gaps)
        self._last = block._replace(windows=windows[-1:])
        return Cells(block.log, block.boot, block.instruments, self._clipped(rows))

    def closing(self, end: float | None) -> Cells | None:
        """The gap from the last window to the period's `end`, if there is one."""
        if self._last is None or end is None:
            return None
        log, boot, instruments, last, _ = self._last
        seconds = end - np.where(np.isnan(last["time"]), last["earliest"], last["time"])
        sample_period = instruments[last["instrument"][0]].description.get("period_ms", 0) / 1000
        if not seconds[0] > SHORTEST_GAP + sample_period:
            return None
        return Cells(log, boot, instruments, self._gaps(last, seconds, np.array([end]), np.array([end])))

    def _of_windows(self, block: Block) -> Column:
        windows = block.windows
        rows = np.zeros(len(windows), _COLUMNS)
        for name in ("value", "minimum", "maximum", "expanded", "instrument", "latest"):
            rows[name] = windows[name]
        rows["following"] = windows["instrument"]
        rows["seconds"], rows["end"] = windows["duration"], windows["time"]
        for name, source in (("start", "time"), ("earliest", "earliest"), ("uptime", "uptime")):
            rows[name] = windows[source] - windows["duration"]
        on_bench, excused = block.on_bench(self._bench)
        unseen = on_bench | block.off_site | np.isnan(windows["value"])
        rows["kind"][_IS_FLAWED[windows["state"], windows["flags"] & window.EXCURSION]] = FLAWED
        rows["kind"][unseen] = UNSEEN
        rows["kind"][excused] = LEFT_OUT
        for doubt in self._doubts:
            # The error that was found later may have been there already.
            covered = block.covered(doubt, ~unseen)
            rows["expanded"][covered] = np.maximum(rows["expanded"], windows["expanded"] + doubt.error)[
                covered
            ]
            rows["doubted"] |= covered
        return rows

    def _gaps(self, before: Column, seconds: Column, ends: Column, latest: Column) -> Column:
        gaps = np.zeros(len(seconds), _COLUMNS)
        gaps["kind"], gaps["seconds"], gaps["end"], gaps["latest"] = UNSEEN, seconds, ends, latest
        gaps["start"], gaps["uptime"] = before["time"], -1
        gaps["earliest"] = before["earliest"]
        gaps["instrument"] = gaps["following"] = before["instrument"]
        for left, back in self._away:
            absent = np.nan_to_num(np.minimum(gaps["end"], back) - np.maximum(gaps["start"], left)).clip(0)
            gaps["seconds"] -= absent
            gaps["fresh"] |= absent > 0
        gaps["kind"][gaps["seconds"] <= SHORTEST_GAP] = LEFT_OUT
        return gaps

    def _clipped(self, rows: Column) -> Column:
        late = (rows["kind"] == UNSEEN) & (rows["end"] > self._until)
        rows["seconds"][late] = (rows["seconds"][late] - (rows["end"][late] - self._until)).clip(0)
        rows["kind"][late & (rows["seconds"] == 0)] = LEFT_OUT
        rows["end"][late] = np.fmax(rows["start"][late], self._until)
        return rows
