"""The columns under a header, and the numbers in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from gaugenode.calibration.table import LARGEST_NUMBER
from gaugenode.errors import GaugeError
from gaugenode.files.tables.cells import Row, Sheet
from gaugenode.files.tables.headings import Heading, known_unit, words
from gaugenode.files.tables.numbers import Written, decimal_mark, is_number, split_number

_SAMPLE = 100  # rows that tell whether a column holds numbers


@dataclass(frozen=True)
class Hints:
    """What a user can say where a file leaves doubt. A column is a heading, or a number from 1."""

    columns: Sequence[str] = ()
    reference_column: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass
class Columns:
    """A sheet's rows of data, with a heading for each column; `notes` gathers what was assumed."""

    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.sheet.name}: {text}")

    def error(self, problem: str) -> GaugeError:
        return GaugeError(f"{self.sheet.name}: {problem}")

    def label(self, *columns: int) -> str:
        return ", ".join(
            f"'{self.headings[column].text}'" if self.headings[column].text else f"column {column + 1}"
            for column in columns
        )

    def named(self, name: str) -> int:
        """The column that a user means by `name`."""
        for same in (
            lambda known: known.text == name,
            lambda known: words(known.text) == words(name),
            lambda known: words(known.text) == words(f"{name} {known.unit}"),
        ):
            found = [column for column, known in enumerate(self.headings) if known.text and same(known)]
            if len(found) == 1:
                return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise self.error(
            f"no single column is called '{name}'; there are {self.label(*range(len(self.headings)))}"
        )

    def with_role(self, role: str) -> list[int]:
        """The columns with the best claim to a role."""
        ranks = {column: known.rank for column, known in enumerate(self.headings) if known.role == role}
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def numeric(self) -> list[int]:
        """The columns that hold mostly numbers."""
        sample = self.rows[:_SAMPLE]
        return [
            column
            for column in range(len(self.headings))
            if 2 * sum(is_number(row.cell(column)) for row in sample)
            >= max(1, sum(row.cell(column) != "" for row in sample))
        ]

    def numbers(self, cells: Sequence[tuple[Row, int]]) -> tuple[list[float], dict[int, str]]:
        """The values at (row, column), all read by one convention, and the unit of each of those columns."""
        written = [self._written(row, column) for row, column in cells]
        mark = self._decimal_mark(cells, written)
        known = {
            number: number.value(mark) if isinstance(number, Written) else number for number in set(written)
        }
        values = [known[number] for number in written]
        units: dict[int, dict[str, Row]] = {}
        for (row, column), number, value in zip(cells, written, values, strict=True):
            if not abs(value) < LARGEST_NUMBER:
                raise self.sheet.error(row, f"{row.cell(column)} in {self.label(column)} is out of range")
            units.setdefault(column, {}).setdefault(number.unit if isinstance(number, Written) else "", row)
        return list(map(float, values)), {column: self._unit(column, seen) for column, seen in units.items()}

    def _written(self, row: Row, column: int) -> Written | float:
        cell = row.cell(column)
        if not isinstance(cell, str):
            return cell
        if number := split_number(cell):
            return number
        if not cell:
            raise self.sheet.error(row, f"{self.label(column)} is empty; fill it in or delete the row")
        remedy = "correct it or delete the row"
        if cell.startswith("="):
            remedy = "a formula needs a result, so open the file in a spreadsheet and save it as xlsx"
        shown = cell if len(cell) < 40 else cell[:40] + "…"
        raise self.sheet.error(row, f"'{shown}' in {self.label(column)} is not a number; {remedy}")

    def _decimal_mark(self, cells: Sequence[tuple[Row, int]], written: list[Written | float]) -> str:
        if self.decimal:
            return "," if self.decimal == "comma" else "."
        texts = [number for number in dict.fromkeys(written) if isinstance(number, Written)]
        mark, ambiguous = decimal_mark(texts, self.sheet.separator)
        if ambiguous:
            raise self.sheet.error(
                cells[written.index(ambiguous)][0],
                f"'{ambiguous.digits}' may have a decimal mark or a thousands mark; "
                "say which mark is the decimal one with --decimal comma or --decimal point",
            )
        marked = [number for number in texts if number.mark]
        if mark == "," and self.sheet.separator != ";" and all(number.doubtful for number in marked):
            self.note(f"'{marked[0].digits}' was read as a decimal; for thousands, give --decimal point")
        return mark

    def _unit(self, column: int, seen: dict[str, Row]) -> str:
        """`seen` has the first row of each text that follows a number in the column."""
        unit = self.headings[column].unit
        for text, row in seen.items():
            if not text:
                continue
            found = known_unit(text) or text
            # A letter behind only some numbers is more likely a slip of the finger, or a prefix as in 1.5k.
            if not unit and "" in seen and (len(text) == 1 or not known_unit(text)):
                raise self.sheet.error(row, f"'{row.cell(column)}' in {self.label(column)} is not a number")
            if unit and found != unit:
                raise self.sheet.error(
                    row,
                    f"'{row.cell(column)}' is in {found}, but {self.label(column)} in {unit}; use one unit",
                )
            unit = found
        return unit
