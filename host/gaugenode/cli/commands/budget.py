from dataclasses import replace
from pathlib import Path

import click

from gaugenode.cli import budget_options as shared
from gaugenode.cli.options import POSITIVE, json_option
from gaugenode.cli.output import print_json, print_table, save_report, say, warn_of
from gaugenode.cli.source import Source, budget_source
from gaugenode.cli.table_options import report_option

_METHODS = {"I": "fixed", "II": "rss", "III": "sum", "IV": "dominant", "V": "student"}


@click.command()
@budget_source
@click.option(
    "--method",
    type=click.Choice([*_METHODS.values(), *_METHODS], case_sensitive=False),
    metavar="NAME",
    help="How to expand u: fixed (I), rss (II), sum (III), dominant (IV) or student (V, the default).",
)
@click.option("--k", type=POSITIVE, help="A fixed coverage factor.")
@click.option(
    "--coverage", type=shared.PROBABILITY, help="The coverage probability, in place of the budget's."
)
@click.option(
    "--trials", type=shared.TRIALS, help="Monte Carlo trials; 0 for none. Default: until they settle."
)
@shared.seed_option
@report_option
@json_option
def command(
    source: Source,
    method: str | None,
    k: float | None,
    coverage: float | None,
    trials: int | None,
    seed: int | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Evaluate an uncertainty budget, and check it by Monte Carlo.

    BUDGET is a TOML file. With --run, the budget is that of the instrument's error at the run's worst point.

    \b
    Example:
      gaugenode budget examples/micrometer.toml --trials 1e6 --seed 1
    """
    from gaugenode.uncertainty.analysis import analyse_budget

    method = _METHODS.get(method or "", method) or ("fixed" if k else "student")
    if k and method != "fixed":
        raise click.UsageError("--k goes with --method fixed only")
    budget, name = source.budget()
    analysis = analyse_budget(
        replace(budget, coverage=coverage) if coverage else budget, method, k, trials, seed
    )
    warn_of(analysis.warnings)
    if report:
        from gaugenode.report import budget_pages

        save_report(report, budget_pages.budget_page(analysis, name, source.simulated), [source.file])
    if as_json:
        print_json(analysis.as_json())
    else:
        from gaugenode.report import budget_text

        print_table(*budget_text.input_table(analysis.first_order))
        say()
        shared.print_facts(
            budget_text.first_order_facts(analysis.first_order) + budget_text.distribution_facts(analysis)
        )
