"""What a field report and an assessment both say of their channels."""

import math
from collections.abc import Sequence

from gaugenode.monitoring.field_facts import ChannelReport
from gaugenode.monitoring.period import SHORTEST_GAP, Excursion, FieldPeriod
from gaugenode.monitoring.stretches import Stretch
from gaugenode.records.log import Moment
from gaugenode.records.verdict import Verdict
from gaugenode.report import alarm_parts
from gaugenode.report.field_plot import field_plot
from gaugenode.text import Table, Times, as_given, counted, length, limits_text, minus, rounded_like, share

_SHARES = {
    "pass": "pass",
    "in-doubt": "pass in doubt",
    "indeterminate": "indeterminate",
    "fail": "fail",
    "no-data": "no data",
    "off-site": "off the site",
    "no-limits": "no limits",
}
_ALWAYS_SHOWN = ("pass", "indeterminate", "fail", "no-data")
_REMARKS = {
    "gap": "gap: nothing logged",
    "no-reading": "no data: the sensor gave no valid reading",
    "uncertain": "time uncertain, so not drawn",
    "disagreement": "the node's U or verdict differs from the host's",
    "bench": "on the bench, so not judged",
    "off-site": "not at its site, so unseen",
}
_STATES = {
    "overdue": "calibration overdue, or the date unknown to the node,",
    "out-of-range": "out of range",
    "failed-check": "after a failed check",
    "out-of-tolerance": "out of tolerance",
    "fault": "sensor fault",
    "disagrees": "in disagreement",
}


def headline(channels: Sequence[ChannelReport], verdict: Verdict | None, period: str = "") -> str:
    """A pass names its `period`, if that is given."""
    if verdict is None:
        return "No limits are set, so there is nothing to judge by"
    if verdict == "no-data":
        return "No reading from the field in this period"
    beyond = [channel for channel in channels if channel.period.beyond.count]
    if verdict == "pass":
        timed = any(channel.period.alarms for channel in channels)
        return f"{'No alarm in' if timed else 'Within limits for'} the whole period{period and f', {period}'}"
    for name, found in (
        ("alarm", {channel.name: len(channel.alarms) for channel in channels}),
        (
            "possible alarm",
            {channel.name: len(channel.possible_alarms) * (verdict != "fail") for channel in channels},
        ),
    ):
        if count := sum(found.values()):
            names = (
                f" ({', '.join(channel for channel in found if found[channel])})" if len(channels) > 1 else ""
            )
            return counted(count, name) + names
    beyond = [channel for channel in beyond if channel.period.untimed or not channel.period.alarms]
    if count := sum(channel.period.beyond.count for channel in beyond):
        seconds = sum(channel.period.beyond.seconds for channel in beyond)
        total = f"{length(seconds)} in all" if count > 1 else f"lasting {length(seconds)}"
        return (
            f"{counted(count, 'excursion')} beyond a limit ({', '.join(one.name for one in beyond)}), {total}"
        )
    what = "alarm" if any(channel.period.alarms for channel in channels) else "excursion"
    return f"No {what} was logged, but not all of the period is shown to be within limits"


def limits_line(channels: Sequence[ChannelReport], *, named: bool = True) -> str:
    """Each channel's limits and alarm rules at the end of the period."""
    parts = []
    for channel in channels:
        if setting := channel.period.last_setting:
            rules = f", with alarms {' and '.join(setting.alarms)}" if setting.alarms else ""
            limits = limits_text(setting.lower, setting.upper, setting.unit)
            parts.append(f"{channel.name} {limits}{rules}" if named else limits + rules)
    return f"Limits: {'; '.join(parts)}"


def shares_table(channels: Sequence[ChannelReport]) -> Table:
    """Each channel's verdict and shares of time."""
    periods = [channel.period for channel in channels]
    shown = [key for key in _SHARES if key in _ALWAYS_SHOWN or any(period.shares[key] for period in periods)]
    timed = any(period.alarms for period in periods)
    return ["channel", "verdict", *(_SHARES[key] for key in shown), "excursions", *["alarms"] * timed], [
        [
            channel.name,
            period.verdict or "no limits",
            *(share(period.shares[key]) for key in shown),
            str(period.beyond.count),
            *[str(len(period.alarms.raised)) if period.alarms else "-"] * timed,
        ]
        for channel, period in zip(channels, periods, strict=True)
    ]


