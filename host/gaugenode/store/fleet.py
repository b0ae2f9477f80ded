"""All the nodes in a database, each with its last status and the verdict on its recent log."""

import time

from gaugenode.monitoring.fitness import present_state
from gaugenode.monitoring.fleet import PERIOD_DAYS, STALE_DAYS, FleetChannel, Recent, survey_fleet
from gaugenode.records.log import StoredNode
from gaugenode.store import series
from gaugenode.store.clocks import DAY
from gaugenode.store.database import Database
from gaugenode.store.periods import node_period


def fleet(
    database: Database,
    *,
    since: float | None = None,
    recent: bool = False,
    stale_days: float = STALE_DAYS,
    now: float | None = None,
) -> list[FleetChannel]:
    """Every channel, worst first. `since` and `recent` are as for `field_report`.

    By default the period is the 30 days before each node's last sync, or as much of them as it has logged.
    """
    now = time.time() if now is None else now
    nodes = database.nodes()
    periods = {node.id: _recent(database, node, since, recent, now) for node in nodes}
    return survey_fleet(nodes, now, stale_days, periods)


def _recent(
    database: Database, node: StoredNode, since: float | None, recent: bool, now: float
) -> dict[str, Recent]:
    if node.status is None or node.last_sync is None or not node.windows:
        return {}
    by_default = since is None
    if since is None:
        since = min(now, node.last_sync) - PERIOD_DAYS * DAY
        logged = series.dated_extent(database, node.id)
        if logged is None or since <= logged[0]:
            since = None
    judged = node_period(database, node, since=since, recent=recent, at_most=by_default)
    untold = {one.channel for one in database.remarks(node.id, untold=True) if one.kind == "void"}
    statuses = {status["name"]: status for status in node.status["channels"]}
    return {
        name: Recent(
            channel.period.verdict,
            channel.period.beyond.count,
            judged.extent,
            present_state(statuses[name], channel.doubts) if name in statuses else None,
            name in untold,
            channel.period.alarms,
        )
        for name, channel in judged.channels.items()
    }
