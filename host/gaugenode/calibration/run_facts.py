"""A run's figures and verdict under the names that `--json` and the exports give them."""

from typing import Any

from gaugecore.fixed import to_float
from gaugenode.calibration.agreement import recompute_class
from gaugenode.calibration.check_verdict import host_check
from gaugenode.calibration.run_verdict import judge_run
from gaugenode.records.run import StoredRun
from gaugenode.records.verdict import verdict_json
from gaugenode.text import iso_time, rounded_like, two_digits

_CLASS_KEYS = ("kappa", "class", "bounding_class")


def run_facts(run: StoredRun) -> dict[str, Any]:
    """Times are in Unix seconds. The classes are the node's own."""
    facts: dict[str, Any] = {"id": run.id, "number": run.number, "kind": run.kind, "time": run.time}
    facts |= {"node": run.node.id, "node_name": run.node.name, "simulated": run.node.simulated}
    facts |= {"channel": run.channel, "unit": run.unit, "readings": len(run.points), "mpe": run.mpe}
    facts |= {"reference_half_width": run.reference_half_width, "resolution": run.resolution}
    if run.calibration:
        found = recompute_class(run)
        facts |= zip(_CLASS_KEYS, found.node, strict=True)
        facts |= {"host": dict(zip(_CLASS_KEYS, found.host, strict=True)), "agrees": found.agrees}
        facts |= {"adjusted": run.adjusted, "cut_short": run.cut_short, "due": run.due}
        if correction := run.as_left.correction:
            facts |= {"gain": to_float(correction[0]), "offset": to_float(correction[1])}
    else:
        facts["reference"] = to_float(run.points[-1].reference)
    if run.check:
        check = host_check(run)
        facts |= {"deviation": check.deviation, "tolerance": check.tolerance}
    return facts | verdict_json(judge_run(run))


def run_json(run: StoredRun) -> dict[str, Any]:
    facts = run_facts(run)
    return facts | {key: iso_time(facts[key]) for key in ("time", "due") if facts.get(key)}


def outcome(run: StoredRun) -> str:
    """Its figures in one line, without the verdict."""
    if run.calibration:
        found = recompute_class(run)
        kappa, paper, bounding = found.node
        host = "agrees" if found.agrees else f"DISAGREES: {found.host[1]:g} and {found.host[2]:g}"
        line = f"class {paper:g} (κ′ {kappa:.3g} %), bounding class {bounding:g}; the host {host}"
        return f"{line}; NEVER IN FORCE, as the node lost power" if run.cut_short else line
    if run.check:
        check = host_check(run)
        deviation = rounded_like(check.deviation, check.tolerance)
        return f"off by {deviation} {run.unit}, where ±{two_digits(check.tolerance)} is allowed"
    return f"{len(run.points)} readings"
