"""A run's result, for people and for programs."""

from typing import Any

from gaugenode.calibration.agreement import recompute_class
from gaugenode.calibration.check_verdict import host_check
from gaugenode.calibration.run_verdict import judge_run
from gaugenode.records.log import StoredRun
from gaugenode.records.verdict import verdict_json
from gaugenode.text import iso_time, rounded_like, two_digits


def outcome(run: StoredRun) -> str:
    """Its figures in one line, without the verdict."""
    if run.calibration:
        found = recompute_class(run)
        kappa, paper, bounding = found.node
        host = "agrees" if found.agrees else f"DISAGREES: {found.host[1]:g} and {found.host[2]:g}"
        line = f"class {paper:g} (κ′ {kappa:.3g} %), bounding class {bounding:g}; the host {host}"
        return line + "; NEVER IN FORCE, as the node lost power" * run.cut_short
    if run.check:
        check = host_check(run)
        deviation = rounded_like(check.deviation, check.tolerance)
        return f"off by {deviation} {run.unit}, where ±{two_digits(check.tolerance)} is allowed"
    return f"{len(run.points)} readings"


def run_json(run: StoredRun) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "id": run.id,
        "number": run.number,
        "node": run.node.id,
        "simulated": run.node.simulated,
        "channel": run.channel,
        "unit": run.unit,
        "kind": run.kind,
        "time": iso_time(run.time),
        "readings": len(run.points),
    }
    if run.calibration:
        found = recompute_class(run)
        keys = ("kappa", "class", "bounding_class")
        facts |= dict(zip(keys, found.node, strict=True))
        facts |= {"host": dict(zip(keys, found.host, strict=True)), "agrees": found.agrees}
        facts |= {"adjusted": run.adjusted, "cut_short": run.cut_short, "due": run.due and iso_time(run.due)}
    elif run.check:
        check = host_check(run)
        facts |= {"deviation": check.deviation, "tolerance": check.tolerance}
    return facts | verdict_json(judge_run(run))
