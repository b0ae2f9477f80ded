"""Windows, events, runs and a run's readings as rows to export (docs/exports.md lists the columns)."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugecore.window import FLAGS, IN_SERVICE, STATES, VERDICTS, flag_names
from gaugenode.calibration.from_run import run_resolution
from gaugenode.files.export.rows import Kind, Row, Rows
from gaugenode.monitoring.doubt import Doubt, failure_of
from gaugenode.monitoring.stretches import Block, Column
from gaugenode.monitoring.time_on_bench import TimeOnBench
from gaugenode.records.log import Moment, StoredNode
from gaugenode.records.run import StoredRun
from gaugenode.records.verdict import explanation
from gaugenode.records.window_verdict import STATUSES
from gaugenode.store import series
from gaugenode.store.channel_history import bench_time, channel_doubts, node_deployments
from gaugenode.store.database import Database

_NODE: dict[str, Kind] = {"node": "label", "node_name": "label", "simulated": "flag"}
_CHANNEL: dict[str, Kind] = {**_NODE, "channel": "label", "unit": "label"}
_MOMENT: dict[str, Kind] = {"time": "time", "time_uncertain": "flag", "earliest": "time", "latest": "time"}
_PLACE: dict[str, Kind] = {"log": "text", "seq": "integer", "boot": "integer", "uptime": "integer"}
_NOTES = ("operator", "conditions", "standard", "customer", "reference_channel")
_FLAG_TEXTS = [" ".join(flag_names(flags)) or None for flags in range(1 << len(FLAGS))]


def _each(kind: Kind, names: str) -> dict[str, Kind]:
    return dict.fromkeys(names.split(), kind)


def _whose(node: StoredNode) -> tuple[str, str, bool]:
    return node.id, node.name, node.simulated


def _when(moment: Moment) -> tuple[float | None, bool, int | None, int | None]:
    """The bounds are rounded outwards."""
    time, earliest, latest = moment
    return (
        time,
        time is None,
        None if earliest is None else math.floor(earliest),
        None if latest is None else math.ceil(latest),
    )


def _limits_and_calibration(node: StoredNode, instrument: Instrument) -> tuple[Any, ...]:
    limits = (None if limit is None else to_float(limit) for limit in (instrument.lower, instrument.upper))
    if instrument.in_force is None:
        return *limits, None
    log, seq, _ = instrument.in_force.key
    return *limits, f"{node.id}-{log}-{seq}"


def _cells(column: Column, whole: Callable[[Column], Column] | None = None) -> list[Any]:
    """With None for NaN."""
    cells = (whole(column) if whole else column).astype(object)
    cells[np.isnan(column)] = None
    return list(cells.tolist())


def _window_rows(
    node: StoredNode, block: Block, doubts: list[Doubt], benches: dict[str, TimeOnBench]
) -> Iterator[Row]:
    windows, count = block.windows, len(block.windows)
    in_doubt, on_bench = np.zeros(count, bool), windows["flags"] & IN_SERVICE != 0
    for doubt in doubts:
        in_doubt |= block.covered(doubt, windows["verdict"] == VERDICTS.index("pass"))
    channels = np.array([instrument.name for instrument in block.instruments], object)[windows["instrument"]]
    for name, bench in benches.items():
        on_bench |= (channels == name) & block.within(bench.pauses, 1)
    described = [(one.unit, *_limits_and_calibration(node, one)) for one in block.instruments]
    unit, lower, upper, calibration = np.array(described, object)[windows["instrument"]].T.tolist()

    def named(names: Sequence[str | None], places: Column) -> list[Any]:
        return list(np.array(names, object)[places].tolist())

    return zip(
        *(repeat(same) for same in _whose(node)),
        channels.tolist(),
        unit,
        _cells(windows["time"]),
        np.isnan(windows["time"]).tolist(),
        _cells(windows["earliest"], np.floor),
        _cells(windows["latest"], np.ceil),
        windows["duration"].tolist(),
        *(_cells(windows[name]) for name in ("value", "expanded", "minimum", "maximum", "p_conform")),
        named(VERDICTS, windows["verdict"]),
        in_doubt.tolist(),
        named(STATES, windows["state"]),
        named(_FLAG_TEXTS, windows["flags"] % len(_FLAG_TEXTS)),
        lower,
        upper,
        calibration,
        *(windows[name].tolist() for name in ("n", "rejected", "missed")),
        (windows["agrees"] != 0).tolist(),
        repeat(block.log),
        windows["seq"].tolist(),
        repeat(block.boot),
        windows["uptime"].tolist(),
        named(STATUSES, block.statuses(in_doubt, on_bench)),
    )


def window_rows(
    database: Database,
    nodes: Sequence[StoredNode],
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Rows:
    """Node by node, in the order logged. The rows are read as they are written, so keep `database` open."""

    def rows(node: StoredNode) -> Iterator[Row]:
        names = [name for name in database.channels(node.id) if channel in (None, name)]
        doubts = [doubt for name in names for doubt in channel_doubts(database, node.id, name)]
        benches = {name: bench_time(database, node.id, name) for name in names}
        blocks = series.exported_blocks(database, node.id, channel, since, until)
        for block in node_deployments(database, node.id).marked(blocks):
            yield from _window_rows(node, block, doubts, benches)

    columns = _CHANNEL | _MOMENT | _each("integer", "duration")
    columns |= _each("number", "value U minimum maximum p_conform")
    columns |= {"verdict": "text", "in_doubt": "flag", "state": "text", "flags": "text"}
    columns |= {"lower": "number", "upper": "number", "calibration": "text"}
    columns |= (
        _each("integer", "n rejected missed") | _each("flag", "agrees") | _PLACE | _each("text", "status")
    )
    return Rows("windows", columns, (row for node in nodes for row in rows(node)))


def event_rows(
    database: Database,
    nodes: Sequence[StoredNode],
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Rows:
    """With a `channel`, its events and those of the whole node."""
    rows = (
        (
            *(*_whose(node), event.details.get("channel"), *_when(event.moment), event.name, event.details),
            *(event.log, event.seq, event.boot, event.uptime),
        )
        for node in nodes
        for event in database.events(node.id, since, until)
        if channel is None or event.details.get("channel", channel) == channel
    )
    columns = (
        _NODE | _each("label", "channel") | _MOMENT | _each("label", "event") | _each("object", "details")
    )
    return Rows("events", columns | _PLACE, rows)


def run_rows(
    database: Database,
    nodes: Sequence[StoredNode],
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Rows:
    """One row a run, with the node's own figures."""
    columns = _CHANNEL | {"time": "time", "kind": "label", "id": "integer", "number": "text", "n": "integer"}
    columns |= _each("number", "reference_half_width resolution mpe kappa class bounding_class gain offset")
    columns |= (
        _each("flag", "adjusted") | _each("time", "due") | _each("number", "reference deviation tolerance")
    )
    columns |= _each("text", " ".join(("as_found", *_NOTES, "verdict", "reasons")))
    columns |= _each("text", "procedure correction issuer certificate") | _each("flag", "void")
    columns |= _each("number", "class_limit bounding_limit limit_of_error")
    rows = (
        [facts.get(name) for name in columns]
        for node in nodes
        for run in database.runs(node.id, channel)
        if (since is None or run.time > since) and (until is None or run.time <= until)
        for facts in [_run_facts(run)]
    )
    return Rows("runs", columns, rows)


