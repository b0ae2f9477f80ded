"""A field report's page."""

import math
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from gaugenode.calibration.certificate import Certificate
from gaugenode.monitoring.field_facts import ChannelReport, FieldReport
from gaugenode.monitoring.period import SHORTEST_GAP, Excursion, FieldPeriod, Setting
from gaugenode.monitoring.period_verdict import RULE
from gaugenode.monitoring.stretches import Stretch
from gaugenode.records.log import Moment, StoredEvent
from gaugenode.records.verdict import explanation
from gaugenode.report.field_plot import field_plot
from gaugenode.report.page import Article, render
from gaugenode.text import Table, Times, as_given, counted, length, limits_text, minus, rounded_like, share

# By channel: the certificate that follows on the page, and its anchor.
Appended = dict[str, tuple[Certificate, str]]

_SHARES = {
    "pass": "pass",
    "in-doubt": "pass in doubt",
    "indeterminate": "indeterminate",
    "fail": "fail",
    "no-data": "no data",
    "no-limits": "no limits",
}
_ALWAYS_SHOWN = ("pass", "indeterminate", "fail", "no-data")
_REMARKS = {
    "gap": "gap: nothing logged",
    "no-reading": "no data: the sensor gave no valid reading",
    "uncertain": "time uncertain, so not drawn",
    "disagreement": "the node's U or verdict differs from the host's",
    "bench": "on the bench, so not judged",
}
_STATES = {
    "overdue": "calibration overdue, or the date unknown to the node,",
    "out-of-range": "out of range",
    "failed-check": "after a failed check",
    "out-of-tolerance": "out of tolerance",
    "fault": "sensor fault",
}
_EVENTS = {
    "boot": "Log begun",
    "reset": "Reset",
    "fault": "Sensor fault",
    "recovered": "Sensor recovered",
    "calibration": "Calibrated",
    "check": "Checked",
    "capability": "Capability series",
    "configuration": "Configured",
    "clock": "Clock changed",
    "reference-failed": "Its reference channel failed",
    "void": "Run voided",
    "standing-restored": "Standing restored",
}


def field_article(report: FieldReport, times: Times, appended: Appended) -> Article:
    node, periods = report.node, [channel.period for channel in report.channels]
    extent = " to ".join(map(times.time, report.extent)) if report.extent else "time uncertain"
    body = render(
        "field.html",
        report=report,
        subtitle=f"{node.label} · {extent} · times in {times.zone}",
        headline=headline(report, times),
        explanation=explanation(report.verdict),
        rule=f"{limits_line(report)}. Decision rule: {RULE}.",
        summary=summary_table(report),
        notices=notices(report, times)
        + [
            f"Channel {name}: its calibration's verdict against the MPE is {certificate.verdict}"
            for name, (certificate, _) in appended.items()
            if certificate.verdict not in (None, "pass")
        ],
        channels=[_channel(report, channel, times, appended) for channel in report.channels],
        events=_events(report, times),
        unlisted_events=report.event_counts.total() - len(report.events),
        synced=None if node.last_sync is None else times.time(node.last_sync),
        thinned=any(trace.count.max() > 1 for period in periods for trace in period.traces.values()),
    )
    name = f"Field report, {node.label}"
    return Article("field", name, f"{name[:60]}, {extent}", Markup(body), node.simulated)


def headline(report: FieldReport, times: Times | None = None) -> str:
    """With `times`, a pass names its period."""
    if report.verdict is None:
        return "No limits are set, so there is nothing to judge by"
    if report.verdict == "pass":
        period = f", {period_text(report, times)}" if times else ""
        return f"Within limits for the whole period{period}"
    if report.verdict == "no-data":
        return "No reading from the field in this period"
    count = sum(channel.period.beyond.count for channel in report.channels)
    if count:
        seconds = sum(channel.period.beyond.seconds for channel in report.channels)
        names = ", ".join(channel.name for channel in report.channels if channel.period.beyond.count)
        total = f"{length(seconds)} in all" if count > 1 else f"lasting {length(seconds)}"
        return f"{counted(count, 'excursion')} beyond a limit ({names}), {total}"
    return "No excursion was logged, but not all of the period is shown to be within limits"


def period_text(report: FieldReport, times: Times) -> str:
    if report.extent is None:
        return "time uncertain"
    return f"{' to '.join(map(times.time, report.extent))} {times.zone}"


def limits_line(report: FieldReport) -> str:
    """Each channel's limits at the end of the period."""
    parts = []
    for channel in report.channels:
        for stretch in channel.period.in_force.listed[-1:]:
            setting = channel.period.settings[stretch.key - 1]
            parts.append(f"{channel.name} {limits_text(setting.lower, setting.upper, setting.unit)}")
    return f"Limits: {'; '.join(parts)}"


def summary_table(report: FieldReport) -> Table:
    """Each channel's verdict and shares of time."""
    periods = [channel.period for channel in report.channels]
    shown = [key for key in _SHARES if key in _ALWAYS_SHOWN or any(period.shares[key] for period in periods)]
    return ["channel", "verdict", *(_SHARES[key] for key in shown), "excursions"], [
        [
            channel.name,
            period.verdict or "no limits",
            *(share(period.shares[key]) for key in shown),
            str(period.beyond.count),
        ]
        for channel, period in zip(report.channels, periods, strict=True)
    ]


