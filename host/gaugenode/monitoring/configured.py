"""When each of a node's channels was configured, and so has its time to answer for (docs/reports.md)."""

import math
from collections.abc import Collection, Iterable, Mapping

from gaugenode.records.log import StoredEvent

Interval = tuple[float, float]


def absences(
    configurations: Iterable[StoredEvent],
    by_revision: Mapping[int, Collection[str]],
    present: Collection[str],
) -> dict[str, list[Interval]]:
    """For each channel, the times at which it was certainly not configured.

    `configurations` are the node's events of that name. `by_revision` tells which channels logged windows
    under each revision, and `present` which there were at the last sync. A channel that vanished with no
    such event, as when the settings were lost, stays configured, so that its silence is a gap.
    """
    names = {name for channels in by_revision.values() for name in channels} | set(present)
    away: dict[str, list[Interval]] = {name: [] for name in names}
    left_at: dict[str, float] = dict.fromkeys(names, -math.inf)
    revision, channels = -1, set[str]()

    def note_channels(came_by: float) -> None:
        for name in channels & left_at.keys():
            start = left_at.pop(name)
            if start < came_by:
                away[name].append((start, came_by))

    began = (-math.inf, -math.inf)  # the earliest and the latest that the present configuration can have
    for event in configurations:
        # The events of the revisions in between are lost, so all their channels may have been there.
        for skipped in range(revision + 1, event.details["revision"]):
            channels |= set(by_revision.get(skipped, ()))
        note_channels(began[0])
        time, earliest, latest = event.moment
        began = (time or earliest or -math.inf, time or latest or math.inf)
        revision = event.details["revision"]
        channels = set(event.details.get("channels") or by_revision.get(revision, ()))
        for name in names - channels - left_at.keys():
            left_at[name] = began[1]
    channels |= set(present) if revision >= 0 else names
    note_channels(began[0])
    for name, start in left_at.items():
        away[name].append((start, math.inf))
    return away


def without(intervals: Iterable[Interval], cuts: Iterable[Interval]) -> list[Interval]:
    """
    >>> without([(0, 10)], [(2, 3), (8, 12)])
    [(0, 2), (3, 8)]
    """
    left = list(intervals)
    for cut_start, cut_end in cuts:
        parts = [
            part for start, end in left for part in ((start, min(end, cut_start)), (max(start, cut_end), end))
        ]
        left = [(start, end) for start, end in parts if start < end]
    return left


def unwatched(away: Iterable[list[Interval]]) -> list[Interval]:
    """The times at which all of some channels were away."""
    left = [(-math.inf, math.inf)]
    for intervals in away:
        left = without(left, without([(-math.inf, math.inf)], intervals))
    return left
