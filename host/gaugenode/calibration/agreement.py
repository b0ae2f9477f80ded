"""The node's own figures against the host's, worked out again in double precision from the integer sums."""

import math
from dataclasses import dataclass

from gaugecore import run as core_run
from gaugecore import type_a
from gaugecore.window import type_b_uncertainty
from gaugenode.calibration.check_verdict import REFERENCE_FAILED
from gaugenode.errors import GaugeError
from gaugenode.records.run import StoredRun
from gaugenode.records.window_verdict import TOLERANCE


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


def calibration_flaws(run: StoredRun) -> list[str]:
    """Why the uncertainty that a calibration gives its channel is not to be trusted."""
    flaws = []
    if not recompute_class(run).agrees:
        flaws.append("the node's class differs from the host's; do not rely on its log, and calibrate again")
    if run.reference_failed:
        flaws.append(REFERENCE_FAILED)
    calibration = run.in_force
    if calibration and run.instrument.format == 1:
        series = [point for point in run.points if point.pass_number == core_run.REPEAT]
        error = type_a.mean([core_run.deviation(run.as_left, point) for point in series])
        claimed = type_b_uncertainty(calibration.span * calibration.bounding_class // 1000, run.resolution)
        if not core_run.passes(error, 2 * claimed):
            flaws.append("the node's bounding class does not cover the repeat series; calibrate again")
    return flaws