def notices(report: FieldReport, times: Times) -> list[str]:
    """What weakens the log as evidence."""
    node, lines = report.node, []
    for channel in report.channels:
        period, name = channel.period, f"Channel {channel.name}"
        for stretch in period.doubts.listed:
            when = f"from {times.moment(stretch.start)} to {times.moment(stretch.end)}"
            reasons = ". ".join(failure.reason for failure in channel.doubts[stretch.key - 1].failures)
            lines.append(f"{name}: {length(stretch.seconds)} of passes, {when}, are in doubt. {reasons}")
        lines += [
            f"{name}: the {run.kind} of {times.time(run.time)} was voided by {run.void.by}: {run.void.text}"
            for run in channel.runs
            if run.void and run.void.time >= (period.start or 0)
        ]
        lines += [f"{name} was {what} on {times.time(time)}" for time, what in channel.changes]
        if period.verdict is None:  # else these are among the verdict's reasons
            if period.disagreements:
                lines.append(f"{name}: node and host disagree on {counted(period.disagreements, 'window')}")
            if (uncertain := period.remarks["uncertain"]).count:
                lines.append(f"{name}: {length(uncertain.seconds)} of the log have no certain time")
    if node.lost:
        lines.append(f"The node's log as a whole lacks {counted(node.lost, 'window')}, lost before any sync")
    if report.damaged_bytes:
        lines.append(
            f"{report.damaged_bytes:,} bytes of the node's log as a whole were damaged, and could not be read"
        )
    if resets := report.event_counts["reset"]:
        lines.append(f"The node was reset {counted(resets, 'time')}")
    if node.last_sync is None:
        lines.append("No sync of this node has been completed, so the log may lack its end")
    elif report.extent and report.extent[1] > node.last_sync + 60:
        lines.append(f"The period ends after the last sync, at {times.time(node.last_sync)}")
    elif report.extent and (missing := min(channel.period.missing_end for channel in report.channels)):
        lines.append(
            f"The log ends {length(missing)} before the period does,"
            f" at {times.time(report.extent[1] - missing)}"
        )
    return lines


def _channel(
    report: FieldReport, channel: ChannelReport, times: Times, appended: Appended
) -> dict[str, object]:
    period = channel.period
    stretches = period.in_force.listed
    stretches = [stretch for stretch in stretches if stretch.seconds] or stretches[-1:]
    settings = [
        [times.moment(s.start), *_setting(period.settings[s.key - 1], channel, times)] for s in stretches
    ]
    certificate, anchor = appended.get(channel.name, (None, None))
    return {
        "name": channel.name,
        "anchor": anchor,
        "certificate": certificate,
        "about": _about(period),
        "plot": field_plot(period, report.resets, times.zone) if report.extent else None,
        "excursions": [_excursion(excursion, period, times) for excursion in period.excursions],
        "excursion_count": period.beyond.count,
        "remarks": _remarks(period, times),
        "unlisted_remarks": sum(kind.count - len(kind.listed) for kind in period.remarks.values()),
        "settings": settings,
    }


def _about(period: FieldPeriod) -> str:
    parts = [counted(period.windows.total(), "window")]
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


def _setting(setting: Setting, channel: ChannelReport, times: Times) -> list[str]:
    limits = limits_text(setting.lower, setting.upper, setting.unit)
    run = next(
        (run for run in channel.runs if run.in_force and run.in_force.key == setting.calibration), None
    )
    calibration = (
        "its run is not in this database" if setting.calibration else "none: U is from the datasheet"
    )
    if run:
        calibration = f"{times.date(run.time)}, no. {run.number}"
    return [
        setting.sensor,
        f"none ({setting.unit})" if limits == "none" else minus(limits),
        calibration,
    ]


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
        "fail" if excursion.failed else "indeterminate",
    ]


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
    if kind in ("bench", "uncertain") and not math.isnan(stretch.lowest):
        parts.append(minus(f"samples from {stretch.lowest:.5g} to {stretch.highest:.5g}"))
        if kind == "uncertain":
            parts.append(
                f"{counted(stretch.failed, 'window')} failed" if stretch.failed else "no window failed"
            )
    return "; ".join(parts)


def _events(report: FieldReport, times: Times) -> list[list[str]]:
    return [
        [
            times.moment(event.moment),
            _EVENTS.get(event.name) or event.name.replace("-", " ").capitalize(),
            "; ".join(_details(event)),
        ]
        for event in report.events
    ]


def _details(event: StoredEvent) -> Iterator[str]:
    details = event.details
    yield from (
        str(details[key]) for key in ("channel", "kind", "cause", "reason", "by", "text") if details.get(key)
    )
    yield from (f"{key} {details[key]}" for key in ("revision", "segment") if key in details)
    if "passed" in details:
        yield "passed" if details["passed"] else "FAILED"
    if details.get("ended"):
        yield f"ended the calibration of {', '.join(details['ended'])}"
    if details.get("forgotten"):
        yield f"no longer counts {', '.join(details['forgotten'])} as unfit"
    yield from map(_change, details.get("changes", ()))
    if step := details.get("step_ms"):
        yield f"put {'forward' if step > 0 else 'back'} by {length(abs(step) / 1000)}"


def _change(change: dict[str, Any]) -> str:
    channel, key, was, now = (change[part] for part in ("channel", "key", "from", "to"))
    if key == "sensor" and None in (was, now):
        return f"{channel} {'added' if was is None else 'removed'}"
    was, now = ("not set" if value is None else value for value in (was, now))
    return f"{channel or 'node'}: {key} from {was} to {now}"
