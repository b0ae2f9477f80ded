"""Evaluating a finished calibration, and the standing that it gives its channel."""

import binascii

from gaugecore import levels, outcome, run
from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugecore.wire.runs import unpack_run
from node.settings import run_path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

evaluate = outcome.evaluate


def standing_after(
    found: Instrument, points: "list[run.RunPoint]", method: "dict[str, Any]", facts: "dict[str, Any]"
) -> "dict[str, Any]":
    """`facts` are the calibration's result, its time, and where its record lies."""
    calibration = {key: value for key, value in facts.items() if key != "kappa"}
    calibration["due"] = outcome.due(found, method, facts["time"])
    if "measured" in method:
        calibration["measured"] = method["measured"]
    procedure = method.get("procedure", "paper")
    failures = [
        [failed_at, error]
        for failed_at, error in found.failures
        if not run.calibration_sees(found, points, failed_at, to_float(error), procedure)
    ]
    earlier = found.in_force
    if earlier:
        calibration["after"] = earlier.key[1]
        if procedure != "paper" and not failures:
            left = Instrument(dict(found.description, calibration=calibration))
            is_later = procedure == "short" or method.get("measured", 0) > earlier.measured
            failures = _errors_still_known(found, left, points, is_later)
    return {"calibration": calibration, "failures": failures, "checked": None, "least_limit": 0}


def _errors_still_known(
    found: Instrument, left: Instrument, points: "list[run.RunPoint]", is_later: bool
) -> "list[list[Any]]":
    earlier = found.in_force
    assert earlier
    try:
        with open(run_path(earlier.key[1]), "rb") as file:
            body = file.read()
    except OSError:
        body = b""
    if binascii.crc32(body) != earlier.crc:
        return [[None, earlier.error]] if found.out_of_tolerance else []
    return levels.errors_still_known(left, points, unpack_run(body)[1], is_later)
