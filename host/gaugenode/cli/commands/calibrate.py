import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gaugenode.cli.options import FILE, NUMBER
from gaugenode.cli.output import exit_unless_pass, print_json, say, warn
from gaugenode.cli.run_options import plan_settings, run_options
from gaugenode.text import marked

if TYPE_CHECKING:
    from gaugenode.records.run import StoredRun
    from gaugenode.records.verdict import Verdict


def _references(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
    """Commas separate the values. Where they are decimal commas, semicolons do."""
    if text is None:
        return None
    words = text.split(";") if ";" in text else re.split(r",\s*|\s+", text.strip())
    if ";" not in text and re.search(r"\d,\d", text) and re.search(r"\s", text.strip()):
        raise click.BadParameter("write the values as 0,2.5,5 or as 0; 2,5; 5", ctx, param)
    return [NUMBER.convert(word, param, ctx) for word in words]


@click.command("calibrate")
@click.option(
    "--references", callback=_references, metavar="LIST", help="The references, such as 0,10,20,30,40."
)
@click.option("--plan", "plan_file", type=FILE, help="Run unattended from this plan file.")
@click.option(
    "--prompt/--no-prompt", default=None, help="Ask at each reference. Default: without a plan file."
)
@click.option("--passes", type=click.IntRange(3), help="Passes up and down. Default: 3.")
@click.option("--repeats", type=click.IntRange(2), help="Readings in the repeat series. Default: 30.")
@click.option("--correct", is_flag=True, default=None, help="Have the node fit a line and correct by it.")
@run_options
def command(
    plan_file: Path | None,
    prompt: bool | None,
    move: str | None,
    profile: Path | None,
    port: str | None,
    db: Path | None,
    as_json: bool,
    strict: bool,
    **given: Any,
) -> None:
    """Calibrate a channel: the node works out its own accuracy class.

    Three passes up and down the references, then a repeat series at the worst point. Logging goes on
    meanwhile. If you stop early, the old calibration stays in force. A reading beyond the channel's MPE
    leaves it out-of-tolerance, where nothing passes.

    \b
    Example:
      gaugenode calibrate --channel displacement --references 0,10,20,30,40 \\
          --reference-half-width 0.005
    """
    from gaugenode.calibration.plan import Plan
    from gaugenode.calibration.run_facts import outcome, run_json
    from gaugenode.cli import guided
    from gaugenode.device import runs
    from gaugenode.device.client import connect
    from gaugenode.files.settings.plans import read_plan_settings

    settings = plan_settings(given, read_plan_settings(plan_file) if plan_file else {})
    if "references" not in settings:
        raise click.UsageError("list the references, as in --references 0,10,20,30,40")
    with connect(port) as node:
        plan = Plan(**settings | {"channel": guided.choose_channel(node, settings.get("channel"))})
        plan.require_calibration()
        plan = guided.with_standard(plan, profile)
        if len(plan.references) < 3:
            warn("two references cannot show non-linearity, so the class may be far too good; use five")
        run = guided.lead(
            runs.calibrate, node, plan, db, prompt=not plan_file if prompt is None else prompt, move=move
        )
    facts = run_json(run)
    if run.instrument.description["class"] == "paper" and facts["bounding_class"] > facts["class"]:
        warn(
            f'class {facts["class"]:g} does not cover the largest error; set class = "bounding" for a true U'
        )
    if as_json:
        print_json(facts)
    else:
        name = marked(f"'{run.channel}'", run.node.simulated)
        say(f"The node has calibrated {name}: {outcome(run)}.")
        for line in _judgement(run, facts["verdict"], guided.state_after(run, db)):
            say(line)
        say(f"Due again on {facts['due'][:10]}. For the certificate: gaugenode report --run {run.id}")
    if not facts["agrees"]:
        raise click.ClickException(
            "the node and the host disagree on the class; do not rely on this calibration"
        )
    exit_unless_pass(strict, facts["verdict"])


def _judgement(run: "StoredRun", verdict: "Verdict | None", state: str) -> list[str]:
    from gaugecore.fixed import to_float
    from gaugecore.run import worst_error
    from gaugenode.monitoring.doubt import failure_of

    worst = f"the worst reading is off by {to_float(worst_error(run.as_left, run.points)):.3g} {run.unit}"
    if run.mpe is None:
        lines = [f"Verdict: {verdict or 'none'}; {worst}, and the channel has no `mpe` to judge that by."]
    else:
        lines = [f"Verdict: {verdict}; {worst}, and the MPE is ±{run.mpe:g} {run.unit}."]
    lines += [f"  {reason}" for reason in (verdict.reasons if verdict else ())]
    if state == "out-of-tolerance":
        remedy = (
            "A straight line does not correct it, so replace"
            if run.adjusted
            else "Calibrate it with --correct, or replace"
        )
        lines.append(f"The channel is now out-of-tolerance, and cannot pass. {remedy} the sensor.")
    if state == "failed-check":
        lines.append(
            "The channel stays failed-check, as these references could not have shown the earlier fault."
            " Check it where it failed; `gaugenode status` tells where."
        )
    if failure_of(run):
        lines.append(
            "As found, it was further off than allowed; `gaugenode drift` lists the passes in doubt."
        )
    return lines
