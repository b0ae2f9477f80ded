"""What the database holds, as plain values. Times are UTC Unix seconds; values are in the channel's unit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gaugecore import run as core_run
from gaugecore.calibration import Calibration
from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugecore.sums import Sums
from gaugenode.text import iso_time

# Where a restored flash has made a log go on a second time, that branch's name is the log's, this and more.
BRANCH_MARK = "+"


@dataclass(frozen=True)
class StoredNode:
    """`status` is what `gaugenode status --json` gave at the last complete sync, if there was one."""

    id: str
    name: str
    board: str
    simulated: bool
    firmware: str
    last_sync: float | None
    status: dict[str, Any] | None
    windows: int
    lost: int

    @property
    def label(self) -> str:
        return self.name or self.id


class Moment(NamedTuple):
    """When something happened. `time` is None for "time uncertain", and a bound is None where unknown."""

    time: float | None
    earliest: float | None
    latest: float | None

    def as_json(self) -> dict[str, str | None]:
        return {key: None if time is None else iso_time(time) for key, time in self._asdict().items()}


class StoredWindow(NamedTuple):
    """A window that ended at `end`, after `duration` seconds.

    `value` to `flags` are the host's, worked out from `sums`; `agrees` tells whether the node's were the
    same. `verdict` is "pass" only where both say so. `instrument` has the unit, limits and calibration.
    """

    log: str
    seq: int
    boot: int
    uptime: int
    end: Moment
    duration: int
    instrument: Instrument
    revision: int
    sums: Sums
    rejected: int
    missed: int
    value: float | None
    minimum: float | None
    maximum: float | None
    U: float | None
    p_conform: float | None
    state: str
    verdict: str | None
    flags: int
    agrees: bool
    node_U: float | None
    node_state: str
    node_verdict: str | None


class StoredEvent(NamedTuple):
    log: str
    seq: int
    boot: int
    uptime: int
    moment: Moment
    name: str
    details: dict[str, Any]


class RunReading(NamedTuple):
    """`pass_number` is 0 in a repeat series, which is all that a check or a capability series has."""

    pass_number: int
    direction: str
    reference: float
    reading: float


class CheckResult(NamedTuple):
    """A check as the node judged it. `reference` is in billionths."""

    reference: int
    deviation: float
    tolerance: float
    passed: bool


@dataclass(frozen=True)
class StoredRun:
    """A calibration, check or capability series.

    `instrument` is the channel as found. `result` is the node's own, as in docs/formats.md; `calibration`
    and `check` read it. `notes` may hold the texts "operator", "conditions", "standard", "customer" and
    "reference_channel", and the details of the standard. `boot` and `uptime` are of the run's end.
    `cut_short` marks a calibration that the node logged but, losing power just then, never put in force.
    `reference_failed` marks a run whose reference channel a later run has put in doubt for that time.
    """

    id: int
    node: StoredNode
    log: str
    seq: int
    kind: str
    time: int
    instrument: Instrument
    points: list[core_run.Point]
    reference_limit: int  # the reference's half-width, in billionths
    notes: dict[str, str]
    result: dict[str, Any]
    cut_short: bool = False
    boot: int = 0
    uptime: int = 0
    reference_failed: bool = False

    @property
    def channel(self) -> str:
        return self.instrument.name

    @property
    def unit(self) -> str:
        return self.instrument.unit

    @property
    def number(self) -> str:
        """Names the run the same in every database, as `id` does not."""
        return f"{self.node.id}-{self.stem}-{self.seq}"

    @property
    def stem(self) -> str:
        """Its log as the node names it, which knows nothing of branches."""
        return self.log.partition(BRANCH_MARK)[0]

    @property
    def calibration(self) -> Calibration | None:
        """What a calibration found, whether or not it came into force. None for other runs."""
        if self.kind != "calibration":
            return None
        return Calibration(
            self.result | {"log": self.stem, "run": self.seq, "time": self.time, "due": self.due}
        )

    @property
    def in_force(self) -> Calibration | None:
        """The calibration that this run put in force."""
        return None if self.cut_short else self.calibration

    @property
    def check(self) -> CheckResult | None:
        if self.kind != "check":
            return None
        result = self.result
        return CheckResult(
            self.points[-1].reference, result["deviation"], result["tolerance"], result["passed"]
        )

    @property
    def reference_half_width(self) -> float:
        return to_float(self.reference_limit)

    @property
    def mpe(self) -> float | None:
        return None if self.instrument.mpe is None else to_float(self.instrument.mpe)

    @property
    def due(self) -> int | None:
        days: int = self.instrument.description["valid_days"]
        return self.time + 86400 * days if self.kind == "calibration" and not self.cut_short else None

    @property
    def as_left(self) -> Instrument:
        """The channel with the correction that this run left in force."""
        if self.kind != "calibration" or self.cut_short:
            return self.instrument
        return self.instrument.with_correction(self.result["correction"])

    @property
    def adjusted(self) -> bool:
        """Whether the run changed the correction, so that as-found and as-left differ."""
        return self.as_left.correction != self.instrument.correction

    @property
    def resolution(self) -> float:
        return core_run.coarsest_step(self.as_left, self.points)

    def readings(self, *, as_found: bool = False) -> list[RunReading]:
        instrument = self.instrument if as_found else self.as_left
        return [
            RunReading(
                point.pass_number,
                "down" if point.down else "up",
                to_float(point.reference),
                to_float(instrument.mean(point.sums)),
            )
            for point in self.points
        ]
