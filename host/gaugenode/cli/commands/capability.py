from pathlib import Path
from typing import TYPE_CHECKING

import click

from gaugenode.cli import table_options as tables
from gaugenode.cli.budget_options import TRIALS, seed_option
from gaugenode.cli.options import (
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    json_option,
    port_option,
    run_option,
    strict_option,
)
from gaugenode.cli.output import exit_unless_pass, note, print_json, print_table, say

if TYPE_CHECKING:
    from gaugenode.calibration.permissible_error import PermissibleError
    from gaugenode.files.tables.columns import Hints


@click.command()
@tables.file_argument
@click.option("--reference", type=NUMBER, help="The standard's value. Default: the file's or the run's.")
@tables.reference_options
@tables.resolution_option
@tables.mpe_option
@tables.span_option
@click.option(
    "--thermal-half-width",
    type=NOT_NEGATIVE,
    default=0.0,
    metavar="D",
    help="The most that temperature changes the standard: Δt·α·L.",
)
@click.option(
    "--limit", type=POSITIVE, metavar="PERCENT", help="The largest Q that passes. Default: a third."
)
@click.option("--trials", type=TRIALS, help="Monte Carlo trials. Default: until the figures settle.")
@seed_option
@click.option("--channel", metavar="NAME", help="Take the series now, guided, on this channel of a node.")
@port_option
@run_option
@tables.source_options
@tables.report_option
@json_option
@strict_option
def command(
    file: Path | None,
    reference: float | None,
    reference_u: float | None,
    resolution: float | None,
    mpe: "PermissibleError | None",
    span: float | None,
    thermal_half_width: float,
    limit: float | None,
    trials: int | None,
    seed: int | None,
    channel: str | None,
    port: str | None,
    run_id: str | None,
    db: Path | None,
    as_found: bool,
    hints: "Hints",
    report: Path | None,
    as_json: bool,
    strict: bool,
) -> None:
    """Capability index Q from 30 readings of one standard.

    FILE is CSV, TSV or xlsx, or - for standard input. With --channel, a node takes the readings.

    \b
    Example:
      gaugenode capability examples/micrometer.csv --reference 20.0002 --mpe 0.005 \\
        --reference-expanded 0.0001 --resolution 0.001 --thermal-half-width 0.00024
    """
    from gaugenode.calibration.capability import USUAL_LIMIT, evaluate_capability
    from gaugenode.report import table_text

    if channel is None:
        source = tables.file_or_run(file, run_id, db)
    elif file or run_id is not None or reference is None:
        raise click.UsageError("--channel needs --reference, and takes no FILE or --run")
    else:
        from gaugenode.cli.guided import capability_series

        source = capability_series(port, db, channel, reference, 2 * tables.reference_u_of(reference_u))
        note(f"Stored as run {source.id}; `gaugenode capability --run {source.id}` evaluates it again.")
        reference = reference_u = None  # the run has them, and the prompt may have changed the value
    readings = tables.load_readings(source, hints, as_found)
    result = evaluate_capability(
        readings,
        reference=reference,
        reference_u=tables.reference_u_of(reference_u, readings.stated),
        resolution=tables.resolution_of(resolution, readings.stated),
        mpe=tables.mpe_of(mpe, readings.stated),
        thermal_half_width=thermal_half_width,
        span=span,
        limit=limit or USUAL_LIMIT,
        trials=trials,
        seed=seed,
    )

    tables.warn_of(result.warnings)
    if report:
        from gaugenode.report.table_pages import capability_page

        tables.save_report(report, capability_page(result), [file])
    if as_json:
        print_json(result.as_json())
    else:
        say(table_text.capability_headline(result))
        for header, rows in table_text.capability_tables(result):
            say()
            print_table(header, rows)
        say()
        say(table_text.capability_footnote(result))
    exit_unless_pass(strict, result.verdict)
