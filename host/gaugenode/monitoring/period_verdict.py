"""The verdict on a period of the log, for one channel and for a node (docs/reports.md)."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

from gaugecore.window import DISTRUSTED
from gaugenode.monitoring.alarms import AlarmFindings
from gaugenode.records.verdict import Verdict
from gaugenode.records.window_verdict import SPARSE
from gaugenode.text import as_given, counted, length, limits_text

if TYPE_CHECKING:
    from gaugenode.monitoring.period import FieldPeriod

RULE = "pass if every window passed and no time is unaccounted for; fail if any window failed"
ALARM_RULE = "fail on a certain alarm; indeterminate on any other alarm or a possible one; otherwise pass"
_SLIVER = 1.5  # seconds of rounding

_WHY_NOT = {
    "out-of-tolerance": "the instrument was out of tolerance for {}",
    "failed-check": "the instrument was in use after a failed check for {}",
    "stuck": "the sensor was stuck for {}",
    "disagrees": "the sensor disagreed with another for {}",
    "out-of-range": "the value was outside the calibrated range for {}",
    "fault": "the sensor had a fault for {}",
}
_CAVEATS = {
    "uncalibrated": "not calibrated for {}, so U rests on the datasheet",
    "overdue": "the calibration was overdue, or the date unknown to the node, for {}",
    "noisy": "the sensor was noisy for {}",
}


def judge_period(period: "FieldPeriod") -> Verdict | None:
    """By RULE, or by ALARM_RULE where the channel had alarms.

    None for a channel without limits, and "no-data" if there was no reading to judge.
    """
    if not period.limited:
        return None
    caveats = _caveats(period)
    if period.alarms is None:
        failed, reasons = bool(period.certain_fails), _seen(period) + _unseen(period)
        doubtful = bool(reasons) or not period.windows["pass"]
    else:
        failed = any(alarm.certain and alarm.in_period for alarm in period.alarms.raised)
        reasons = _alarms(period.alarms) + _unsound(period, period.alarms)
        if untimed := period.untimed:
            failed |= bool(untimed.certain_fails)
            reasons += [f"while it had no alarms, {reason}" for reason in _seen(untimed) + _unseen(untimed)]
        doubtful = bool(reasons)
        caveats = (
            _excursions(period) + _faults(period) + _unseen(period) + _timers(period, period.alarms) + caveats
        )
    if failed:
        word = "fail"
    elif not any(
        period.windows[status] for status in ("pass", "fail", "indeterminate", "in-doubt", "no-limits")
    ):
        word, reasons = "no-data", reasons or ["there is no reading from the site"]
    else:
        word = "indeterminate" if doubtful else "pass"
    if period.by_other_clock not in (None, word) and word in ("pass", "fail"):
        word = "indeterminate"
        reasons.append("the verdict depends on which of the clocks that dated the log was right")
    return Verdict(word, reasons, caveats)


def rule_text(periods: "Iterable[FieldPeriod]") -> str:
    """The decision rule of these channels' periods."""
    judged = [period for period in periods if period.limited]
    if not any(period.alarms for period in judged):
        return RULE
    if all(period.alarms and not period.untimed for period in judged):
        return ALARM_RULE
    return f"with alarms, {ALARM_RULE}. Without, {RULE}"


def _alarms(found: AlarmFindings) -> list[str]:
    kinds = (
        ([one for one in found.raised if one.certain], "certain alarm", ""),
        (
            [one for one in found.raised if not one.certain],
            "alarm",
            ", which U or unseen time keeps from being certain",
        ),
        ([one for one in found.possible if one.unseen], "possible alarm", ", across unseen time"),
        (
            [one for one in found.possible if not one.unseen],
            "possible alarm",
            ", within U of the level, or of the error found since"
            if found.doubted
            else ", too near the level to be ruled out",
        ),
    )
    return [
        f"{counted(count, name)} '{rule}'{why}"
        for alarms, name, why in kinds
        for rule, count in Counter(alarm.rule for alarm in alarms).items()
    ]


def _unsound(period: "FieldPeriod", found: AlarmFindings) -> list[str]:
    """What no timer can excuse."""
    reasons = [
        _WHY_NOT[state].format(length(period.states[state]))
        for state in DISTRUSTED
        if period.states.get(state)
    ]
    if found.doubted and not reasons:
        reasons.append(f"{_doubter(period)} puts {length(found.doubted)} of readings in doubt")
    return reasons + _disagreements(period)


def _timers(period: "FieldPeriod", found: AlarmFindings) -> list[str]:
    caveats = [
        f"at the end, {length(seconds)} had counted towards '{rule}'"
        for rule, seconds in found.running.items()
    ]
    if any(setting.sparse for setting in period.settings):
        caveats.append("windows had fewer than four samples, so only the alarms judge them")
    if (setting := period.last_setting) and setting.alarms:
        for word, limit in (("below", setting.lower), ("above", setting.upper)):
            if limit is not None and not any(rule.startswith(word) for rule in setting.alarms):
                caveats.append(f"no alarm rule watches for values {word} {as_given(limit, setting.unit)}")
    return caveats


def _excursions(period: "FieldPeriod") -> list[str]:
    count, seconds = period.beyond.count, period.beyond.seconds
    return [f"{counted(count, 'excursion')}, {length(seconds)} in all"] if count else []


def _faults(period: "FieldPeriod") -> list[str]:
    states = [state for state in _WHY_NOT if state not in DISTRUSTED and period.states.get(state)]
    return [_WHY_NOT[state].format(length(period.states[state])) for state in states]


def _doubter(period: "FieldPeriod") -> str:
    return (
        "a failed run, or a sensor that was stuck or disagreed,"
        if period.has_signs
        else "a check or a calibration"
    )


def _disagreements(period: "FieldPeriod") -> list[str]:
    count = period.disagreements
    return [f"node and host disagree on {counted(count, 'window')}"] if count else []


def _seen(period: "FieldPeriod") -> list[str]:
    """What the windows show, or fail to."""
    reasons, seconds, windows = _excursions(period), period.seconds, period.windows
    if windows["fail"] and not period.certain_fails:
        reasons.append("windows that failed may lie in the period, but their time is uncertain")
    unfit = [
        text.format(length(period.states[state]))
        for state, text in _WHY_NOT.items()
        if period.states.get(state)
    ]
    reasons += unfit
    if windows["indeterminate"] and any(setting.sparse for setting in period.settings):
        reasons.append(SPARSE)
    elif windows["indeterminate"] and not (unfit or period.beyond.count):
        reasons.append(
            f"the value was too near a limit for its uncertainty for {length(seconds['indeterminate'])}"
        )
    if windows["in-doubt"]:
        reasons.append(f"{_doubter(period)} puts {length(seconds['in-doubt'])} of passes in doubt")
    reasons += _disagreements(period)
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
    if period.seconds.get("off-site", 0) > _SLIVER:
        reasons.append(f"the sensor was not at its site for {length(period.seconds['off-site'])}")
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
        if before.alarms != after.alarms and was != "none":
            rules = ["; ".join(setting.alarms) or "none" for setting in (before, after)]
            caveats.append(f"the alarms were changed from {rules[0]} to {rules[1]}")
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
    return list(dict.fromkeys(caveats + period.notices))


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
