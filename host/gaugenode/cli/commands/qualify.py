from pathlib import Path
from typing import TYPE_CHECKING

import click

from gaugenode.cli import table_options as tables
from gaugenode.cli.options import NUMBER, json_option, run_option, strict_option
from gaugenode.cli.output import exit_unless_pass, print_json, print_table, say

if TYPE_CHECKING:
    from gaugenode.calibration.permissible_error import PermissibleError
    from gaugenode.files.tables.columns import Hints


@click.command()
@tables.file_argument
@tables.mpe_option
@click.option(
    "--mpe-below",
    type=tables.MPE_BELOW,
    metavar="E",
    help="How far a reading may be too low, if that differs.",
)
@click.option(
    "--rule",
    type=click.Choice(["shared", "guarded", "relaxed", "quadratic"]),
    default="guarded",
    show_default=True,
    help="The rule that gives the verdict.",
)
@click.option("--reference", type=NUMBER, help="The standard's value, for a file that has only readings.")
@tables.reference_options
@tables.resolution_option
@tables.span_option
@run_option
@tables.source_options
@tables.report_option
@json_option
@strict_option
def command(
    file: Path | None,
    mpe: "PermissibleError | None",
    mpe_below: "PermissibleError | None",
    rule: str,
    reference: float | None,
    reference_u: float | None,
    resolution: float | None,
    span: float | None,
    run_id: str | None,
    db: Path | None,
    as_found: bool,
    hints: "Hints",
    report: Path | None,
    as_json: bool,
    strict: bool,
) -> None:
    """Accept or reject an instrument by four rules.

    FILE has readings against references, as CSV, TSV or xlsx, or is - for standard input.

    \b
    Example:
      gaugenode qualify examples/displacement.csv --mpe 0.12 --reference-expanded 0.005774
    """
    from gaugenode.calibration.qualification import qualify
    from gaugenode.report import table_text

    source = tables.file_or_run(file, run_id, db)
    if reference is None:
        table = tables.load_table(source, hints, as_found)
    else:
        table = tables.load_readings(source, hints, as_found).against(reference)
    result = qualify(
        table,
        mpe=tables.mpe_of(mpe, table.stated),
        mpe_below=mpe_below,
        reference_expanded=2 * tables.reference_u_of(reference_u, table.stated),
        resolution=resolution or table.stated.resolution,
        span=span,
    )

    tables.warn_of(result.warnings)
    if report:
        from gaugenode.report.table_pages import qualification_page

        tables.save_report(report, qualification_page(result, rule), [file])
    if as_json:
        print_json(result.as_json(rule))
    else:
        say(table_text.qualification_headline(result, rule))
        for header, rows in table_text.qualification_tables(result):
            say()
            print_table(header, rows)
    exit_unless_pass(strict, result.verdict(rule))
