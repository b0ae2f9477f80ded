"""A channel's calibrations and checks, sorted into the lives of its sensors."""

from collections import defaultdict
from collections.abc import Iterable

from gaugecore.instrument import Instrument
from gaugenode.records.run import StoredRun


def same_sensor(a: Instrument, b: Instrument) -> bool:
    """As far as the log can tell: it knows one specimen from another only by a swap that was noted."""
    keys = ("name", "sensor", "unit", "conversion", "specimen")
    return all(a.description.get(key) == b.description.get(key) for key in keys)


def histories(runs: Iterable[StoredRun]) -> list[list[StoredRun]]:
    """The calibrations and checks of each channel in the order made, split where the sensor changed.

    Voided runs are left out. A run that finds a calibrated channel uncalibrated also starts a history: the
    wiring was changed, or the node was wiped, and either way it may be another sensor.
    """
    channels = defaultdict(list)
    log_began: dict[str, int] = {}
    for run in sorted(runs, key=lambda run: run.time):
        if run.kind != "capability" and not run.void:
            log_began.setdefault(run.log, run.time)
            channels[run.node.id, run.channel].append(run)
    found: list[list[StoredRun]] = []
    for made in channels.values():
        previous = None
        # A log's own order holds even where a laptop's clock was wrong.
        for run in sorted(made, key=lambda run: (log_began[run.log], run.log, run.seq)):
            if previous is None or not _continues(previous, run):
                found.append([])
            found[-1].append(run)
            previous = run
    return found


def _continues(previous: StoredRun, run: StoredRun) -> bool:
    was_calibrated = previous.in_force or previous.instrument.in_force
    ended = was_calibrated and not run.instrument.in_force
    return same_sensor(previous.instrument, run.instrument) and not ended
