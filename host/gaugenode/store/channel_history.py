"""The passes in a database that are in doubt."""

from gaugenode.monitoring.doubt import Doubt, find_doubts, with_periods
from gaugenode.monitoring.fitness import find_unfit
from gaugenode.store.database import Database


def channel_doubts(database: Database, node: str, channel: str) -> list[Doubt]:
    """The stretches before each failure, and then those in which the instrument was known to be unfit."""
    runs = database.runs(node, channel)
    events = list(database.events(node, names=("calibration", "check", "configuration"))) if runs else []
    instruments = [instrument for instrument, _ in database.instruments(node, channel).values()]
    return find_doubts(runs, events) + find_unfit(runs, events, instruments)


def passes_in_doubt(
    database: Database, node: str, channel: str, since: float | None = None, until: float | None = None
) -> list[Doubt]:
    """Each stretch that a failed check or calibration of the channel puts in doubt, oldest first.

    Its `periods` are the passes logged in it, or only those of a period as `Database` takes one.
    """
    doubts = channel_doubts(database, node, channel)
    if doubts:
        doubts = with_periods(doubts, database.windows(node, channel, since, until))
    # After a failure, a node seldom logs a pass.
    return [doubt for doubt in doubts if doubt.periods or not doubt.state]
