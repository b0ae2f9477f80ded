"""When a channel was on the bench, and which of that time a period may leave out (docs/reports.md)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gaugenode.records.log import StoredEvent
from gaugenode.records.run import StoredRun

EVENTS = ("run-resumed", "run-abandoned")
LONGEST_EXCUSED = 3600
_BRIEF_RETURN = 60  # seconds at the site, which do not make two stretches of one
_STORING = 10  # seconds between a run's last window and its record
_SILENCE = 15 * 60  # after which the node pauses a run


class Span(NamedTuple):
    """A range of uptime in one boot."""

    log: str
    boot: int
    start: int
    end: int


@dataclass(frozen=True)
class TimeOnBench:
    """`pauses` are on the bench although the node judged their windows: the run's host was silent, and then
    went on with the run. `excused` are the stretches of under an hour that ended in a stored run."""

    pauses: Sequence[Span] = ()
    excused: Sequence[Span] = ()


def time_on_bench(
    channel: str, windows: Iterable[Span], events: Iterable[StoredEvent], runs: Iterable[StoredRun]
) -> TimeOnBench:
    """From the channel's in-service `windows`, and its node's runs and the EVENTS."""
    pauses, unattended = [], []
    for event in events:
        details = event.details
        if channel not in (details["channel"], details.get("reference_channel")):
            continue
        if event.name == "run-abandoned":
            if details["reason"] == "another run began":
                unattended.append(event)
        else:
            pause = Span(event.log, event.boot, details["paused_at"], event.uptime)
            # After hours at the first prompt, nothing shows that the sensor had left its site at all.
            if details["points"] or _SILENCE + pause.end - pause.start < LONGEST_EXCUSED:
                pauses.append(pause)

    stretches: list[tuple[Span, Span]] = []  # each with its last part
    for part in sorted([*windows, *pauses]):
        last = stretches[-1][0] if stretches else None
        if last and last[:2] == part[:2] and part.start <= last.end + _BRIEF_RETURN:
            stretches[-1] = (last._replace(end=max(last.end, part.end)), part)
        else:
            stretches.append((part, part))

    stored = [
        run
        for run in runs
        if not run.cut_short
        and run.procedure != "imported"
        and channel in (run.channel, run.notes.get("reference_channel"))
    ]
    excused = [
        _since_attended(stretch, unattended)
        for stretch, last_part in stretches
        if stretch.end - stretch.start < LONGEST_EXCUSED and any(_ends(run, last_part) for run in stored)
    ]
    return TimeOnBench(pauses, excused)


def _since_attended(stretch: Span, unattended: Iterable[StoredEvent]) -> Span:
    """Without any run whose computer went away: nothing shows that its sensor had left the site."""
    for event in unattended:
        if (event.log, event.boot) == stretch[:2] and stretch.start < event.uptime <= stretch.end:
            stretch = stretch._replace(start=event.uptime + 1)
    return stretch


def _ends(run: StoredRun, window: Span) -> bool:
    # Firmware of format 1 flagged one more window after a run.
    earliest = window.start if run.instrument.format == 1 else window.end
    return (run.log, run.boot) == window[:2] and earliest - _STORING <= run.uptime <= window.end + _STORING
