"""Finding the table in a file: its sheet, its header, and the rows around it that are not readings."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from gaugenode.errors import GaugeError
from gaugenode.files import encoding
from gaugenode.files.tables.cells import Row, Sheet
from gaugenode.files.tables.columns import Columns, Hints
from gaugenode.files.tables.delimited import delimited_sheet
from gaugenode.files.tables.headings import Heading, heading, known_unit, words
from gaugenode.files.tables.json_lines import json_lines_sheet
from gaugenode.files.tables.numbers import Cell, is_number
from gaugenode.files.tables.xlsx import workbook_sheets

MOST_BYTES = 50 * encoding.MEGABYTE

_SEARCHED = 100  # rows in which a header is looked for
_NO_VALUE = re.compile(r"[-+−]?(nan|inf|infinity|∞)|n/?a|null|none|err|ol|overload|#[A-Z/0]+[!?]?|\?+", re.I)
_SUMMARY = re.compile(
    r"(mean|average|avg|median|sum|total|min(imum)?|max(imum)?|sd|st(an)?d(ard)?\.? ?dev(iation)?|stdev"
    r"|mittelwert|średnia)\W*",
    re.IGNORECASE,
)


def read_columns(path: Path, hints: Hints) -> Columns:
    """The one table in a file."""
    sheets = _read_sheets(path, hints.decimal)
    names = [name for name in (*hints.columns, hints.reference_column) if name and not name.isdecimal()]
    sheet = _chosen_sheet(sheets, encoding.display_name(path), hints.sheet, names)
    table = _split_at_header(sheet, names)
    table.decimal = hints.decimal
    if not table.rows:
        raise table.error("there are no readings below the header")
    _refuse_summary_rows(table)
    return table


def _read_sheets(path: Path, decimal: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. The content tells the format, since extensions often lie."""
    name = encoding.display_name(path)
    data = encoding.read_bytes(path, limit=MOST_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise GaugeError(
            f"{name}: an old or password-protected workbook cannot be read; save it as xlsx or CSV"
        )
    if data.startswith(b"PK\x03\x04"):
        sheets = workbook_sheets(data, name)
    else:
        text = encoding.decode(data, name)
        is_json = re.search(r'(?m)^\s*(\[\s*)?{\s*"', text[:1000])
        sheets = [json_lines_sheet(text, name) if is_json else delimited_sheet(text, name, decimal)]
    if not any(sheet.rows for sheet in sheets):
        raise GaugeError(f"{name}: the file is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _chosen_sheet(sheets: list[Sheet], name: str, wanted: str | None, names: list[str]) -> Sheet:
    titles = ", ".join(f"'{sheet.title}'" for sheet in sheets)
    if wanted is not None and sheets[0].title:
        sheets = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not sheets:
            raise GaugeError(f"{name}: no sheet with data is called '{wanted}'; there are {titles}")
    headed = [sheet for sheet in sheets if _named_header(sheet.rows, names) is not None]
    numeric = [sheet for sheet in sheets if _usual_shape(sheet.rows)]
    tables = [sheet for sheet in headed if sheet in numeric] or numeric or sheets[:1]
    if len(tables) > 1:
        raise GaugeError(f"{name}: several sheets hold tables; choose one of {titles} with --sheet")
    return tables[0]


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"


def _shape(row: Row) -> frozenset[int]:
    return frozenset(column for column, cell in enumerate(row.cells) if is_number(cell))


def _usual_shape(rows: list[Row]) -> frozenset[int]:
    """Where most rows have their numbers."""
    shapes = Counter(filter(None, map(_shape, reversed(rows[: 2 * _SEARCHED]))))
    return max(shapes, key=shapes.__getitem__, default=frozenset())


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first[:1] == "#" and first.lstrip("#")[:1] in ("", " ")


def _named_header(rows: list[Row], names: list[str]) -> int | None:
    """The index of the row that names the most roles, not counting titles and lines like "Reference, 20"."""
    usual = _usual_shape(rows)
    best, most = None, 0.0
    for index, row in enumerate(rows[:_SEARCHED]):
        found = [heading(_text(cell)) for cell in row.cells]
        texts = [known for known, cell in zip(found, row.cells, strict=True) if not is_number(cell)]
        roles = {known.role for known in texts} & {"reference", "reading", "series", "pass", "direction"}
        numbers = [_text(cell) for cell in row.cells if is_number(cell)]
        if numbers and not ("reference" in roles and numbers[0] == "1" and all(map(str.isdecimal, numbers))):
            continue
        asked = sum(words(known.text)[: len(words(name))] == words(name) for known in texts for name in names)
        if not asked and not (roles & {"reference", "reading"}):
            continue
        filled = sum(cell != "" for cell in row.cells)
        if filled < min(2, len(usual)):
            continue
        over_numbers = any(_shape(below) for below in rows[index + 1 : index + 2])
        score = len(roles) + asked + over_numbers / 2 + (filled >= len(usual)) / 2
        if score > most:
            best, most = index, score
    return best


def _first_data_row(rows: list[Row]) -> int:
    """For a table whose headings say nothing: the row after the last line of words above the numbers."""
    usual = _usual_shape(rows)
    shapes = [_shape(row) for row in rows[:_SEARCHED]]
    first = next((index for index, shape in enumerate(shapes) if shape >= usual and shape), len(shapes))
    # "Serial, 1234" above the header has the shape of data.
    wordy = [
        index
        for index in range(first, len(shapes) // 2)
        if not shapes[index]
        and sum(cell != "" for cell in rows[index].cells) > len(usual)
        and all(row.cells[0] and not re.search(r"\d", _text(row.cells[0])) for row in rows[first : index + 1])
    ]
    first = wordy[-1] + 1 if wordy else first
    while first and _is_broken_data(rows[first - 1], usual):
        first -= 1
    return first


def _is_broken_data(row: Row, usual: frozenset[int]) -> bool:
    """A first reading with a slip in it must not pass for a header."""
    cells = [_text(row.cell(column)) for column in usual]
    return not _is_comment(row) and any(
        is_number(cell)
        or _NO_VALUE.fullmatch(cell)
        or re.fullmatch(r"(about|approx\.?|ca\.?|[^\w(]+)? ?[-+]?\d[\w.,]*\W?|[OlI][.,]?\d[\d.,]*", cell)
        for cell in cells
    )


def _is_units_row(row: Row) -> bool:
    return all(
        known_unit(cell) or re.fullmatch(r"[-–=:]*|[(\[]\D*[)\]]|(?i:units?)", cell)
        for cell in map(_text, row.cells)
    )


def _split_at_header(sheet: Sheet, names: list[str]) -> Columns:
    rows = sheet.rows
    at = _named_header(rows, names)
    named = at is not None
    if at is None:
        if not _usual_shape(rows):
            raise sheet.error(rows[0], "there are no numbers here or below")
        at = _first_data_row(rows) - 1
        if at > 0 and _is_units_row(rows[at]):
            at -= 1
    above, header, body = rows[: max(at, 0)], rows[at] if at >= 0 else Row(0, []), rows[at + 1 :]
    width = max(len(row.cells) for row in (header, *body))
    texts = [_text(header.cell(column)) for column in range(width)]
    # A title says nothing of the column that it stands in; nor do words that spaces have misaligned.
    lone = not named and len(list(filter(None, texts))) == 1 < len(_usual_shape(body))
    if lone or (sheet.separator == " " and body and len(header.cells) > len(body[0].cells)):
        texts, named = [""] * width, False
    if body and _is_pass_row(body[0], texts):
        above, texts = (
            [*above, header],
            [_text(body[0].cell(column)) or texts[column] for column in range(width)],
        )
        header, body = body[0], body[1:]
    table = Columns(sheet, [heading(text) for text in texts], body)
    if above:
        _take_group_names(table, above[-1], header)
    if body and _is_units_row(body[0]):
        _take_units(table, body[0])
    _leave_out(table, above, header, tell_of_title=not named)
    if named or len(list(filter(None, texts))) > 1:
        refuse_split_numbers(sheet, header, table.rows)
    return table


def _is_pass_row(row: Row, texts: list[str]) -> bool:
    """Whether the header has a second row, such as "j=1, j=2, j=3" with nothing under the reference."""
    cells = [_text(cell) for cell in row.cells if cell != ""]
    references = [column for column, text in enumerate(texts) if heading(text).role == "reference"]
    return (
        any(row.cell(column) == "" for column in references)
        and sum(heading(cell).role == "series" for cell in cells) > 1
        and (not any(map(is_number, cells)) or cells[:2] == ["1", "2"])
    )


def _take_group_names(table: Columns, groups: Row, header: Row) -> None:
    """A name such as "Up" above a group of passes holds for each of them."""
    group = Heading()
    for column, known in enumerate(table.headings):
        if groups.cell(column) != "":
            group = heading(_text(groups.cell(column)))
        if known.role in ("reading", "series") and header.cell(column) == "":
            # Beside the passes, as the paper's column of means is.
            table.headings[column] = replace(known, role="other")
        elif known.role != "series":
            group = Heading()
        else:
            table.headings[column] = replace(
                known,
                unit=known.unit or group.unit,
                direction=known.direction or group.direction,
                pass_number=known.pass_number or group.pass_number,
            )


def _take_units(table: Columns, row: Row) -> None:
    table.rows = table.rows[1:]
    units = [known_unit(text) or text.strip("()[]-–=: ") for text in map(_text, row.cells)]
    for column, unit in enumerate(units):
        table.headings[column] = replace(table.headings[column], unit=unit or table.headings[column].unit)
    if not any(units):
        table.note(f"row {row.number} has only dashes, and was taken for a part of the header")


def _leave_out(table: Columns, above: list[Row], header: Row, *, tell_of_title: bool) -> None:
    """Comments and repeats of the header go, and the user is told of whatever might have been a reading."""
    usual = _usual_shape(table.rows)
    for row in above:
        if len(_shape(row)) == sum(cell != "" for cell in row.cells) and _shape(row) == usual:
            raise table.sheet.error(
                row, f"there are numbers above the header in row {header.number}; move them"
            )
    if tell_of_title and header.number:
        table.note(
            f"the readings begin in row {table.rows[0].number}" if table.rows else "there is only a header"
        )
    elif doubtful := [row for row in above if usual and _shape(row) >= usual]:
        table.note(f"row {doubtful[0].number} is above the header, and was not taken for a reading")
    skipped = {row.number for row in table.rows if row.cells == header.cells or _is_comment(row)}
    if skipped:
        table.rows = [row for row in table.rows if row.number not in skipped]
        listed = ", ".join(map(str, sorted(skipped)[:10])) + (", …" if len(skipped) > 10 else "")
        table.note(f"left out as a comment or a repeated header: row {listed}")


def refuse_split_numbers(sheet: Sheet, header: Row, body: list[Row]) -> None:
    if sheet.separator not in (",", " "):
        return
    named = max(column for column, cell in enumerate(header.cells) if cell != "") + 1
    for row in body:
        if len(row.cells) > len(header.cells) and any(map(is_number, row.cells[named:])):
            raise sheet.error(
                row,
                "there are more cells than the header has, so a number may have come apart; "
                "write decimals with a point, or separate the columns with semicolons",
            )


def _refuse_summary_rows(table: Columns) -> None:
    """A mean under the readings would otherwise count as one of them."""
    for row in table.rows[-10:]:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and _SUMMARY.fullmatch(cell):
                first = _text(table.rows[0].cell(column))
                if not _SUMMARY.fullmatch(first):
                    raise table.sheet.error(
                        row, f"'{cell}' looks like a summary, not a reading; delete the row"
                    )
