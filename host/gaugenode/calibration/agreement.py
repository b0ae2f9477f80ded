"""The node's own figures against the host's, worked out again in double precision from the integer sums."""

import math
from dataclasses import dataclass

from gaugecore import run as core_run
from gaugecore import window
from gaugecore.instrument import Instrument
from gaugecore.wire.records import WindowRecord
from gaugenode.errors import GaugeError
from gaugenode.records.log import StoredRun

# What 32-bit floats on the node are allowed to cost.
TOLERANCE = 1e-4


def recompute_window(instrument: Instrument, record: WindowRecord) -> tuple[window.Assessment, bool]:
    """The host's assessment, and whether the node's agrees. A pass needs both ends to say so."""
    result = window.assess(instrument, record.sums, record.rejected, record.flags & window.CIRCUMSTANCES)
    agrees = (result.state, result.verdict) == (record.state, record.verdict) and math.isclose(
        result.expanded, record.expanded or 0.0, rel_tol=TOLERANCE
    )
    if result.verdict == "pass" and record.verdict != "pass":
        result.verdict = "indeterminate"
    return result, agrees


@dataclass(frozen=True)
class ClassAgreement:
    """(κ′, class, bounding class) by each end, in per cent."""

    node: tuple[float, float, float]
    host: tuple[float, float, float]

    @property
    def agrees(self) -> bool:
        return all(math.isclose(a, b, rel_tol=TOLERANCE) for a, b in zip(self.node, self.host, strict=True))


def recompute_class(run: StoredRun) -> ClassAgreement:
    """For a calibration, with the correction that it fitted, by the rules of the firmware that made it."""
    calibration = run.calibration
    if calibration is None:
        raise GaugeError(f"run {run.id} is a {run.kind}, which has no class")
    corrected = run.instrument.with_correction(calibration.correction)
    host = core_run.classify(corrected, run.points, run.reference_limit, run.instrument.format)
    return ClassAgreement(
        node=(run.result["kappa"], calibration.paper_class / 10, calibration.bounding_class / 10),
        host=(host.kappa, host.paper_class, host.bounding_class),
    )
