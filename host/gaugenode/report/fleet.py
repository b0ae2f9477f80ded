"""The fleet in words and as a table, for the terminal and for its page."""

from collections import Counter
from collections.abc import Sequence

from gaugenode.monitoring.fleet import CONCERNS, SOON_DAYS, FleetChannel
from gaugenode.monitoring.period_verdict import judge_node
from gaugenode.records.verdict import explanation
from gaugenode.records.window_verdict import STATE_MEANINGS
from gaugenode.report.times import Times
from gaugenode.text import counted, iso_time, with_uncertainty

HEADER = (
    "node",
    "channel",
    "state",
    "at sync",
    "period",
    "value ± U",
    "class",
    "bounding class",
    "due",
    "last sync",
)
AS_OF = "States and values are as of each node's last sync; due dates are held against today (UTC)."
MEANINGS = STATE_MEANINGS | {
    "fail": "the value was outside its limits at the last sync",
    "period-fail": "the value was outside its limits in the period; `gaugenode report` has the details",
    "not-logging": "the node could not write its log",
    "settings-fault": "the node runs the board's default configuration in place of yours; configure it",
    "overwriting": "by now the log has filled, and windows that were never synced are being lost",
    "no-status": "no sync of this node has run to its end",
    "no-data": "there was no sample to judge",
    "indeterminate": "the value at the last sync could not be shown to be within its limits",
    "period-indeterminate": "not all of the period is shown to be within limits",
    "clock-fault": "its DS3231 does not answer or has lost the time, so a power cut loses the date",
    "stale": "the last sync is old, so much may have changed since",
    "due-soon": f"the calibration is due within {SOON_DAYS} days",
}


def period_lines(channels: Sequence[FleetChannel]) -> list[str]:
    """For each node, its period and what the verdicts on that rest on."""
    labels = node_labels(channels)
    lines = []
    for node, label in labels.items():
        judged = [channel for channel in channels if channel.node == node and channel.period_verdict]
        if not judged:
            continue
        since, until = judged[0].since, judged[0].until
        period = (
            f"{Times().time(since)} to {Times().time(until)} UTC" if since and until else "no dated window"
        )
        verdict = judge_node({channel.channel or "": channel.period_verdict for channel in judged})
        lines.append("; ".join([f"{label}, {period}: {verdict}", *explanation(verdict)]))
    return lines


def headline(channels: Sequence[FleetChannel]) -> str:
    troubled = len({channel.node for channel in channels if channel.concerns})
    nodes = counted(len({channel.node for channel in channels}), "node")
    size = f"{nodes}, {counted(sum(channel.channel is not None for channel in channels), 'channel')}"
    if not troubled:
        return f"{size}: none needs attention"
    return f"{size}: {counted(troubled, 'node')} {'needs' if troubled == 1 else 'need'} attention"


def tally(channels: Sequence[FleetChannel]) -> list[tuple[str, int, str]]:
    """Each concern that occurs, on how many rows, and what it means."""
    counts = Counter(concern for channel in channels for concern in channel.concerns)
    return [(concern, counts[concern], MEANINGS[concern]) for concern in CONCERNS if counts[concern]]


def node_labels(channels: Sequence[FleetChannel]) -> dict[str, str]:
    """By id: a node's name, with its id where the name does not tell it from another."""
    names = {channel.node: channel.node_name for channel in channels}
    uses = Counter(names.values())
    return {
        node: name if name and uses[name] == 1 else f"{name} ({node})" if name else node
        for node, name in names.items()
    }


def figures(channel: FleetChannel) -> dict[str, str | None]:
    """A channel's numbers and dates as texts, by their heading."""
    value, expanded, age = channel.value, channel.U, channel.days_since_sync
    return {
        "value ± U": None
        if value is None or expanded is None
        else with_uncertainty(value, expanded, channel.unit),
        "class": None if channel.paper_class is None else f"{channel.paper_class:g}",
        "bounding class": None if channel.bounding_class is None else f"{channel.bounding_class:g}",
        "due": iso_time(channel.due)[:10] if channel.due else None,
        "last sync": iso_time(channel.last_sync)[:10] if channel.last_sync else None,
        "age": f"{counted(int(age), 'day')} ago" if age and age >= 1 else None,
    }


def remarks(channel: FleetChannel) -> list[str]:
    """What the state and the verdict leave unsaid."""
    shown = (channel.state, channel.verdict, "period-fail", "period-indeterminate")
    found = [concern for concern in channel.concerns if concern not in shown]
    if channel.removed:
        found.append("removed")
    if channel.trouble:
        found[found.index("not-logging")] += f" ({channel.trouble})"
    return found + [f"{counted(channel.lost, 'window')} lost"] * bool(channel.lost)


def table(channels: Sequence[FleetChannel]) -> tuple[tuple[str, ...], list[tuple[str | None, ...]]]:
    labels = node_labels(channels)
    rows = []
    for channel in channels:
        *texts, synced, age = figures(channel).values()
        rows.append(
            (
                labels[channel.node] + " (simulated)" * channel.simulated,
                *(channel.channel, channel.state, channel.verdict, channel.period_verdict, *texts),
                f"{synced} ({age})" if age else synced,
                ", ".join(remarks(channel)),
            )
        )
    return (*HEADER, "remarks" * any(row[-1] for row in rows)), rows


def fleet_page(channels: Sequence[FleetChannel], now: float) -> str:
    """`channels` as `survey_fleet` gave them at the time `now`."""
    from gaugenode.report.page import render

    labels = node_labels(channels)
    return render(
        "fleet.html",
        title="Fleet",
        subtitle=f"On {iso_time(now)[:16].replace('T', ' at ')} UTC, worst first",
        simulated=all(channel.simulated for channel in channels),
        headline=headline(channels),
        as_of=AS_OF,
        tally=tally(channels),
        periods=period_lines(channels),
        rows=[(labels[channel.node], channel, figures(channel), remarks(channel)) for channel in channels],
    )
