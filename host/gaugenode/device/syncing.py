"""Pulling a node's log into the database. It deletes nothing, and can be cut off and repeated anywhere."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from gaugecore.window import DISTRUSTED
from gaugenode.device.client import Node
from gaugenode.device.pulling import Progress as Progress
from gaugenode.device.pulling import pull_calibration, pull_log
from gaugenode.device.telling import tell_remarks
from gaugenode.records.verdict import Verdict, verdict_json
from gaugenode.records.window_verdict import STATE_MEANINGS
from gaugenode.store.connection import transaction
from gaugenode.store.database import Database
from gaugenode.store.voiding import restate_windows
from gaugenode.text import iso_time


@dataclass(frozen=True)
class SyncResult:
    """`new`, `total` and `lost` count windows: those pulled now, all that the database has of the node,
    and those found by this sync to be gone from the node without having reached this database.

    `damaged` counts stretches of the log that could not be read, and `disagreements` the new windows
    whose U, state or verdict the host works out otherwise than the node did. `clock_step` is by how many
    seconds the node's clock was put forward.

    `verdict`, `excursions` and `alarms` are of the period from `since` to `until`, which the new windows
    add to the database. `warnings` tell what is wrong with the node now.
    """

    node: str
    name: str
    simulated: bool
    new: int
    total: int
    lost: int
    lost_total: int
    runs: int
    events: int
    damaged: int
    disagreements: int
    clock_step: float
    verdict: Verdict | None = None
    excursions: int = 0
    since: str | None = None
    until: str | None = None
    alarms: int = 0
    warnings: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | verdict_json(self.verdict)


def sync(
    node: Node,
    database: Database,
    *,
    progress: Progress | None = None,
    now: Callable[[], float] | None = None,
    light: bool = False,
) -> SyncResult:
    """Tell the node the time (by `now`, or this computer's clock), then pull all that is new.

    A `light` sync spares the node's flash, so that it can be done every minute: it tells the node neither
    the time nor how far it has read.
    """
    if not light:
        node.set_clock(now)
    earlier = database.last_window(node.id)
    writer, written, new = pull_log(node, database, progress)
    if tell_remarks(node, database):
        writer, written, more = pull_log(node, database, progress)
        new += more
    status = node.status()
    for channel in status.channels:
        new += pull_calibration(node, channel.name, database)
    if new:
        with transaction(database.connection):
            restate_windows(database, node.id)
    lost = writer.finish(written, status.as_json(), (now or time.time)())
    if not (status.trouble or light):
        node.request("synced", at=writer.position()[0])
    stored = database.node(node.id)
    untold = database.remarks(node.id, untold=True)
    unfit = [channel for channel in status.channels if channel.state in DISTRUSTED]
    result = SyncResult(
        node=node.id,
        name=node.name,
        simulated=node.simulated,
        new=new["windows"],
        total=stored.windows,
        lost=lost,
        lost_total=stored.lost,
        runs=new["runs"],
        events=new["events"],
        damaged=new["damaged"],
        disagreements=new["disagreements"],
        clock_step=node.clock_step,
        warnings=status.warnings
        + [f"the node's firmware cannot take the {one.kind} of {one.by}" for one in untold]
        + [f"'{one.name}' has the state {one.state}: {STATE_MEANINGS[one.state]}" for one in unfit]
        + [f"'{one.name}': {one.alarm_line}" for one in status.channels if one.alarm]
        + [f"'{one.name}' is outside its limits now" for one in status.channels if one.verdict == "fail"],
    )
    return _with_verdict(result, database, earlier) if result.new else result


def _with_verdict(result: SyncResult, database: Database, earlier: tuple[str, int, int] | None) -> SyncResult:
    """On all that came after the `earlier` window."""
    from gaugenode.store.periods import node_period  # loads numpy, which a sync with nothing new does without

    since = None
    for log, timeline, boots in database.timelines(result.node):
        if earlier and earlier[0] == log and any(number == earlier[1] for _, number, _ in boots):
            moment = timeline.moment(*earlier[1:])
            since = moment.time or moment.earliest
    judged = node_period(database, database.node(result.node), since=since, at_most=True)
    if not any(channel.period.windows.total() for channel in judged.channels.values()):
        return result  # none of the new windows is from the site
    start, end = map(iso_time, judged.extent) if judged.extent else (None, None)
    excursions = sum(channel.period.beyond.count for channel in judged.channels.values())
    alarms = sum(len(one.period.alarms.raised) for one in judged.channels.values() if one.period.alarms)
    return replace(
        result, verdict=judged.verdict, alarms=alarms, excursions=excursions, since=start, until=end
    )
