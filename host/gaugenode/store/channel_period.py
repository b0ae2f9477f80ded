"""One channel's windows, read from the database into a period with its alarms."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from gaugenode.monitoring.alarm_reader import find_alarms
from gaugenode.monitoring.alarms import AlarmFindings
from gaugenode.monitoring.configured import Interval
from gaugenode.monitoring.deployment import Deployments
from gaugenode.monitoring.period import FieldPeriod
from gaugenode.monitoring.period_reader import evaluate_period
from gaugenode.monitoring.stretches import Block
from gaugenode.records.log import StoredEvent
from gaugenode.store import series
from gaugenode.store.channel_history import bench_time, channel_doubts
from gaugenode.store.clocks import DAY, Dispute
from gaugenode.store.database import Database

_NOTABLE_DISPUTE = 60  # seconds


@dataclass(frozen=True)
class Asked:
    """`since` and `until` are None for the node's own ends. `extent` is the time to account for, and `logged`
    that of the whole log. With the `zone` of its days, a period has a summary."""

    since: float | None
    until: float | None
    extent: Interval | None
    logged: Interval | None
    site: Deployments
    zone: tzinfo | None = None


class ChannelReader:
    def __init__(self, database: Database, node: str, name: str, limited: bool, away: list[Interval]) -> None:
        self._database, self._node, self._name = database, node, name
        self._limited, self._away = limited, away
        self._bench = bench_time(database, node, name)
        self.doubts = channel_doubts(database, node, name)

    def read(self, asked: Asked) -> FieldPeriod:
        period = self._evaluated(self._blocks(asked, asked.since, asked.until), asked, self._away)
        if any(setting.alarms for setting in period.settings):
            period.alarms = self._alarms(asked, period)
            if not all(setting.alarms for setting in period.settings):
                blocks = _without_alarms(self._blocks(asked, asked.since, asked.until))
                period.untimed = self._evaluated(blocks, asked, self._away + _times_with_alarms(period))
        return period

    def _evaluated(self, blocks: Iterable[Block], asked: Asked, away: list[Interval]) -> FieldPeriod:
        since, until = asked.since, asked.until
        period = evaluate_period(
            blocks, asked.extent, since, until, self.doubts, self._bench, away, asked.zone
        )
        period.ever_limited = self._limited
        return period

    def _blocks(self, asked: Asked, since: float | None, until: float | None) -> Iterator[Block]:
        blocks = series.blocks(
            self._database, self._node, self._name, since, until, variance=bool(asked.zone)
        )
        site = asked.site
        ordered = site.away.moment.time if site.waiting and site.away else site.start
        if (asked.until or math.inf) <= (ordered or -math.inf):
            return blocks  # a period from before the first deployment stays as it was judged then
        from_first = asked.since is None or asked.since >= (site.start or math.inf)
        return site.between(site.marked(blocks), from_first=from_first, until_away=asked.until is None)

    def _alarms(self, asked: Asked, period: FieldPeriod) -> AlarmFindings:
        """An alarm may begin before the period and end after it, so read as far as any timer reaches."""
        since, until, (start, end) = asked.since, asked.until, asked.extent or (None, None)
        first, last = asked.logged or (math.inf, -math.inf)
        if asked.site.start is not None and (since or 0) >= asked.site.start:
            first = asked.site.start
        in_all = any(rule.endswith("in all") for setting in period.settings for rule in setting.alarms)
        before, after = math.inf if in_all else DAY / 4, 0.0
        events = self._database.events(self._node, names=["alarm-cleared"])
        cleared = [event for event in events if event.details["channel"] == self._name]
        began = (asked.site.first or self._first_configured()) if since is None else None
        while True:
            from_ = None if since is None or since - before <= first else since - before
            to = None if until is None or until + after >= last else until + after
            origin = start if since is None else from_ or min(since, first)
            blocks = self._blocks(replace(asked, zone=None), from_, to)
            found = find_alarms(
                blocks, (origin, end), since, until, self.doubts, self._bench, self._away, cleared, began
            )
            if found.open_start and from_ is not None:
                before *= 8
            elif found.open_end and to is not None:
                after = 8 * after + DAY
            else:
                return found

    def _first_configured(self) -> StoredEvent | None:
        events = self._database.events(self._node, names=["configuration"])
        return next((event for event in events if self._name in event.details["channels"]), None)

    def try_other_clocks(self, period: FieldPeriod, asked: Asked, dispute: Dispute) -> None:
        """A pass must hold for all that may lie in the period, and a fail for what certainly does."""
        since, until, extent = asked.since, asked.until, asked.extent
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
            moved = replace(asked, since=since and start, until=until and end, extent=(start, end), zone=None)
            period.by_other_clock = self.read(moved).verdict


def _without_alarms(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        wanted = np.array([not one.alarms for one in block.instruments])[block.windows["instrument"]]
        if wanted.any():
            yield block._replace(windows=block.windows[wanted])


def _times_with_alarms(period: FieldPeriod) -> list[Interval]:
    """A gap belongs to the windows before it."""
    stretches = period.in_force.listed
    starts = [-math.inf, *(stretch.start.time for stretch in stretches[1:])]
    return [
        (start, end)
        for stretch, start, end in zip(stretches, starts, [*starts[1:], math.inf], strict=True)
        if period.settings[stretch.key - 1].alarms and start is not None and end is not None
    ]
