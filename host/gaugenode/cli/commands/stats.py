import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gaugenode.cli import table_options as tables
from gaugenode.cli.options import NOT_NEGATIVE, POSITIVE, json_option, run_option
from gaugenode.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from gaugenode.files.tables.columns import Hints


@click.command()
@tables.file_argument
@click.option("--pooled-s", type=NOT_NEGATIVE, help="The s of one reading, known from earlier series.")
@click.option("--pooled-dof", type=POSITIVE, help="Its degrees of freedom. Default: infinite.")
@click.option(
    "--pool", type=tables.TABLE, multiple=True, help="An earlier series to pool s from. Repeatable."
)
@run_option
@tables.source_options
@tables.report_option
@json_option
def command(
    file: Path | None,
    pooled_s: float | None,
    pooled_dof: float | None,
    pool: tuple[Path, ...],
    run_id: str | None,
    db: Path | None,
    as_found: bool,
    hints: "Hints",
    report: Path | None,
    as_json: bool,
) -> None:
    """Type A uncertainty of a column of readings.

    FILE is CSV, TSV or xlsx, or - for standard input.

    \b
    Example:
      gaugenode stats examples/micrometer.csv
    """
    from gaugenode.calibration import readings
    from gaugenode.report import table_text

    if (pool and pooled_s is not None) or (pooled_dof and pooled_s is None):
        raise click.UsageError("give either --pool, or --pooled-s with its --pooled-dof")
    series = tables.load_readings(tables.file_or_run(file, run_id, db), hints, as_found)
    earlier = [tables.load_readings(path, hints, as_found) for path in pool]
    pooled = readings.pool(earlier) if earlier else None
    if pooled_s is not None:
        pooled = readings.Pooled(pooled_s, pooled_dof or math.inf)
    result = readings.statistics(series, pooled=pooled)

    tables.warn_of([*(note for other in earlier for note in other.notes), *result.warnings])
    if report:
        from gaugenode.report.table_pages import statistics_page

        tables.save_report(report, statistics_page(result), [file, *pool])
    if as_json:
        print_json(result.as_json())
    else:
        say(table_text.statistics_headline(result))
        say()
        print_table(*table_text.statistics_table(result))
