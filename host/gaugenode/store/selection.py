"""The nodes that a command was asked for, where none named means all."""

from collections.abc import Iterable

from gaugenode.errors import GaugeError
from gaugenode.records.log import StoredNode
from gaugenode.store.database import Database


def select(database: Database, names: Iterable[str] = (), channel: str | None = None) -> list[StoredNode]:
    """The nodes with these names or ids, or all; with `channel`, those of them that have logged it."""
    named = {node.id: node for node in map(database.node, names)}
    nodes = list(named.values()) or database.nodes() or [database.node()]  # which explains that there is none
    if channel is None:
        return nodes
    having = [node for node in nodes if channel in database.channels(node.id)]
    if not having:
        known = sorted({name for node in nodes for name in database.channels(node.id)})
        raise GaugeError(
            f"no channel '{channel}' has been logged; there are: {', '.join(known[:12]) or 'none'}"
        )
    return having
