from pathlib import Path

import click

from gaugenode.cli.options import DURATION, by_option, db_option, json_option, port_option
from gaugenode.cli.output import print_json, say, warn
from gaugenode.text import length, marked


@click.command("deploy")
@click.argument("text", default="")
@click.option(
    "--after",
    type=DURATION,
    default="0",
    help="Wait this long, so that the sensors can be placed and settle: 30min.",
)
@by_option
@port_option
@db_option
@json_option
def command(text: str, after: int, by: str, port: str | None, db: Path | None, as_json: bool) -> None:
    """Mark that a node's sensors are at their site.

    A report begins at the first deployment, so that the desk does not count as the room. With --after, you
    can unplug the node and carry it there: the wait goes on when it has power again.

    \b
    Example:
      gaugenode deploy --after 30min "top shelf"
    """
    from gaugecore.window import DISTRUSTED
    from gaugenode.cli.sync_view import sync_with_progress
    from gaugenode.device.client import connect
    from gaugenode.device.placing import deploy
    from gaugenode.store.database import open_database

    with connect(port) as node, open_database(db, create=True) as database:
        before = {channel.name for channel in node.status().channels if channel.alarm}
        remark = deploy(node, by, after=after, text=text)
        sync_with_progress(node, database)
        status = node.status()
    for line in status.warnings:
        warn(line)
    for channel in status.channels:
        if channel.state in DISTRUSTED:
            warn(f"'{channel.name}' has the state {channel.state}, and cannot pass; see `gaugenode status`")
        if channel.alarm:
            warn(f"'{channel.name}': {channel.alarm_line}")
        elif channel.name in before:
            warn(
                f"the alarm of '{channel.name}' from before this first deployment is cleared,"
                " and left out of reports"
            )
    if as_json:
        print_json({"node": node.id, **remark.as_json(), "after": after})
    else:
        when = f"once it has had power for {length(after)}" if after else "from now"
        until_then = " Until then it watches nothing." if after else ""
        say(f"{marked(node.name or node.id, node.simulated)} is at its site {when}.{until_then}")
