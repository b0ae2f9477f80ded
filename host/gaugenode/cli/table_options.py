"""What `stats`, `class`, `qualify` and `capability` share: the source of the readings, and the reference."""

import functools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from gaugenode.cli.options import NOT_NEGATIVE, PAGE, POSITIVE, db_option
from gaugenode.cli.output import note, warn
from gaugenode.errors import GaugeError

if TYPE_CHECKING:
    from gaugenode.calibration.permissible_error import PermissibleError
    from gaugenode.calibration.readings import Readings
    from gaugenode.calibration.table import CalibrationTable, Stated
    from gaugenode.files.tables.columns import Hints
    from gaugenode.records.log import StoredRun

Command = Callable[..., None]
T = TypeVar("T")


class _PermissibleError(click.ParamType):  # type: ignore[type-arg]
    name = "mpe"

    def __init__(self, signs: str = "") -> None:
        self._signs = signs

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> "PermissibleError":
        from gaugenode.calibration.permissible_error import PermissibleError

        try:
            return PermissibleError.parse(str(value).lstrip(self._signs))
        except GaugeError as error:
            self.fail(str(error), param, ctx)


MPE = _PermissibleError("+")
MPE_BELOW = _PermissibleError("-−")  # people write the lower limit with or without its sign
TABLE = click.Path(dir_okay=False, allow_dash=True, path_type=Path)

file_argument = click.argument("file", type=TABLE, required=False)
report_option = click.option(
    "--report", type=PAGE, metavar="FILE.html", help="Also write a page with the plots."
)
mpe_option = click.option(
    "--mpe",
    type=MPE,
    metavar="E",
    help="Maximum permissible error: 0.05, '0.1 % + 2 steps' or '0.2 % of span'. With --run, the channel's.",
)
resolution_option = click.option(
    "--resolution", type=NOT_NEGATIVE, help="The instrument's step. With --run, the channel's."
)
span_option = click.option("--span", type=POSITIVE, help="The span, for an MPE that is a share of it.")


def _with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def source_options(command: Command) -> Command:
    """Gives the command `hints` for the table reader, and `db` and `as_found` for a run."""

    @functools.wraps(command)
    def gather(
        *, columns: Sequence[str], reference_column: str | None, sheet: str | None, decimal: Any, **rest: Any
    ) -> None:
        from gaugenode.files.tables.columns import Hints

        command(hints=Hints(columns, reference_column, sheet, decimal), **rest)

    return _with_options(
        gather,
        db_option,
        click.option(
            "--as-found", is_flag=True, help="With --run: the readings before the run's correction."
        ),
        click.option(
            "--column",
            "columns",
            metavar="NAME",
            multiple=True,
            help="The column of readings, by heading or number. Repeat it for several.",
        ),
        click.option("--reference-column", metavar="NAME", help="The column of references."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The file's decimal mark."),
    )


def reference_options(command: Command) -> Command:
    """Gives the command `reference_u`: all the parts that were given, in quadrature, or None."""

    @functools.wraps(command)
    def gather(
        *,
        reference_expanded: float | None,
        reference_k: float,
        reference_half_width: float | None,
        reference_step: float | None,
        **rest: Any,
    ) -> None:
        from gaugecore import type_b

        parts = [
            *([] if reference_expanded is None else [reference_expanded / reference_k]),
            *([] if reference_half_width is None else [type_b.rectangular(reference_half_width)]),
            *([] if reference_step is None else [type_b.resolution(reference_step)]),
        ]
        command(reference_u=math.hypot(*parts) if parts else None, **rest)

    return _with_options(
        gather,
        click.option(
            "--reference-expanded", type=NOT_NEGATIVE, metavar="U", help="The U on its certificate."
        ),
        click.option(
            "--reference-k", type=POSITIVE, default=2.0, metavar="K", help="The k of that U. Default: 2."
        ),
        click.option(
            "--reference-half-width", type=NOT_NEGATIVE, metavar="A", help="It is right to within ±A."
        ),
        click.option("--reference-step", type=NOT_NEGATIVE, metavar="R", help="The step of its readout."),
    )


def stored_run(run_id: str, db: Path | None) -> "StoredRun":
    from gaugenode.store.database import open_database

    with open_database(db) as database:
        run = database.run(run_id)
    if run.cut_short:
        warn("this calibration never came into force, so its readings are taken as found")
    return run


def file_or_run(file: Path | None, run_id: str | None, db: Path | None) -> "Path | StoredRun":
    if file is not None and run_id is None:
        return file
    if file is None and run_id is not None:
        return stored_run(run_id, db)
    raise click.UsageError("give either a FILE (- for standard input) or --run ID")


def _needed(given: T | None, stated: T | None, what: str) -> T:
    value = stated if given is None else given
    if value is None:
        raise click.UsageError(f"give {what}")
    return value


def reference_u_of(given: float | None, stated: "Stated | None" = None) -> float:
    what = "the reference's uncertainty: --reference-expanded or --reference-half-width"
    return _needed(given, stated.reference_u if stated else None, what)


def resolution_of(given: float | None, stated: "Stated | None" = None) -> float:
    return _needed(given, stated.resolution if stated else None, "the instrument's step with --resolution")


def mpe_of(given: "PermissibleError | None", stated: "Stated") -> "PermissibleError | float":
    return given or _needed(None, stated.mpe, "the maximum permissible error with --mpe")


def load_table(source: "Path | StoredRun", hints: "Hints", as_found: bool) -> "CalibrationTable":
    if isinstance(source, Path):
        from gaugenode.files.tables.layouts import read_calibration_table

        return read_calibration_table(source, hints)
    from gaugenode.calibration.from_run import table_from_run

    return table_from_run(source, as_found=as_found)


def load_readings(source: "Path | StoredRun", hints: "Hints", as_found: bool) -> "Readings":
    if isinstance(source, Path):
        from gaugenode.files.tables.layouts import read_readings

        return read_readings(source, hints)
    from gaugenode.calibration.from_run import readings_from_run

    return readings_from_run(source, as_found=as_found)


def save_report(path: Path, page: str, inputs: Sequence[Path | None]) -> None:
    from gaugenode.report.page import write_page

    write_page(path, page, inputs)
    note(f"Wrote {path}")


def warn_of(warnings: Sequence[str]) -> None:
    for line in warnings:
        warn(line)
