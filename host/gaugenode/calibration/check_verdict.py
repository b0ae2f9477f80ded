"""The verdict of a check."""

from dataclasses import dataclass

from gaugecore import run as core_run
from gaugenode.records.run import StoredRun
from gaugenode.records.verdict import Verdict
from gaugenode.records.window_verdict import STATE_MEANINGS

RULE = "pass if the error is within the combined U of channel and standard (|En| ≤ 1), and within the MPE"
REFERENCE_FAILED = "its reference channel has failed a check or a calibration since; do the run again"


@dataclass(frozen=True)
class Check:
    """The host's figures for a check. It has `passed` only if the node said so too."""

    deviation: float
    tolerance: float
    node_passed: bool

    @property
    def host_passed(self) -> bool:
        return core_run.passes(self.deviation, self.tolerance)

    @property
    def passed(self) -> bool:
        return self.host_passed and self.node_passed


def host_check(run: StoredRun) -> Check:
    figures = core_run.check(run.instrument, run.points[-1], run.reference_limit)
    return Check(*figures, bool(run.check and run.check.passed))


def judge_check(run: StoredRun) -> Verdict:
    """By RULE. A pass speaks for its own reference, so its caveats tell what else is wrong."""
    check, found, point = host_check(run), run.instrument, run.points[-1]
    reasons, caveats = [], []
    if not check.host_passed:
        allowed = "the MPE" if check.tolerance == run.mpe else "what the channel's uncertainty allows"
        reasons.append(f"the error is beyond {allowed}")
    as_the_node_would = core_run.check(found, point, run.reference_limit, found.format)
    if core_run.passes(*as_the_node_would) != check.node_passed:
        reasons.append("the node and the host disagree on this check, so it does not count as passed")
    if check.passed and found.out_of_tolerance:
        caveats.append(f"the channel stays out-of-tolerance: {STATE_MEANINGS['out-of-tolerance']}")
    if check.passed and core_run.failures_after(found, point.reference, check.deviation, check.tolerance):
        caveats.append("the channel stays failed-check, as this check could not have shown the earlier fault")
    if check.passed and run.reference_failed:
        return Verdict("indeterminate", [REFERENCE_FAILED], caveats)
    return Verdict("pass" if check.passed else "fail", reasons, caveats)