def section(
    channel: ChannelReport, times: Times, resets: Sequence[float] = (), noun: str = "window"
) -> dict[str, object]:
    """What the macro of channel.html shows. `noun` is what the log is made of."""
    period = channel.period
    return {
        "name": channel.name,
        "noun": noun,
        "particulars": "; ".join(f"{key} {text}" for key, text in channel.particulars.items() if text),
        "figures": alarm_parts.key_figures(period),
        "about": _about(period, noun),
        "plot": field_plot(period, resets, times.zone) if period.start is not None else None,
        "alarms": alarm_parts.alarm_table(channel, times),
        "alarm_remarks": alarm_parts.remarks_on_alarms(channel, times),
        "alarm_count": len(channel.alarms) + len(channel.possible_alarms),
        "days": alarm_parts.days_table(period),
        "excursions": [_excursion(excursion, period, times) for excursion in period.excursions],
        "outcome": f"worst {noun}" if period.alarms is None or period.untimed else "outcome",
        "excursion_count": period.beyond.count,
        "remarks": _remarks(period, times),
        "unlisted_remarks": sum(kind.count - len(kind.listed) for kind in period.remarks.values()),
        "thinned": any(trace.count.max() > 1 for trace in period.traces.values()),
    }


def _about(period: FieldPeriod, noun: str) -> str:
    parts = [counted(period.windows.total(), noun)]
    for unit, trace in period.traces.items():
        filled = trace.count > 0
        scale = float((trace.band_high - trace.band_low)[filled].min()) / 2
        low, high = (
            minus(rounded_like(end, scale))
            for end in (trace.lowest[filled].min(), trace.highest[filled].max())
        )
        samples = "dated samples" if period.remarks["uncertain"].count else "samples"
        parts.append(f"{samples} from {low} to {high} {unit}")
    parts += [
        f"{_STATES.get(state, state)} for {length(seconds)}"
        for state, seconds in period.states.items()
        if state != "ok" and seconds
    ]
    parts += [
        f"{counted(count, 'sample')} {word}"
        for count, word in ((period.rejected, "rejected"), (period.missed, "missed"))
        if count
    ]
    return "; ".join(parts) + "."


def _excursion(excursion: Excursion, period: FieldPeriod, times: Times) -> list[str]:
    peak, limit, unit = excursion.peak, excursion.limit, excursion.unit
    # Enough digits to show that it is beyond the limit, however slightly.
    text = rounded_like(peak, min(abs(peak - limit), max(abs(peak), abs(limit)) / 100))
    start, benches = excursion.start.time, [stretch.end.time for stretch in period.remarks["bench"].listed]
    after_bench = start is not None and any(end and abs(end - start) < SHORTEST_GAP for end in benches)
    return [
        times.moment(excursion.start) + (", straight after the bench" if after_bench else ""),
        length(excursion.seconds),
        f"{text} {unit}",
        f"{'above' if peak >= limit else 'below'} {minus(as_given(limit, unit))}",
        _outcome(excursion, period),
    ]


def _outcome(excursion: Excursion, period: FieldPeriod) -> str:
    """Where alarms judge, whether it had a part in one; elsewhere, the verdict of its worst window."""
    if period.alarms is None or period.untimed:
        return "fail" if excursion.failed else "indeterminate"
    start, side = excursion.start.time, "above" if excursion.peak >= excursion.limit else "below"
    if start is None:
        return "-"
    for alarms, word in ((period.alarms.raised, "alarm"), (period.alarms.possible, "possible")):
        for alarm in alarms:
            overlaps = (alarm.start or -math.inf) < start + excursion.seconds and start < (
                alarm.end or math.inf
            )
            if overlaps and alarm.rule.startswith(side):
                return word
    return "no alarm"


def _remarks(period: FieldPeriod, times: Times) -> list[list[str]]:
    found = [(kind, stretch) for kind, stretches in period.remarks.items() for stretch in stretches.listed]
    return [
        [times.moment(stretch.start), length(stretch.seconds), _remark(kind, stretch, times)]
        for kind, stretch in sorted(found, key=lambda entry: _order(entry[1].start))
    ]


def _order(moment: Moment) -> float:
    if moment.time is not None:
        return moment.time
    return -math.inf if moment.earliest is None else moment.earliest + 60  # after the gap that it lies in


def _remark(kind: str, stretch: Stretch, times: Times) -> str:
    if kind == "gap" and stretch.key:
        return f"gap: nothing logged for this much of the time until {times.moment(stretch.end)}"
    parts = [_REMARKS[kind]]
    if kind in ("bench", "off-site", "uncertain") and not math.isnan(stretch.lowest):
        parts.append(minus(f"samples from {stretch.lowest:.5g} to {stretch.highest:.5g}"))
        if kind == "uncertain":
            parts.append(
                f"{counted(stretch.failed, 'window')} failed" if stretch.failed else "no window failed"
            )
    return "; ".join(parts)
