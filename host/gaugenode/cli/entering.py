"""Passing a new remark on to its node, if that is plugged in."""

from gaugenode.cli.sync_view import sync_with_progress, warn_of_sync
from gaugenode.device.client import connect, survey
from gaugenode.errors import LinkError
from gaugenode.store.database import Database


def tell_if_plugged_in(database: Database, node_id: str, port: str | None) -> bool:
    """Whether the node now knows all the remarks on it."""
    if port is None:
        found = survey().items()
        port = next(
            (name for name, node in found if not isinstance(node, LinkError) and node.id == node_id), None
        )
    if port is None:
        return False
    try:
        with connect(port) as node:
            if node.id == node_id:
                warn_of_sync(sync_with_progress(node, database))
    except LinkError:
        return False
    return not database.remarks(node_id, untold=True)
