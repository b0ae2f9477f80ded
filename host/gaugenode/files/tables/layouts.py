"""The reader of every command's tables: a series of readings, or readings against references."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from gaugenode.calibration.readings import Readings
from gaugenode.calibration.table import (
    REPEAT,
    CalibrationTable,
    Direction,
    Point,
    directions_from_order,
    passes_from_order,
)
from gaugenode.files.tables.cells import Row
from gaugenode.files.tables.columns import Columns, Hints
from gaugenode.files.tables.constant_columns import common_unit, stated_in
from gaugenode.files.tables.finding import read_columns
from gaugenode.files.tables.headings import direction_of, known_unit, words
from gaugenode.files.tables.numbers import split_number

_NO_LABELS = ("", "pass", "fail", "ok", "yes", "no", "true", "false")  # "Pass" can also head verdicts
_Place = tuple[Row, int]


def read_readings(path: Path | str, hints: Hints | None = None) -> Readings:
    """A series of readings from a CSV, TSV or xlsx file, or from standard input for "-".

    Of a calibration table with a repeat series, that series is taken.
    """
    hints = hints or Hints()
    table = read_columns(Path(path), hints)
    reference = _reference_column(table, hints)
    columns = _reading_columns(table, hints, reference)
    rows = table.rows
    if len(columns) == 1 and table.with_role("pass"):
        column = table.with_role("pass")[0]
        if repeats := [row for row in rows if _is_repeat(str(row.cell(column)))]:
            rows = repeats
            table.note(f"only the {len(rows)} rows of the repeat series were taken")
    places = _filled(table, rows, columns)
    # Only a column with a number in every row can tell what was measured.
    beside = (
        []
        if reference not in table.numeric()
        else [(row, reference) for row in rows if reference is not None]
    )
    beside = beside if all(row.cell(column) != "" for row, column in beside) else []
    values, units = table.numbers(places + beside)
    unit = common_unit(table, [units.get(column, "") for column in columns])
    return Readings(
        values=tuple(values[: len(places)]),
        references=tuple(values[len(places) :]),
        unit=unit,
        stated=stated_in(table, unit),
        name=table.sheet.name,
        notes=tuple(table.notes),
    )


def read_calibration_table(path: Path | str, hints: Hints | None = None) -> CalibrationTable:
    """Readings against references: one reading a row, or one pass a column.

    A missing pass or direction is told from the order of the rows. Rows whose pass is "repeat" are the
    repeat series.
    """
    hints = hints or Hints()
    table = read_columns(Path(path), hints)
    reference = _reference_column(table, hints)
    if reference is None and not any(known.text for known in table.headings) and len(table.numeric()) == 2:
        reference = table.numeric()[0]
        table.note(f"there is no header, so {table.label(reference)} was taken for the reference")
    if reference is None:
        raise table.error(
            f"no column is called 'reference' (there are {table.label(*range(len(table.headings)))}); "
            "rename one, or choose it with --reference-column"
        )
    columns = _reading_columns(table, hints, reference)
    places = _filled(table, table.rows, columns)
    values, units = table.numbers(places + [(row, reference) for row, _ in places])
    readings, references = values[: len(places)], values[len(places) :]
    passes = _passes(table, places, columns)
    directions = _directions(table, places, references, passes)
    passes = passes or passes_from_order(references, directions)
    points = [Point(*fields) for fields in zip(passes, directions, references, readings, strict=True)]
    if len(columns) > 1:
        points.sort(key=lambda point: point.pass_number)
    unit, reference_unit = common_unit(table, [units.get(column, "") for column in columns]), units[reference]
    differ = known_unit(unit) and known_unit(reference_unit) and unit != reference_unit
    return CalibrationTable.of(
        points,
        unit=unit or reference_unit,
        stated=stated_in(table, unit),
        reference_unit=reference_unit if differ else "",
        name=table.sheet.name,
        notes=tuple(table.notes),
    )


def _reference_column(table: Columns, hints: Hints) -> int | None:
    if hints.reference_column:
        return table.named(hints.reference_column)
    chosen = [table.named(name) for name in hints.columns]
    found = [column for column in table.with_role("reference") if column not in chosen]
    if len(found) > 1:
        found = [column for column in found if column in table.numeric()] or found
    if len(found) > 1:
        raise table.error(
            f"{table.label(*found)} may each be the reference; choose one with --reference-column"
        )
    if found and table.numeric() == found and table.headings[found[0]].rank:
        return None  # a lone column called x
    return found[0] if found else None


def _reading_columns(table: Columns, hints: Hints, reference: int | None) -> list[int]:
    if hints.columns:
        chosen = list(dict.fromkeys(table.named(name) for name in hints.columns))
        if reference in chosen:
            raise table.error("one column cannot be both the reference and the reading")
        return chosen
    numeric = [column for column in table.numeric() if column != reference]
    named = [column for column in table.with_role("reading") if column != reference]
    series = [
        column for column in table.with_role("series") if any(row.cell(column) != "" for row in table.rows)
    ]
    unknown = [column for column in numeric if not table.headings[column].role]
    if len(named) == 1 and not set(series) & set(numeric):
        return named
    if series and not named:
        others = {*numeric, *table.with_role("series")} - {*series, *table.with_role("pass")}
        if others:
            table.note(f"not taken for a pass: {table.label(*sorted(others))}")
        return series
    if not named and len(numeric) == 1 and reference is None:
        if table.headings[numeric[0]].role and len(table.headings) > 1:
            if _counts_rows(table, numeric[0]):
                raise table.error(f"no column holds readings; {table.label(*numeric)} only numbers the rows")
            table.note(f"{table.label(*numeric)} was taken for the readings, as no other column has numbers")
        return numeric
    if not named and len(unknown) > 1:
        if _is_one_series(table, unknown) and reference is None:
            table.note(f"the {len(unknown)} columns were taken as one series")
            return unknown
        unknown = [column for column in unknown if not _counts_rows(table, column)]
    if not named and len(unknown) == 1:
        table.note(f"{table.label(*unknown)} was taken for the readings")
        return unknown
    choices = sorted(named + series) or numeric
    problem = f"the readings may be in {table.label(*choices)}" if choices else "no column holds readings"
    raise table.error(f"{problem}; call one column 'reading', or name each that counts with --column")


def _counts_rows(table: Columns, column: int) -> bool:
    cells = [str(row.cell(column)) for row in table.rows]
    return any(cells == [str(index) for index in range(start, start + len(cells))] for start in (0, 1))


def _is_one_series(table: Columns, columns: list[int]) -> bool:
    """Whether nameless columns are one line of readings, or a block with one unit behind each."""
    if any(table.headings[column].text for column in columns[1:]):
        return False
    numbers = [split_number(str(table.rows[0].cell(column))) for column in columns]
    units = {number.unit if number else "" for number in numbers}
    return len(table.rows) == 1 or (len(columns) > 2 and len(units) == 1 and "" not in units)


def _filled(table: Columns, rows: list[Row], columns: Sequence[int]) -> list[_Place]:
    """The cells to read, column by column.

    One pass among several may have gaps, as the top reference has going down, but a row needs one reading.
    """
    if len(columns) == 1:
        return [(row, columns[0]) for row in rows]
    places = []
    for row in rows:
        filled = [column for column in columns if row.cell(column) not in ("", "-", "–", "—")]
        if not filled:
            raise table.sheet.error(row, "there is no reading; fill it in or delete the row")
        gaps = [column for column in columns if column not in filled]
        sides = {table.headings[column].direction for column in filled}
        if missing := [column for column in gaps if table.headings[column].direction in sides]:
            table.note(f"row {row.number} has no reading in {table.label(*missing)}")
        places += [(row, column) for column in filled]
    return sorted(places, key=lambda place: columns.index(place[1]))


def _labels(table: Columns, role: str) -> dict[int, str]:
    """A column's text by row number, or nothing. An empty cell repeats the one above, as merged cells do."""
    columns = table.with_role(role)
    if not columns or all(str(row.cell(columns[0])).casefold() in _NO_LABELS for row in table.rows):
        return {}
    labels, label, gaps = {}, "", []
    for row in table.rows:
        if row.cell(columns[0]) == "":
            gaps.append(row.number)
        else:
            label = str(row.cell(columns[0]))
        if not label:
            raise table.sheet.error(
                row, f"{table.label(columns[0])} is empty; fill it in, or delete the column"
            )
        labels[row.number] = label
    if gaps:
        table.note(f"an empty {role}, first in row {gaps[0]}, was taken to repeat the one above")
    return labels


