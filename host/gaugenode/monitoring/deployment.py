"""When a node's sensors first came to their site, and when they last left it (docs/alarms.md)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gaugecore.window import OFF_SITE
from gaugenode.monitoring.stretches import Block, Column
from gaugenode.records.log import StoredEvent

EVENTS = ("deployed", "deploy", "retrieve", "alarm")


@dataclass(frozen=True)
class Deployments:
    """The `first` deployment, and the event since which the sensors have been `away`, if there are such.

    Before the first, they were on a `desk`, unless they were retrieved from somewhere. `alarms_before` counts
    the alarms that the node raised in that time.
    """

    first: StoredEvent | None = None
    away: StoredEvent | None = None
    desk: bool = False
    alarms_before: int = 0

    @property
    def waiting(self) -> bool:
        """Whether the first deployment has been ordered, and has not begun."""
        return self.desk and self.away is not None and self.first is None

    @property
    def start(self) -> float | None:
        return self.first and (self.first.moment.time or self.first.moment.earliest)

    @property
    def end(self) -> float | None:
        if self.waiting:
            return None
        return self.away and (self.away.moment.time or self.away.moment.latest)

    def between(self, blocks: Iterable[Block], *, from_first: bool, until_away: bool) -> Iterator[Block]:
        """Without the windows beyond the ends that are asked for. The log's order decides, not its dates."""
        for block in blocks:
            wanted = np.ones(len(block.windows), bool)
            if from_first and self.first:
                wanted &= ~_before(block, self.first)
            if until_away and self.away and not self.waiting and block.log == self.away.log:
                wanted &= _before(block, self.away)
            if wanted.any():
                yield block if wanted.all() else block._replace(windows=block.windows[wanted])

    def marked(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """With the windows from the desk flagged as off the site, which the node could not know."""
        for block in blocks:
            if self.desk and (left := self.first or self.away):
                block.windows["flags"][_before(block, left)] |= OFF_SITE
            yield block


def _before(block: Block, event: StoredEvent) -> Column:
    return np.asarray((block.windows["seq"] < event.seq) & (block.log == event.log))


def deployments(events: Iterable[StoredEvent], first_log: str) -> Deployments:
    """From a node's EVENTS. After its flash was wiped, it takes any deployment for its first."""
    first = away = None
    desk, alarms_before = True, 0
    for event in events:
        if away and away.log != event.log:
            away = None
        if event.name == "deployed":
            away = None
            if event.details["first"] and event.log == first_log and not first:
                first = event
        elif event.name == "alarm":
            alarms_before += first is None
        elif event.name == "retrieve" or event.details["after"]:
            away = away or event
            desk = desk and (first is not None or event.name != "retrieve")
    return Deployments(first, away, desk, alarms_before)
