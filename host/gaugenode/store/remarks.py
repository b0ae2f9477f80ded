"""Notes and acknowledgements. They need no node at hand, and the next `sync` tells it of them."""

from datetime import datetime

from gaugenode.errors import GaugeError
from gaugenode.records.log import StoredEvent, StoredNode
from gaugenode.records.remark import Remark
from gaugenode.store.connection import transaction
from gaugenode.store.database import Database
from gaugenode.store.writing import add_remark


def add_note(
    database: Database,
    node: StoredNode,
    text: str,
    by: str,
    *,
    channel: str | None = None,
    about: float | None = None,
    now: float | None = None,
) -> Remark:
    """Record a cause or an action. It stands beside the alarm of the time that it is `about`, or the last."""
    if not text.strip():
        raise GaugeError("a note needs a text")
    facts = {} if about is None else {"about": round(about)}
    remark = Remark.new(node.id, "note", channel and _known(database, node, channel), by, text, now, **facts)
    with transaction(database.connection):
        add_remark(database, remark)
    return remark


def acknowledge(
    database: Database,
    node: StoredNode,
    reason: str,
    by: str,
    *,
    channel: str | None = None,
    now: float | None = None,
) -> list[Remark]:
    """Record who has seen the alarms that were latched at the last sync, and why they may be cleared.

    An alarm that the node has raised since stays latched.
    """
    if not reason.strip():
        raise GaugeError("say what caused the alarm, or what was done about it")
    channel = channel and _known(database, node, channel)
    status = node.status or {"channels": []}
    done = {
        (one.channel, one.facts["alarm"]) for one in database.remarks(node.id) if one.kind == "acknowledge"
    }
    latched = [
        (one["name"], one["unacknowledged"])
        for one in status["channels"]
        if one.get("unacknowledged") and channel in (None, one["name"])
    ]
    if not (waiting := [alarm for alarm in latched if alarm not in done]):
        raise GaugeError(
            f"at its last sync, {node.label} had no alarm that waits to be acknowledged;"
            " `gaugenode note` records a text all the same"
        )
    as_of = round(
        datetime.fromisoformat(status["time"]).timestamp() if status["time"] else node.last_sync or 0
    )
    remarks = [
        Remark.new(node.id, "acknowledge", name, by, reason, now, alarm=alarm, as_of=as_of)
        for name, alarm in waiting
    ]
    with transaction(database.connection):
        for remark in remarks:
            add_remark(database, remark)
    return remarks


def unacknowledged_alarms(database: Database, node: str, channel: str) -> list[StoredEvent]:
    """The node's events of those that it has raised on a channel since its latch was last cleared."""
    raised: list[StoredEvent] = []
    for event in database.events(node, names=("alarm", "alarm-cleared", "deployed")):
        if channel in event.details.get("cleared", [event.details.get("channel")]):
            raised = [*raised, event] if event.name == "alarm" else []
    return raised


def _known(database: Database, node: StoredNode, channel: str) -> str:
    present = [status["name"] for status in node.status["channels"]] if node.status else []
    names = list(dict.fromkeys([*present, *database.channels(node.id)]))
    channel = database.present_names(node.id).get(channel, channel)
    if channel not in names:
        raise GaugeError(f"{node.label} has no channel '{channel}'; it has {', '.join(names)}")
    return channel
