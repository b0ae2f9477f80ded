from pathlib import Path

import click

from gaugenode.cli.options import by_option, db_option, json_option, port_option
from gaugenode.cli.output import print_json, say
from gaugenode.text import marked


@click.command("retrieve")
@click.argument("text", default="")
@by_option
@port_option
@db_option
@json_option
def command(text: str, by: str, port: str | None, db: Path | None, as_json: bool) -> None:
    """Mark that a node's sensors are no longer at their site.

    The time until the next `deploy` is unseen, and raises no alarm on the node. Until then, a report ends
    here.

    \b
    Example:
      gaugenode retrieve "for calibration"
    """
    from gaugenode.cli.sync_view import sync_with_progress, warn_of_sync
    from gaugenode.device.client import connect
    from gaugenode.device.placing import retrieve
    from gaugenode.store.database import open_database

    with connect(port) as node, open_database(db, create=True) as database:
        remark = retrieve(node, by, text=text)
        warn_of_sync(sync_with_progress(node, database))
    if as_json:
        print_json({"node": node.id, **remark.as_json()})
    else:
        say(f"{marked(node.name or node.id, node.simulated)} watches nothing until `gaugenode deploy`.")
