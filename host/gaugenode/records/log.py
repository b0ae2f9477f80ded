"""What the database holds, as plain values. Times are UTC Unix seconds; values are in the channel's unit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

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

    def channel_status(self, name: str) -> dict[str, Any] | None:
        """At the last complete sync."""
        channels = self.status["channels"] if self.status else []
        return next((status for status in channels if status["name"] == name), None)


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
