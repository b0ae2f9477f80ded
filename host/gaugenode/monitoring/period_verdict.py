"""The verdict on a period of the log, for one channel and for a node (docs/reports.md)."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

from gaugenode.records.verdict import Verdict
from gaugenode.text import counted, length, limits_text

if TYPE_CHECKING:
    from gaugenode.monitoring.period import FieldPeriod

RULE = "pass if every window passed and no time is unaccounted for; fail if any window failed"

_WHY_NOT = {
    "out-of-tolerance": "the instrument was out of tolerance for {}",
    "failed-check": "the instrument was in use after a failed check for {}",
    "out-of-range": "the value was outside the calibrated range for {}",
    "fault": "the sensor had a fault for {}",
}
_CAVEATS = {
    "uncalibrated": "not calibrated for {}, so U rests on the datasheet",
    "overdue": "the calibration was overdue, or the date unknown to the node, for {}",
    "noisy": "the sensor was noisy for {}",
}


def judge_period(period: "FieldPeriod") -> Verdict | None:
    """By RULE. None for a channel without limits, and "no-data" if there was no reading to judge."""
    if not period.limited:
        return None
    reasons = _seen(period) + _unseen(period)
    if period.certain_fails:
        word = "fail"
    elif not any(
        period.windows[status] for status in ("pass", "fail", "indeterminate", "in-doubt", "no-limits")
    ):
        word, reasons = "no-data", reasons or ["there is no reading from the site"]
    else:
        word = "indeterminate" if reasons or not period.windows["pass"] else "pass"
    if period.by_other_clock not in (None, word) and word in ("pass", "fail"):
        word = "indeterminate"
        reasons.append("the verdict depends on which of the clocks that dated the log was right")
    return Verdict(word, reasons, _caveats(period))


def _seen(period: "FieldPeriod") -> list[str]:
    """What the windows show, or fail to."""
    reasons, seconds, windows = [], period.seconds, period.windows
    if period.beyond.count:
        reasons.append(f"{counted(period.beyond.count, 'excursion')}, {length(period.beyond.seconds)} in all")
    if windows["fail"] and not period.certain_fails:
        reasons.append("windows that failed may lie in the period, but their time is uncertain")
    unfit = [
        text.format(length(period.states[state]))
        for state, text in _WHY_NOT.items()
        if period.states.get(state)
    ]
    reasons += unfit
    if windows["indeterminate"] and not (unfit or period.beyond.count):
        reasons.append(
            f"the value was too near a limit for its uncertainty for {length(seconds['indeterminate'])}"
        )
    if windows["in-doubt"]:
        reasons.append(f"a check or a calibration puts {length(seconds['in-doubt'])} of passes in doubt")
    if period.disagreements:
        reasons.append(f"node and host disagree on {counted(period.disagreements, 'window')}")
    if seconds.get("no-limits"):
        reasons.append(f"no limits were set for {length(seconds['no-limits'])}")
    return reasons


def _unseen(period: "FieldPeriod") -> list[str]:
    """Time that could have been anything."""
    reasons = []
    if gaps := round(period.remarks["gap"].seconds - period.missing_end, 3):
        reasons.append(f"nothing was logged for {length(gaps)}")
    if period.missing_end:
        reasons.append(f"the log ends {length(period.missing_end)} before the period does")
    if period.restarts:
        reasons.append(f"the node restarted {counted(period.restarts, 'time')}")
    if period.remarks["uncertain"].count:
        reasons.append(f"{length(period.remarks['uncertain'].seconds)} of the log have no certain time")
    if period.unexcused:
        reasons.append(
            f"{length(period.unexcused)} on the bench are unseen; only stored runs of under 1 h are excused"
        )
    if period.remarks["no-reading"].seconds and not period.states.get("fault"):
        reasons.append(f"there was no valid reading for {length(period.remarks['no-reading'].seconds)}")
    return reasons


def _caveats(period: "FieldPeriod") -> list[str]:
    caveats = [
        text.format(length(period.states[state]))
        for state, text in _CAVEATS.items()
        if period.states.get(state)
    ]
    if period.excused is not None:
        caveats.append(f"{length(period.excused)} on the bench are left out")
    settings = [period.settings[stretch.key - 1] for stretch in period.in_force.listed]
    for before, after in pairwise(settings):
        was, now = (limits_text(setting.lower, setting.upper, setting.unit) for setting in (before, after))
        if was not in (now, "none"):
            caveats.append(f"the limits were changed from {was} to {now}")
        if before.mpe is not None and before.mpe != after.mpe:
            mpe = "none" if after.mpe is None else f"{after.mpe:.12g} {after.unit}"
            caveats.append(f"the MPE was changed from {before.mpe:.12g} {before.unit} to {mpe}")
    if any(setting.paper_class for setting in settings):
        caveats.append("U is from the paper's class, which does not bound the error")
    if restated := sum(
        one.seconds for one in period.in_force.listed if period.settings[one.key - 1].restated
    ):
        caveats.append(f"{length(restated)} were judged again, without a run that has been voided")
    if period.away_seconds:
        caveats.append(f"not configured, and so not judged, for {length(period.away_seconds)}")
    if period.dispute:
        caveats.append(f"the clocks that dated the log disagree by up to {length(period.dispute)}")
    return list(dict.fromkeys(caveats))


def judge_node(channels: Mapping[str, Verdict | None]) -> Verdict | None:
    """The worst of the channels that have limits, with the reasons of each under its name."""
    judged = {name: verdict for name, verdict in channels.items() if verdict}
    if not judged:
        return None
    words = set(judged.values())
    if "fail" in words:
        word = "fail"
    elif len(words) > 1:
        word = "indeterminate"
    else:
        word = words.pop()
    return Verdict(
        word,
        [f"{name}: {reason}" for name, verdict in judged.items() for reason in verdict.reasons],
        [f"{name}: {caveat}" for name, verdict in judged.items() for caveat in verdict.caveats],
    )
