"""Gathering a node's field report from the database."""

import math
from collections import Counter
from datetime import UTC, tzinfo

from gaugenode.errors import GaugeError
from gaugenode.monitoring.field_facts import ChannelReport, FieldReport
from gaugenode.monitoring.history import histories
from gaugenode.monitoring.period import FieldPeriod
from gaugenode.records.log import StoredEvent
from gaugenode.records.run import StoredRun
from gaugenode.store.channel_history import node_deployments
from gaugenode.store.database import Database
from gaugenode.store.periods import node_period
from gaugenode.text import iso_time

_MOST_EVENTS_OF_A_KIND = 20
_MOST_MARKS = 2000
_SHOWN_ELSEWHERE = ("note", "acknowledge", "alarm-cleared")
_NOTABLE_CLOCK_STEP_MS = 60_000


def field_report(
    database: Database,
    node: str | None = None,
    *,
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
    recent: bool = False,
    zone: tzinfo = UTC,
) -> FieldReport:
    """For a node, by id or name, or the only one. The period is in UTC Unix seconds; by default, from
    the first deployment to the last retrieval, or else all. Its days are those of `zone`.

    Say `recent` if `since` was counted back from now: a log that ended over a day ago then does not pass.
    """
    stored = database.node(node)
    names = database.channels(stored.id)
    if not names:
        raise GaugeError(f"{stored.label} has logged nothing yet; let it run a while, then `gaugenode sync`")
    channel = channel and database.present_names(stored.id).get(channel, channel)
    if channel is not None and channel not in names:
        raise GaugeError(f"{stored.label} has no channel '{channel}'; it has {', '.join(names)}")
    judged = node_period(
        database, stored, channel=channel, since=since, until=until, recent=recent, zone=zone
    )
    if not any(part.period.windows.total() for part in judged.channels.values()):
        logged = judged.logged
        dates = f"; its log runs from {iso_time(logged[0])} to {iso_time(logged[1])}" if logged else ""
        what = "nothing" if channel is None else f"nothing of channel '{channel}'"
        when = "while it was deployed" if since is None and until is None else "in that period"
        raise GaugeError(f"{stored.label} logged {what} {when}{dates}")
    reports = []
    remarks = [
        one for one in database.remarks(stored.id) if channel is None or one.channel in (None, channel)
    ]
    for name, part in judged.channels.items():
        runs = database.runs(stored.id, name)
        calibration = _in_force(part.period, runs, until)
        own = [one for one in remarks if one.channel in (None, name)]
        reports.append(ChannelReport(name, part.period, runs, part.doubts, calibration, part.away, own))
    start, end = judged.extent or (-math.inf, math.inf)
    deployed = node_deployments(database, stored.id).start
    # The event of a deployment lies at the very start of its period.
    first = start - 1 if since is None and deployed == start else since
    events, counts, resets = _events(database, stored.id, channel, first, until)
    remarks = [
        one
        for one in remarks
        if one.kind in ("note", "swap", "acknowledge")
        and start <= one.facts.get("about", one.time) <= (math.inf if until is None else end)
    ]
    return FieldReport(
        stored, judged.extent, reports, events, counts, resets, database.damaged_bytes(stored.id), remarks
    )


def _in_force(period: FieldPeriod, runs: list[StoredRun], until: float | None) -> StoredRun | None:
    """The latest calibration, unless a window logged after it names another, or none."""
    calibrations = {run.in_force.key: run for history in histories(runs) for run in history if run.in_force}
    made = [run for run in calibrations.values() if until is None or run.time <= until]
    latest = made[-1] if made else None
    if period.last is None:
        return latest
    log, _, instruments, (window,), _ = period.last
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
        if event.name in _SHOWN_ELSEWHERE:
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
