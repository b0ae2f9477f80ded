"""The drift of the channels in a database."""

from dataclasses import dataclass
from typing import Any

from gaugenode.monitoring.doubt import Doubt
from gaugenode.monitoring.drift import Drift, evaluate_drift
from gaugenode.monitoring.history import histories
from gaugenode.records.log import StoredNode, StoredRun
from gaugenode.store.channel_history import passes_in_doubt
from gaugenode.store.database import Database
from gaugenode.text import iso_time


@dataclass(frozen=True)
class ChannelDrift:
    """`earlier_runs` counts those left out, as they were made on another sensor or scaling."""

    node: StoredNode
    channel: str
    drift: Drift
    earlier_runs: int
    doubts: list[Doubt]

    @property
    def unit(self) -> str:
        return self.drift.history[-1].unit if self.drift.history else ""

    def as_json(self) -> dict[str, Any]:
        return {
            "node": self.node.id,
            "node_name": self.node.name,
            "simulated": self.node.simulated,
            "channel": self.channel,
            "unit": self.unit,
            **self.drift.as_json(),
            "earlier_runs": self.earlier_runs,
            "in_doubt": [doubt.as_json() for doubt in self.doubts],
        }


def channels_of_note(database: Database, node: StoredNode) -> list[str]:
    """Those that the node has now, and past ones with a run: not a first configuration's leftovers."""
    present = (
        [status["name"] for status in node.status["channels"]] if node.status else database.channels(node.id)
    )
    return list(dict.fromkeys([*present, *(run.channel for run in database.runs(node.id))]))


def channel_drift(
    database: Database, node: StoredNode, channel: str, mpe: float | None = None, since: float | None = None
) -> ChannelDrift:
    """The drift of the channel's present sensor, from its runs after `since`, and all its passes in doubt.

    `mpe` defaults to the channel's at the last sync.
    """
    lives = histories(database.runs(node.id, channel))
    history = [run for run in lives[-1] if since is None or run.time > since] if lives else []
    earlier_runs = sum(map(len, lives)) - len(history)
    listed = [status for status in (node.status or {}).get("channels", ()) if status["name"] == channel]
    if listed and history and (node.last_sync or 0) >= history[-1].time:
        mpe = listed[0]["mpe"] if mpe is None else mpe
        if _replaced(history[-1], listed[0]):
            earlier_runs, history = earlier_runs + len(history), []
        elif history[-1].in_force and listed[0]["calibrated"] != iso_time(history[-1].time):
            history.pop()  # a power cut came before it was in force, so its correction is not the channel's
    drift = evaluate_drift(history, mpe)
    return ChannelDrift(node, channel, drift, earlier_runs, passes_in_doubt(database, node.id, channel))


def _replaced(last: StoredRun, status: dict[str, Any]) -> bool:
    calibrated = last.in_force or last.instrument.in_force
    if calibrated and not status["calibrated"]:
        return True
    return (status["sensor"], status["unit"]) != (last.instrument.description["sensor"], last.unit)
