"""A period of a node's log, judged. `report`, `fleet` and `sync` all take their verdicts from here."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from gaugenode.monitoring.configured import Interval, absences, unwatched, without
from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.period import FieldPeriod
from gaugenode.monitoring.period_reader import evaluate_period
from gaugenode.monitoring.period_verdict import judge_node
from gaugenode.records.log import StoredNode
from gaugenode.records.verdict import Verdict
from gaugenode.store import series
from gaugenode.store.channel_history import bench_time, channel_doubts
from gaugenode.store.clocks import DAY, Dispute
from gaugenode.store.database import Database

_NOTABLE_DISPUTE = 60  # seconds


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


class _Asked(NamedTuple):
    channel: str | None
    since: float | None
    until: float | None


def node_period(
    database: Database,
    node: StoredNode,
    *,
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
    recent: bool = False,
) -> NodePeriod:
    """An end that is not given is the log's. A `recent` period was counted back from now, so it reaches
    until now if the log ended over a day ago."""
    known, logged = _channels(database, node), _logged(database, node)
    if recent and until is None and logged and time.time() - logged[1] > DAY:
        until = time.time()
    asked = _Asked(channel, since, until)
    watching = {name for name in known.limited if channel in (None, name)}
    judged = _judge(database, node.id, known, logged, asked, watching)
    # A channel that had its limits at another time watches nothing in this period.
    idle = {name for name, part in judged.channels.items() if name in watching and not part.period.limited}
    if idle and any(known.away[name] for name in watching - idle):
        judged = _judge(database, node.id, known, logged, asked, watching - idle)
    return judged


def _judge(
    database: Database,
    node: str,
    known: _Channels,
    logged: Interval | None,
    asked: _Asked,
    watching: set[str],
) -> NodePeriod:
    """`watching` are the channels that have limits."""
    channel, since, until = asked
    # Time in which none of them was configured is unseen, and all of them answer for it.
    nobody = unwatched(known.away[name] for name in watching) if watching else []
    start, end = since, until
    if since is None and nobody and nobody[0][0] == -math.inf and nobody[0][1] < (until or math.inf):
        start = nobody[0][1]  # the log from before the first configuration
    if until is None and channel and nobody and nobody[-1][1] == math.inf and nobody[-1][0] > (start or 0):
        end = nobody[-1][0]  # the one channel that was asked for has been removed
    extent = _extent(logged, start, end)
    dispute = Dispute()
    for _, timeline, boot, _ in database.ranges(node, start, end):
        dispute = dispute.joined(timeline.dispute(boot))

    channels = {}
    for name, away in known.away.items():
        if channel not in (None, name):
            continue
        reader = _ChannelReader(
            database, node, name, name in watching, without(away, nobody) if name in watching else away
        )
        period = reader.read(since if name in watching else start, until, extent)
        last = extent[1] if extent else math.inf
        removed = any(left < last <= back for left, back in away)
        if channel is None and removed and len(known.away) > 1:
            unused = not (period.windows.total() or (extent and without([extent], away)))
            if unused or name in known.factory:
                continue
        if any(dispute):
            reader.try_other_clocks(period, since, until, extent, dispute)
        channels[name] = ChannelPeriod(period, reader.doubts, away)
    return NodePeriod(extent, logged, channels)


class _ChannelReader:
    def __init__(
        self,
        database: Database,
        node: str,
        name: str,
        limited: bool,
        away: list[Interval],
    ) -> None:
        self._database, self._node, self._name = database, node, name
        self._limited, self._away = limited, away
        self._bench = bench_time(database, node, name)
        self.doubts = channel_doubts(database, node, name)

    def read(self, since: float | None, until: float | None, extent: Interval | None) -> FieldPeriod:
        blocks = series.blocks(self._database, self._node, self._name, since, until)
        period = evaluate_period(blocks, extent, since, until, self.doubts, self._bench, self._away)
        period.ever_limited = self._limited
        return period

    def try_other_clocks(
        self,
        period: FieldPeriod,
        since: float | None,
        until: float | None,
        extent: Interval | None,
        dispute: Dispute,
    ) -> None:
        """A pass must hold for all that may lie in the period, and a fail for what certainly does."""
        period.dispute = max(dispute) if max(dispute) > _NOTABLE_DISPUTE else 0.0
        if extent is None or (since is None and until is None) or period.verdict not in ("pass", "fail"):
            return
        before, after = dispute.later, dispute.earlier
        if period.verdict == "fail":
            before, after = -dispute.earlier, -dispute.later
        start = extent[0] if since is None else since - before
        end = extent[1] if until is None else extent[1] + after
        period.by_other_clock = "no-data"
        if start < end:
            moved = self.read(None if since is None else start, None if until is None else end, (start, end))
            period.by_other_clock = moved.verdict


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
