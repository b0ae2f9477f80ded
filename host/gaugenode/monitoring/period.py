"""One channel over a period of its log: shares of time, excursions and gaps (docs/reports.md)."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugenode.monitoring.alarms import AlarmFindings
from gaugenode.monitoring.period_verdict import judge_period
from gaugenode.monitoring.stretches import Block, Column, Stretches
from gaugenode.monitoring.summary import Summary
from gaugenode.monitoring.thinning import SLOTS, Slots, Trace
from gaugenode.records.log import Moment
from gaugenode.records.verdict import Verdict
from gaugenode.records.window_verdict import STATUSES

REMARKS = ("gap", "no-reading", "uncertain", "disagreement", "bench", "off-site")

_MOST_EXCURSIONS = 500
_MOST_REMARKS = 20
_MOST_SETTINGS = 1000
# Uptimes are whole seconds, so less than this between two windows is rounding.
SHORTEST_GAP = 1.5


class Setting(NamedTuple):
    """What a window was judged by. `calibration` is a key; `paper_class` tells if U is from that class.

    A `restated` window was logged under a run that is now void.
    """

    sensor: str
    unit: str
    lower: float | None
    upper: float | None
    calibration: tuple[str, int, int] | None
    mpe: float | None = None
    paper_class: bool = False
    restated: bool = False
    alarms: tuple[str, ...] = ()
    sparse: bool = False

    @classmethod
    def of(cls, instrument: Instrument) -> "Setting":
        lower, upper, mpe = (
            None if end is None else to_float(end)
            for end in (instrument.lower, instrument.upper, instrument.mpe)
        )
        calibration = instrument.in_force.key if instrument.in_force else None
        sensor, restated = instrument.description["sensor"], "restated" in instrument.description
        return cls(
            sensor,
            instrument.unit,
            lower,
            upper,
            calibration,
            mpe,
            instrument.by_paper_class,
            restated,
            tuple(rule[0] for rule in instrument.alarms),
            "sparse" in instrument.description,
        )


@dataclass(frozen=True)
class Excursion:
    """Windows in a row with a sample beyond `limit`. It `failed` if the mean of any of them did."""

    start: Moment
    seconds: float
    peak: float
    limit: float
    unit: str
    failed: bool


class FieldPeriod:
    """Make one with `evaluate_period`.

    `seconds` and `windows` are by status, one of STATUSES; `states` is the seconds in each instrument state.
    `remarks` has the stretches for each of REMARKS; a gap's key is 1 if windows of uncertain time lie in it.
    The key of a stretch in `in_force` is 1 + its place in `settings`, and in `doubts` 1 + the doubt's place.
    In `beyond` it is as in `in_force` above a limit, and the negative of that below one.
    `lanes` tells in which of the `slots` a status, a state or a remark occurs. `traces` are by unit.
    """

    def __init__(self, start: float | None, end: float | None) -> None:
        self.start, self.end = start, end
        self.slots = Slots(start or 0, end or 0)
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.states: defaultdict[str, float] = defaultdict(float)
        self.windows: Counter[str] = Counter()
        self.rejected = self.missed = self.disagreements = 0
        self.settings: list[Setting] = []
        self.in_force = Stretches(_MOST_SETTINGS)
        self.doubts = Stretches(_MOST_SETTINGS)
        self.beyond = Stretches(_MOST_EXCURSIONS)
        self.remarks = {kind: Stretches(_MOST_REMARKS) for kind in REMARKS}
        self.lanes: defaultdict[str, Column] = defaultdict(lambda: np.zeros(SLOTS, bool))
        self.traces: defaultdict[str, Trace] = defaultdict(lambda: Trace(self.slots))
        self.last: Block | None = None  # the last window that was not on the bench
        self.ever_limited = False  # whether the channel has had limits at any time
        self.certain_fails = 0  # failed windows that certainly reach into the period
        self.restarts = 0
        self.missing_end = 0.0  # the seconds of a gap at the end
        self.away_seconds = 0.0  # for which the channel was not configured
        self.excused: float | None = None  # seconds on the bench that do not count against it, if any
        self.unexcused = 0.0
        # Where clocks disagree: by how many seconds, and the verdict if another of them was right.
        self.dispute = 0.0
        self.by_other_clock: str | None = None
        self.summary: Summary | None = None  # in the period's last unit, if it was asked for
        # Where it had alarms: those, and the part of the period in which it had none.
        self.alarms: AlarmFindings | None = None
        self.untimed: FieldPeriod | None = None
        self.has_signs = False  # whether the node has ever found the sensor stuck, or disagreeing
        self.notices: list[str] = []  # further caveats

    @property
    def shares(self) -> dict[str, float]:
        """Of the time off the bench, by status."""
        seconds = {status: self.seconds[status] for status in STATUSES if status != "bench"}
        total = sum(seconds.values())
        return {status: part / total if total else 0.0 for status, part in seconds.items()}

    @property
    def limited(self) -> bool:
        """Whether there is anything to judge by. A gap may hide windows that had limits."""
        if any(setting.lower is not None or setting.upper is not None for setting in self.settings):
            return True
        return self.ever_limited and bool(self.remarks["gap"].count or not self.settings)

    @property
    def last_setting(self) -> Setting | None:
        stretches = self.in_force.listed
        return self.settings[stretches[-1].key - 1] if stretches else None

    @property
    def verdict(self) -> Verdict | None:
        return judge_period(self)

    @property
    def excursions(self) -> list[Excursion]:
        """All of the `beyond.count`, or of very many those that went furthest."""
        found = []
        for stretch in self.beyond.listed:
            setting, over = self.settings[abs(stretch.key) - 1], stretch.key > 0
            peak, limit = (stretch.highest, setting.upper) if over else (stretch.lowest, setting.lower)
            found.append(
                Excursion(
                    stretch.start, stretch.seconds, peak, limit or 0.0, setting.unit, bool(stretch.failed)
                )
            )
        return found
