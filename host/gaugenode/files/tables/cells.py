"""A table as rows of cells, before anything is known of what they mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gaugenode.errors import GaugeError
from gaugenode.files.tables.numbers import Cell

MOST_ROWS = 1_000_000
MOST_COLUMNS = 1000


class Row(NamedTuple):
    """`number` is the row as an editor or a spreadsheet shows it."""

    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. A workbook's sheets have a `title`, and no `separator`."""

    name: str
    rows: list[Row]
    separator: str = ""
    title: str = ""

    def error(self, row: Row, problem: str) -> GaugeError:
        return GaugeError(f"{self.name}, row {row.number}: {problem}")


def cell_of(value: object) -> Cell:
    """A typed value as a cell. A date or a truth value becomes text, so that it cannot pass for a number."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()


def filled_rows(rows: Iterable[Row], name: str) -> list[Row]:
    kept = []
    for row in rows:
        if any(cell != "" for cell in row.cells[MOST_COLUMNS:]):
            raise GaugeError(f"{name}, row {row.number}: more than the limit of {MOST_COLUMNS} columns")
        if row.cells.count("") < len(row.cells):
            kept.append(row)
    return kept


def require_row_limit(count: int, name: str) -> None:
    if count > MOST_ROWS + 100:  # the margin is for a title and a header above a full table
        raise GaugeError(f"{name}: more than the limit of {MOST_ROWS} rows; split the file")
