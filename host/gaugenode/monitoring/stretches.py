"""A channel's windows as columns, and the unbroken stretches of them that have something in common."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaugecore import window
from gaugecore.instrument import Instrument
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.time_on_bench import Span, TimeOnBench
from gaugenode.records.log import Moment
from gaugenode.records.window_verdict import STATUSES, window_status

Column = NDArray[Any]

# `instrument` is a place in `Block.instruments`, and `state` and `verdict` are places in gaugecore.window's
# tuples. NaN stands for None: in `value` to `expanded` without samples, in `time` to `latest` as in a Moment.
STORED = [
    *((name, "i8") for name in ("uptime", "seq", "instrument", "duration", "rejected", "missed")),
    *((name, "f8") for name in ("value", "minimum", "maximum", "expanded")),
    *((name, "i1") for name in ("state", "verdict", "agrees")),
    ("flags", "i2"),
]
# `window_status` for all its arguments, so that whole columns can be looked up in it.
_STATUS_TABLE = np.array(
    [
        STATUSES.index(window_status(verdict, *conditions))
        for verdict in window.VERDICTS
        for conditions in product((False, True), repeat=4)
    ]
).reshape(-1, 2, 2, 2, 2)


class Block(NamedTuple):
    """Some windows of one boot, in the order logged. Either all have a time, or none has.

    `by_chip` is the first boot that a DS3231 joins this one to, with the seconds since that one began.
    """

    log: str
    boot: int
    instruments: list[Instrument]
    windows: Column
    by_chip: tuple[int, float] | None = None

    def within(self, spans: Sequence[Span], after: int) -> Column:
        """Which windows end in any of `spans`, at least `after` seconds from its start."""
        uptime = self.windows["uptime"]
        inside = np.zeros(len(uptime), bool)
        for span in spans:
            if (span.log, span.boot) == (self.log, self.boot):
                inside |= (span.start + after <= uptime) & (uptime <= span.end)
        return inside

    @property
    def off_site(self) -> Column:
        return np.asarray(self.windows["flags"] & window.OFF_SITE != 0)

    def on_bench(self, bench: TimeOnBench) -> tuple[Column, Column]:
        """Which windows were on the bench, and which of those are excused. After a retrieval, none is."""
        on_bench = (self.windows["flags"] & window.IN_SERVICE != 0) | self.within(bench.pauses, 1)
        on_bench &= ~self.off_site
        return on_bench, on_bench & self.within(bench.excused, 0)

    def statuses(self, in_doubt: Column, on_bench: Column) -> Column:
        """Each window's place in STATUSES."""
        conditions = np.array([~np.isnan(self.windows["value"]), in_doubt, on_bench, self.off_site], int)
        return np.asarray(_STATUS_TABLE[self.windows["verdict"], *conditions])

    def covered(self, doubt: Doubt, passes: Column) -> Column:
        """Which of the `passes` are in doubt.

        Of one instrument's, those are an unbroken row, so a few of them usually tell for all.
        """
        covered = np.zeros(len(passes), bool)
        for instrument in np.unique(self.windows["instrument"][passes]):
            places = np.flatnonzero(passes & (self.windows["instrument"] == instrument)).tolist()
            before_failure = int(np.searchsorted(self.windows["seq"][places], doubt.until.seq)) - 1
            samples = [self._reached_by(doubt, places[at]) for at in (0, before_failure, -1)]
            if any(samples):
                covered[places] = all(samples) or [self._reached_by(doubt, place) for place in places]
        return covered

    def _reached_by(self, doubt: Doubt, place: int) -> bool:
        row = self.windows[place]
        end = _moment([float(row[name]) for name in Moment._fields])
        return doubt.reaches(self.instruments[row["instrument"]], self.log, int(row["seq"]), end)


@dataclass
class Stretch:
    """`lowest` and `highest` are of its samples, and `failed` counts its windows with that verdict.

    `key` tells what the windows have in common, and `weight` ranks the stretch among those of its kind.
    """

    start: Moment
    end: Moment
    seconds: float
    windows: int = 0
    lowest: float = math.nan
    highest: float = math.nan
    failed: int = 0
    key: int = 0
    weight: float = 0.0


class Stretches:
    """Counts them all, and keeps the `most` weightiest, so that memory is bounded."""

    def __init__(self, most: int) -> None:
        self.count = 0
        self.seconds = 0.0
        self._most = most
        self._kept: list[tuple[float, int, Stretch]] = []
        self._open: Stretch | None = None

    @property
    def listed(self) -> list[Stretch]:
        """In the order logged."""
        return [stretch for _, _, stretch in sorted(self._kept, key=lambda entry: -entry[1])]

    def add(self, stretch: Stretch) -> None:
        self.count += 1
        self.seconds += stretch.seconds
        push = heapq.heappush if len(self._kept) < self._most else heapq.heappushpop
        push(self._kept, (stretch.weight or stretch.seconds, -self.count, stretch))

    def follow(
        self, windows: Column, keys: Column, joined: Column, failed: Column, weights: Column | None = None
    ) -> None:
        """Take the next windows. Those in a row that are `joined` to the one before, and have the same key
        other than 0, are a stretch. Its weight is the largest of `weights`, or else its length."""
        if self._open and not (joined[0] and keys[0] == self._open.key):
            self.close()
        if not keys.any():
            return
        firsts = np.flatnonzero(np.concatenate([[True], (keys[1:] != keys[:-1]) | ~joined[1:]]))
        lasts = np.append(firsts[1:], len(keys)) - 1
        columns = [
            *(windows[name][firsts] - windows["duration"][firsts] for name in Moment._fields),
            *(windows[name][lasts] for name in Moment._fields),
            np.add.reduceat(windows["duration"], firsts),
            lasts - firsts + 1,
            np.fmin.reduceat(windows["minimum"], firsts),
            np.fmax.reduceat(windows["maximum"], firsts),
            np.add.reduceat(failed, firsts, dtype=int),
            keys[firsts].astype(int),
            np.zeros(len(firsts)) if weights is None else np.fmax.reduceat(weights, firsts),
        ]
        wanted = keys[firsts] != 0
        rows = zip(*(column[wanted].tolist() for column in columns), strict=True)
        for place, row in zip(firsts[wanted].tolist(), rows, strict=True):
            stretch = Stretch(_moment(row[:3]), _moment(row[3:6]), *row[6:])
            if self._open and place == 0:
                stretch, self._open = _joined(self._open, stretch), None
            self.close()
            self._open = stretch
        if not keys[-1]:
            self.close()

    def close(self) -> None:
        if self._open:
            self.add(self._open)
        self._open = None


def _moment(times: Sequence[float]) -> Moment:
    return Moment._make([None if math.isnan(time) else time for time in times])


def _joined(a: Stretch, b: Stretch) -> Stretch:
    return Stretch(
        a.start,
        b.end,
        a.seconds + b.seconds,
        a.windows + b.windows,
        float(np.fmin(a.lowest, b.lowest)),
        float(np.fmax(a.highest, b.highest)),
        a.failed + b.failed,
        a.key,
        max(a.weight, b.weight),
    )
