"""A period of a node's log, judged. `report`, `fleet` and `sync` all take their verdicts from here."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

from gaugenode.monitoring.configured import Interval, absences, unwatched, without
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.period import FieldPeriod
from gaugenode.monitoring.period_verdict import judge_node
from gaugenode.records.log import StoredNode
from gaugenode.records.verdict import Verdict
from gaugenode.store import series
from gaugenode.store.channel_history import node_deployments
from gaugenode.store.channel_period import Asked, ChannelReader
from gaugenode.store.clocks import DAY, Dispute
from gaugenode.store.database import Database
from gaugenode.text import counted, length


@dataclass(frozen=True)
class ChannelPeriod:
    """`away` are the times at which the channel was not configured."""

    period: FieldPeriod
    doubts: list[Doubt]
    away: list[Interval]


@dataclass(frozen=True)
class NodePeriod:
    """`extent` is the period and `logged` that of the whole log, or None where nothing has a date."""

    extent: Interval | None
    logged: Interval | None
    channels: dict[str, ChannelPeriod]

    @property
    def verdict(self) -> Verdict | None:
        return judge_node({name: channel.period.verdict for name, channel in self.channels.items()})


@dataclass(frozen=True)
class _Channels:
    """All that a node has had: when each was `away`, which have had limits, and which only the board's
    default configuration had."""

    away: dict[str, list[Interval]]
    limited: set[str]
    factory: set[str]


def node_period(
    database: Database,
    node: StoredNode,
    *,
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
    recent: bool = False,
    at_most: bool = False,
    zone: tzinfo | None = None,
) -> NodePeriod:
    """An end that is not given is the first deployment or the last retrieval, or else the log's.

    A `recent` period was counted back from now, so it reaches until now if it would end over a day ago. With
    `at_most`, a `since` before the first deployment gives way to that. With a `zone`, there are summaries.
    """
    known, logged = _channels(database, node), _logged(database, node)
    site = node_deployments(database, node.id)
    if at_most and (since or 0) <= (site.start or -math.inf):
        since = None
    if recent and until is None and logged and time.time() - (site.end or logged[1]) > DAY:
        until = time.time()
    asked = Asked(since, until, None, logged, site, zone)
    watching = {name for name in known.limited if channel in (None, name)}
    judged = _judge(database, node.id, known, channel, asked, watching)
    # A channel that had its limits at another time watches nothing in this period.
    idle = {name for name, part in judged.channels.items() if name in watching and not part.period.limited}
    if idle and any(known.away[name] for name in watching - idle):
        judged = _judge(database, node.id, known, channel, asked, watching - idle)
    return judged


def _judge(
    database: Database, node: str, known: _Channels, channel: str | None, asked: Asked, watching: set[str]
) -> NodePeriod:
    """`watching` are the channels that have limits."""
    since, until, logged, site = asked.since, asked.until, asked.logged, asked.site
    # Time in which none of them was configured is unseen, and all of them answer for it.
    nobody = unwatched(known.away[name] for name in watching) if watching else []
    start, end = since, until
    if since is None and nobody and nobody[0][0] == -math.inf and nobody[0][1] < (until or math.inf):
        start = nobody[0][1]  # the log from before the first configuration
    if until is None and channel and nobody and nobody[-1][1] == math.inf and nobody[-1][0] > (start or 0):
        end = nobody[-1][0]  # the one channel that was asked for has been removed
    notices = []
    if since is None and site.start and site.start < (until or math.inf):
        left_out = site.start - (start or (logged[0] if logged else site.start))
        start = site.start
        if site.alarms_before or left_out > DAY:
            alarms = f", with {counted(site.alarms_before, 'alarm')}," if site.alarms_before else ""
            notices.append(f"the {length(left_out)} before the first deployment{alarms} are left out")
    if until is None and site.end:
        end = min(site.end, end or math.inf)
        notices.append("the period ends when the sensor left its site, and it has not been deployed since")
    if site.waiting:
        notices.append("the first deployment has not begun yet")
    extent = _extent(logged, start, end)
    asked = replace(asked, extent=extent)
    dispute = Dispute()
    for _, timeline, boot, _ in database.ranges(node, start, end):
        dispute = dispute.joined(timeline.dispute(boot))

    channels = {}
    for name, away in known.away.items():
        if channel not in (None, name):
            continue
        reader = ChannelReader(
            database, node, name, name in watching, without(away, nobody) if name in watching else away
        )
        period = reader.read(asked if name in watching else replace(asked, since=start))
        period.notices += notices
        last = extent[1] if extent else math.inf
        removed = any(left < last <= back for left, back in away)
        if channel is None and removed and len(known.away) > 1:
            unused = not (period.windows.total() or (extent and without([extent], away)))
            if unused or name in known.factory:
                continue
        if any(dispute):
            reader.try_other_clocks(period, asked, dispute)
        channels[name] = ChannelPeriod(period, reader.doubts, away)
    return NodePeriod(extent, logged, channels)


def _channels(database: Database, node: StoredNode) -> _Channels:
    by_revision: defaultdict[int, list[str]] = defaultdict(list)
    limited = set()
    for instrument, revision in database.instruments(node.id).values():
        by_revision[revision].append(instrument.name)
        if instrument.lower is not None or instrument.upper is not None:
            limited.add(instrument.name)
    statuses = node.status["channels"] if node.status else []
    limited |= {status["name"] for status in statuses if status["verdict"]}
    present = [status["name"] for status in statuses]
    away = absences(database.events(node.id, names=["configuration"]), by_revision, present)
    in_order = dict.fromkeys([*database.channels(node.id), *present])
    configured = {name for revision, names in by_revision.items() if revision for name in names}
    return _Channels({name: away[name] for name in in_order}, limited, set(in_order) - configured - limited)


def _logged(database: Database, node: StoredNode) -> Interval | None:
    """A node that could not write its log has lived on beyond that log's end."""
    logged = series.dated_extent(database, node.id)
    if logged and node.status and node.status["trouble"] and node.status.get("time"):
        return logged[0], max(logged[1], datetime.fromisoformat(node.status["time"]).timestamp())
    return logged


def _extent(logged: Interval | None, since: float | None, until: float | None) -> Interval | None:
    """Time that has not come yet is not missing."""
    first, last = logged or (math.inf, -math.inf)
    start = first if since is None else since
    end = last if until is None else min(until, max(last, time.time()))
    return (start, end) if start <= end else None