def _is_repeat(label: str) -> bool:
    return label != "" and words(label)[:1] in (["repeat"], ["repeats"], ["repeatability"])


def _passes(table: Columns, places: list[_Place], columns: list[int]) -> list[int]:
    """The pass of each reading, counted from 1 in order of appearance; empty if the table does not say."""
    labels = _labels(table, "pass")
    if not labels and len(columns) == 1:
        return []
    by_column = {}
    seen: dict[Direction | None, int] = defaultdict(int)
    for column in columns:
        known = table.headings[column]
        seen[known.direction] += 1
        by_column[column] = known.pass_number or seen[known.direction]
    numbers: dict[tuple[object, int], int] = {}
    passes = []
    for row, column in places:
        label = labels.get(row.number, "")
        number = split_number(label)
        key = (number.value(".") if number else label.casefold(), by_column[column])
        passes.append(REPEAT if _is_repeat(label) else numbers.setdefault(key, len(numbers) + 1))
    return passes


def _directions(
    table: Columns, places: list[_Place], references: list[float], passes: list[int]
) -> list[Direction]:
    labels = _labels(table, "direction")
    sweeps = defaultdict(list)
    for index, (_, column) in enumerate(places):
        sweeps[column, passes[index] if passes else None].append(index)
    by_order: dict[int, Direction] = {}
    for indices in sweeps.values():
        by_order.update(
            zip(indices, directions_from_order([references[index] for index in indices]), strict=True)
        )
    meanings = {label: direction_of(label) for label in set(labels.values())}
    directions = []
    for index, (row, column) in enumerate(places):
        stated = meanings[labels[row.number]] if labels else table.headings[column].direction
        if labels and not stated and not (passes and passes[index] == REPEAT):
            raise table.sheet.error(row, f"the direction '{labels[row.number]}' must be up or down")
        directions.append(stated or by_order[index])
    return directions
