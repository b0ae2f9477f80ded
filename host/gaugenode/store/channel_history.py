"""What a database knows of one channel's whole past: passes in doubt, time on the bench, and drift."""

from dataclasses import replace

from gaugecore.window import IN_SERVICE, SUSPECT
from gaugenode.monitoring import deployment
from gaugenode.monitoring.doubt import Doubt, Place, Sign, find_doubts, with_periods
from gaugenode.monitoring.drift import ChannelDrift, present_drift
from gaugenode.monitoring.fitness import find_unfit
from gaugenode.monitoring.time_on_bench import EVENTS, Span, TimeOnBench, time_on_bench
from gaugenode.records.log import StoredNode
from gaugenode.store.database import Database


def channel_doubts(database: Database, node: str, channel: str) -> list[Doubt]:
    """The stretches before each failure, and then those in which the instrument was known to be unfit."""
    runs = database.runs(node, channel)
    events = (
        list(database.events(node, names=("calibration", "check", "configuration", "swap"))) if runs else []
    )
    instruments = [instrument for instrument, _ in database.instruments(node, channel).values()]
    return find_doubts(runs, events) + find_unfit(runs, events, instruments) + _signs(database, node, channel)


def _signs(database: Database, node: str, channel: str) -> list[Doubt]:
    """Each stretch from a sensor's last sound window to the one in which the node found it lying."""
    query = "SELECT seq FROM windows WHERE boot = ? AND uptime > ? ORDER BY uptime, seq LIMIT 1"
    logs = {log: (timeline, boots) for log, timeline, boots in database.timelines(node)}
    doubts = []
    for event in database.events(node, names=SUSPECT):
        details = event.details
        if details["channel"] != channel:
            continue
        (timeline, boots), (first_boot, uptime) = logs[event.log], details["since"]
        later = (
            database.connection.execute(query, (boot, uptime if number == first_boot else -1)).fetchone()
            for boot, number, _ in boots
            if number >= first_boot
        )
        (seq,) = next(filter(None, later), (event.seq,))
        until = Place(event.log, event.seq, round(event.moment.time or event.moment.latest or 0))
        began = (
            timeline.moment(first_boot, uptime).time if any(one[1] == first_boot for one in boots) else None
        )
        sign = Sign(channel, event.name, details.get("other"), details.get("difference", 0.0))
        doubts.append(Doubt((), Place(event.log, seq, round(began or until.time)), until, sign=sign))
    return doubts


def passes_in_doubt(
    database: Database, node: str, channel: str, since: float | None = None, until: float | None = None
) -> list[Doubt]:
    """Each stretch that a failed check or calibration of the channel puts in doubt, oldest first.

    Its `periods` are the passes logged in it, or only those of a period as `Database` takes one.
    """
    doubts = channel_doubts(database, node, channel)
    if doubts:
        doubts = with_periods(doubts, database.windows(node, channel, since, until))
    # After a failure, a node seldom logs a pass.
    return [doubt for doubt in doubts if doubt.periods or not doubt.state]


def channels_of_note(database: Database, node: StoredNode) -> list[str]:
    """Those that the node has now, and past ones with a run: not a first configuration's leftovers."""
    present = (
        [status["name"] for status in node.status["channels"]] if node.status else database.channels(node.id)
    )
    return list(dict.fromkeys([*present, *(run.channel for run in database.runs(node.id))]))


def channel_drift(
    database: Database, node: StoredNode, channel: str, mpe: float | None = None, since: float | None = None
) -> ChannelDrift:
    """The drift of the channel's present sensor, from its runs after `since`, and all its passes in doubt.

    `mpe` defaults to the channel's at the last sync.
    """
    doubts = passes_in_doubt(database, node.id, channel)
    return present_drift(node, channel, database.runs(node.id, channel), doubts, mpe, since)


def bench_time(database: Database, node: str, channel: str) -> TimeOnBench:
    """Over the whole log, since a stretch on the bench may reach beyond a period."""
    instruments = database.instruments(node, channel)
    index = "INDEXED BY windows_on_the_bench" if database.version > 1 else ""
    query = f"""
        SELECT uptime - duration, uptime, instrument FROM windows {index}
        WHERE boot = ? AND flags & {IN_SERVICE}"""
    flagged = [
        Span(log, number, start, end)
        for log, _, boots in database.timelines(node)
        for boot, number, _ in boots
        for start, end, instrument in database.connection.execute(query, (boot,))
        if instrument in instruments
    ]
    if not flagged:
        return TimeOnBench()
    return time_on_bench(channel, flagged, database.events(node, names=EVENTS), database.runs(node))


def node_deployments(database: Database, node: str) -> deployment.Deployments:
    logs = [log for log, _, _ in database.timelines(node)]
    found = deployment.deployments(database.events(node, names=deployment.EVENTS), logs[0] if logs else "")
    return found if found.away is None or found.away.log == logs[-1] else replace(found, away=None)
