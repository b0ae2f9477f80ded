from pathlib import Path

import click

from gaugenode.cli.options import by_option, db_option, json_option, node_option, port_option, yes_option
from gaugenode.cli.output import at_terminal, note, print_json, say
from gaugenode.text import Times, marked


@click.command("acknowledge")
@click.argument("text", required=False)
@click.option("--reason", help="The cause, and what was done. TEXT says the same.")
@click.option("--channel", help="Only this channel's alarm.")
@by_option
@yes_option
@node_option
@port_option
@db_option
@json_option
def command(
    text: str | None,
    reason: str | None,
    channel: str | None,
    by: str,
    yes: bool,
    node: str | None,
    port: str | None,
    db: Path | None,
    as_json: bool,
) -> None:
    """Clear a latched alarm, and record who did and why.

    An alarm that is still active goes on showing until the value is back. Reports keep the alarm and its
    verdict, and show your reason beside it.

    \b
    Example:
      gaugenode acknowledge --reason "compressor failed; stock quarantined"
    """
    from gaugenode.cli.entering import node_at_hand
    from gaugenode.store.database import open_database
    from gaugenode.store.remarks import acknowledge, unacknowledged_alarms

    reason = "; ".join(filter(None, (text, reason)))
    if not reason and not at_terminal():
        raise click.UsageError("say why the alarm may be cleared, with --reason")
    with open_database(db, create=True) as database:
        with node_at_hand(database, node, port) as (stored, plugged):
            raised = [
                f"'{one['name']}': {event.details['rule']}, raised {Times().moment(event.moment)} UTC"
                for one in (stored.status["channels"] if stored.status else ())
                if channel in (None, one["name"])
                for event in unacknowledged_alarms(database, stored.id, one["name"])
            ]
            for line in raised:
                note(f"Alarm on {line}")
            if reason and len(raised) > 1 and at_terminal() and not yes:
                click.confirm(f"Does your reason hold for all {len(raised)}?", abort=True, err=True)
            reason = reason or click.prompt("What caused that, and what was done", err=True)
            now = plugged.now() if plugged else None
            remarks = acknowledge(database, stored, reason, by, channel=channel, now=now)
        stored = database.node(stored.id)
    alarms = {one.channel: (stored.channel_status(one.channel or "") or {}).get("alarm") for one in remarks}
    if as_json:
        acknowledged = [one.as_json() | {"alarm": alarms[one.channel]} for one in remarks]
        print_json({"node": stored.id, "acknowledged": acknowledged, "node_told": plugged is not None})
        return
    for name, alarm in alarms.items():
        outcome = {
            None: "It is cleared.",
            "active": "It is still active, and shows until the value is back.",
            "latched": "Another has been raised since, and stays latched.",
        }[alarm]
        if not plugged:
            outcome = "The node shows it until its next sync."
        say(f"Acknowledged the alarm of '{name}' on {marked(stored.label, stored.simulated)}. {outcome}")
