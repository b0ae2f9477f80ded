"""The facts of a node's field report, gathered from the database."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gaugenode.errors import GaugeError
from gaugenode.monitoring.configured import Interval
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.history import histories
from gaugenode.monitoring.period import RULE, FieldPeriod
from gaugenode.monitoring.period_verdict import judge_node
from gaugenode.records.log import StoredEvent, StoredNode, StoredRun
from gaugenode.records.verdict import Verdict, verdict_json
from gaugenode.store.database import Database
from gaugenode.store.periods import node_period
from gaugenode.text import iso_time

_MOST_EVENTS_OF_A_KIND = 20
_MOST_MARKS = 2000
_NOTABLE_CLOCK_STEP_MS = 60_000


@dataclass(frozen=True)
class ChannelReport:
    """`calibration` is the one in force at the end, if there was one and the database has its run.

    `away` are the times at which the channel was not configured.
    """

    name: str
    period: FieldPeriod
    runs: list[StoredRun]
    doubts: list[Doubt]
    calibration: StoredRun | None
    away: Sequence[Interval] = ()

    @property
    def changes(self) -> list[tuple[float, str]]:
        """When in the period the channel was "added" or "removed"."""
        start, end = self.period.start, self.period.end
        if start is None or end is None:
            return []
        changes = [change for left, back in self.away for change in ((left, "removed"), (back, "added"))]
        return [
            (time, what) for time, what in changes if start < time < end or (time, what) == (end, "removed")
        ]

    def as_json(self) -> dict[str, Any]:
        period = self.period
        return {
            "name": self.name,
            **verdict_json(period.verdict),
            "shares": period.shares,
            "seconds": dict(period.seconds),
            "windows": period.windows.total(),
            "disagreements": period.disagreements,
            "gaps": period.remarks["gap"].count,
            "excursion_count": period.beyond.count,
            "excursions": [vars(item) | {"start": item.start.as_json()} for item in period.excursions],
            "calibration": self.calibration.number if self.calibration else None,
            "changes": [{"time": iso_time(time), "change": what} for time, what in self.changes],
        }


@dataclass(frozen=True)
class FieldReport:
    """`extent` is the period, None if no window has a date.

    `events` are the first few of each name, and `event_counts` counts them all. `resets` are the times of
    the dated ones. The node's `lost` windows and the `damaged_bytes` are of its whole log.
    """

    node: StoredNode
    extent: tuple[float, float] | None
    channels: list[ChannelReport]
    events: list[StoredEvent]
    event_counts: Counter[str]
    resets: list[float]
    damaged_bytes: int

    @property
    def verdict(self) -> Verdict | None:
        return judge_node({channel.name: channel.period.verdict for channel in self.channels})

    def as_json(self) -> dict[str, Any]:
        since, until = map(iso_time, self.extent) if self.extent else (None, None)
        return {
            "node": self.node.id,
            "simulated": self.node.simulated,
            "since": since,
            "until": until,
            **verdict_json(self.verdict),
            "rule": RULE,
            "resets": self.event_counts["reset"],
            "lost": self.node.lost,
            "damaged_bytes": self.damaged_bytes,
            "channels": [channel.as_json() for channel in self.channels],
        }


def field_report(
    database: Database,
    node: str | None = None,
    *,
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
    recent: bool = False,
) -> FieldReport:
    """For a node, by id or name, or the only one. The period is in UTC Unix seconds; by default, all.

    Say `recent` if `since` was counted back from now: a log that ended over a day ago then does not pass.
    """
    stored = database.node(node)
    names = database.channels(stored.id)
    if not names:
        raise GaugeError(f"{stored.label} has logged nothing yet; let it run a while, then `gaugenode sync`")
    if channel is not None and channel not in names:
        raise GaugeError(f"{stored.label} has no channel '{channel}'; it has {', '.join(names)}")
    judged = node_period(database, stored, channel=channel, since=since, until=until, recent=recent)
    if not any(part.period.windows.total() for part in judged.channels.values()):
        logged = judged.logged
        dates = f"; its log runs from {iso_time(logged[0])} to {iso_time(logged[1])}" if logged else ""
        what = "nothing" if channel is None else f"nothing of channel '{channel}'"
        raise GaugeError(f"{stored.label} logged {what} in that period{dates}")
    reports = []
    for name, part in judged.channels.items():
        runs = database.runs(stored.id, name)
        calibration = _in_force(part.period, runs, until)
        reports.append(ChannelReport(name, part.period, runs, part.doubts, calibration, part.away))
    events, counts, resets = _events(database, stored.id, channel, since, until)
    return FieldReport(
        stored, judged.extent, reports, events, counts, resets, database.damaged_bytes(stored.id)
    )


def _in_force(period: FieldPeriod, runs: list[StoredRun], until: float | None) -> StoredRun | None:
    """The latest calibration, unless a window logged after it names another, or none."""
    calibrations = {run.in_force.key: run for history in histories(runs) for run in history if run.in_force}
    made = [run for run in calibrations.values() if until is None or run.time <= until]
    latest = made[-1] if made else None
    if period.last is None:
        return latest
    log, _, instruments, (window,) = period.last
    if latest and (window["seq"] < latest.seq if log == latest.log else window["latest"] < latest.time):
        return latest
    named = instruments[window["instrument"]].in_force
    return calibrations.get(named.key) if named else None


def _events(
    database: Database, node: str, channel: str | None, since: float | None, until: float | None
) -> tuple[list[StoredEvent], Counter[str], list[float]]:
    events: list[StoredEvent] = []
    resets: list[float] = []
    counts: Counter[str] = Counter()
    for event in database.events(node, since, until):
        if channel is not None and event.details.get("channel", channel) != channel:
            continue
        if event.name == "clock" and abs(event.details.get("step_ms") or 0) < _NOTABLE_CLOCK_STEP_MS:
            continue
        if event.name == "boot" and event.boot > 1:
            event = event._replace(name="reset")
            if event.moment.time is not None and len(resets) < _MOST_MARKS:
                resets.append(event.moment.time)
        counts[event.name] += 1
        if counts[event.name] <= _MOST_EVENTS_OF_A_KIND:
            events.append(event)
    return events, counts, resets
