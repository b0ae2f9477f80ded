"""Telling a node what people have added to its record."""

from typing import Any

from gaugecore.fixed import from_float
from gaugecore.instrument import Instrument
from gaugenode.device.client import Node
from gaugenode.monitoring.history import histories, same_sensor
from gaugenode.monitoring.voids import restated
from gaugenode.store.database import Database


def tell_remarks(node: Node, database: Database) -> bool:
    """Call when the database has all the node's log. Returns whether there was anything to tell."""
    untold = database.remarks(node.id, untold=True)
    if not untold or node.transport.protocol < 2:
        return False
    for remark in untold:
        standings = _standings(node, database, remark.channel) if remark.kind == "void" else {}
        node.request("remark", kind=remark.kind, details=remark.details, standings=standings)
    return True


def _standings(node: Node, database: Database, of_the_run: str | None) -> dict[str, dict[str, Any]]:
    """By channel, what the voids change. A channel that was calibrated against the run's may change too."""
    voided, standings = database.voided_runs(node.id), {}
    for name in node.request("status")["channels"]:
        present = node.instrument(name)
        restored = restated(present, voided, 0)
        failures = list(restored.failures)
        if name == of_the_run:
            known = [failed_at for failed_at, _ in failures]
            failures += [one for one in _failures_again(node, database, restored) if one[0] not in known]
        if name == of_the_run or restored is not present:
            standings[name] = {
                "calibration": restored.calibration,
                "failures": failures,
                "least_limit": restored.description.get("least_limit", 0),
            }
            if any(run.channel == name and (run.check or restored is not present) for run in voided):
                standings[name]["checked"] = None
    return standings


def _failures_again(node: Node, database: Database, instrument: Instrument) -> list[list[Any]]:
    """Those that stand by the runs which are left, as when a voided check had cleared one."""
    from gaugenode.store.channel_history import channel_doubts  # loads numpy, which most syncs do without

    lives = histories(database.runs(node.id, instrument.name))
    if not lives or not same_sensor(lives[-1][-1].instrument, instrument):
        return []
    present_life = {run.id for run in lives[-1]}
    return [
        [reference, from_float(failure.error)]
        for doubt in channel_doubts(database, node.id, instrument.name)
        if doubt.open and doubt.state == "failed-check"
        for failure in doubt.failures
        if failure.run.id in present_life
        for reference in sorted(failure.references)[:1]
    ]