def _run_facts(run: StoredRun) -> dict[str, Any]:
    from gaugenode.calibration.run_facts import run_facts  # loads much that windows and events do without

    facts = run_facts(run) | {name: run.notes.get(name) for name in _NOTES}
    facts |= {"n": facts["readings"], "reasons": "; ".join(explanation(facts["verdict"])) or None}
    facts["void"] = bool(run.void)
    if run.kind != "capability" and not run.void:
        facts["as_found"] = "fail" if failure_of(run) else "pass"
    return facts


def reading_rows(run: StoredRun, *, as_found: bool = False) -> Rows:
    """One row a reading: a table that `class`, `qualify`, `stats` and `capability` read."""
    columns = _each("text", "pass direction") | _each(
        "number", "reference reading resolution reference_half_width mpe"
    )
    columns |= _CHANNEL | {"time": "time", "kind": "label", "number": "text", "as_found": "flag"}
    shared = (
        *(run_resolution(run, as_found=as_found), run.reference_half_width, run.mpe),
        *(
            *_whose(run.node),
            run.channel,
            run.unit,
            run.time,
            run.kind,
            run.number,
            as_found or not run.adjusted,
        ),
    )
    rows = [
        (str(number or "repeat"), direction, reference, reading, *shared)
        for number, direction, reference, reading in run.readings(as_found=as_found)
    ]
    return Rows("readings", columns, rows)
