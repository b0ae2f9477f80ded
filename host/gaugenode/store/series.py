"""A channel's windows as blocks of columns, which is many times faster than one object a window."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from gaugecore.window import STATES, VERDICTS
from gaugenode.monitoring.stretches import STORED, Block, Column
from gaugenode.records.log import Moment
from gaugenode.store.database import Database
from gaugenode.store.timeline import Timeline

BLOCK_SIZE = 16384
_LONGEST_WINDOW = 86400

_RANGE = "FROM windows WHERE boot = ? AND uptime BETWEEN ? AND ?"
# Of a window's samples: that of the counts, times the square of a count's size.
_VARIANCE = """coalesce((squares - 1.0 * total * total / n) / n
    * (maximum - minimum) / (most - least) * (maximum - minimum) / (most - least), 0)"""


def _place(column: str, names: Sequence[str | None]) -> str:
    cases = " ".join(f"WHEN '{name}' THEN {place}" for place, name in enumerate(names) if name)
    return f"CASE {column} {cases} ELSE 0 END"


def blocks(
    database: Database,
    node: str,
    channel: str,
    since: float | None = None,
    until: float | None = None,
    *,
    variance: bool = False,
) -> Iterator[Block]:
    """The windows that reach into the period, in the order logged, and some that begin after it."""
    columns = [*STORED, ("variance", "f8")] if variance else STORED
    return _blocks(database, node, channel, since, until and until + _LONGEST_WINDOW, columns)


def exported_blocks(
    database: Database, node: str, channel: str | None, since: float | None, until: float | None
) -> Iterator[Block]:
    """The windows that end in the period, of one channel or of all, with the further columns of an export."""
    return _blocks(database, node, channel, since, until, [*STORED, ("n", "i8"), ("p_conform", "f8")])


def _blocks(
    database: Database,
    node: str,
    channel: str | None,
    since: float | None,
    until: float | None,
    stored: list[tuple[str, str]],
) -> Iterator[Block]:
    connection = database.connection
    columns = np.dtype([*stored, *((name, "f8") for name in Moment._fields)])
    described = database.instruments(node, channel)
    instruments = [instrument for instrument, _ in described.values()]
    coded = {"state": _place("state", STATES), "verdict": _place("verdict", VERDICTS), "variance": _VARIANCE}
    query = f"""
        SELECT {", ".join(coded.get(name, name) for name, _ in stored)} {_RANGE}
        AND instrument IN ({",".join(map(str, described))}) ORDER BY uptime, seq"""
    for log, timeline, boot, key in database.ranges(node, since, until):
        anchors = connection.execute(
            "SELECT uptime_ms / 1000 FROM anchors WHERE boot = ?", key[:1]
        ).fetchall()
        cursor = connection.execute(query, key)
        while rows := cursor.fetchmany(BLOCK_SIZE):
            windows = np.empty(len(rows), columns)
            windows[[name for name, _ in stored]] = np.array(rows, stored)
            windows["instrument"] = np.searchsorted(list(described), windows["instrument"])
            _date(windows, timeline, boot, [uptime for (uptime,) in anchors])
            yield Block(log, boot, instruments, windows, timeline.by_chip(boot))


def _date(windows: Column, timeline: Timeline, boot: int, anchors: list[int]) -> None:
    """Times are linear in the uptime from an anchor to halfway to the next, so only those are looked up."""
    first, last = windows["uptime"][[0, -1]].tolist()
    bends = [*anchors, *((a + b) // 2 for a, b in pairwise(sorted(anchors)))]
    knots = sorted(
        {first, last} | {knot for at in bends for knot in (at - 1, at, at + 1) if first < knot < last}
    )
    moments = np.array([timeline.moment(boot, knot) for knot in knots], float)
    for name, times in zip(Moment._fields, moments.T, strict=True):
        windows[name] = np.interp(windows["uptime"], knots, times)


def dated_extent(database: Database, node: str) -> tuple[float, float] | None:
    """From the start of the node's first dated window to the end of its last, or to a later restart."""
    first = f"SELECT uptime, duration {_RANGE} ORDER BY uptime LIMIT 1"
    last = f"SELECT uptime, 0 {_RANGE} ORDER BY uptime DESC LIMIT 1"
    times, restarts = [], []
    for _, timeline, boot, key in database.ranges(node, None, None):
        for query in (first, last):
            for uptime, before in database.connection.execute(query, key):
                if (time := timeline.moment(boot, uptime).time) is not None:
                    times.append(time - before)
        if (time := timeline.moment(boot, 0).time) is not None:
            restarts.append(time)
    return (min(times), max(times + restarts)) if times else None
