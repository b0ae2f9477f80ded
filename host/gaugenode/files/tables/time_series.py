"""Reading a logger's file: one column of values against its column of times."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from gaugenode.errors import GaugeError
from gaugenode.files import encoding
from gaugenode.files.tables.cells import Row, Sheet
from gaugenode.files.tables.columns import Columns
from gaugenode.files.tables.constant_columns import common_unit
from gaugenode.files.tables.delimited import delimited_sheet
from gaugenode.files.tables.finding import MOST_BYTES, refuse_split_numbers
from gaugenode.files.tables.headings import Heading, heading, known_unit, words
from gaugenode.files.tables.numbers import Cell, is_number
from gaugenode.files.tables.xlsx import workbook_sheets

DateOrder = Literal["day-first", "month-first", "year-first"]

_SAMPLE = 200  # rows that tell what each column holds
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    r"(?P<date>\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}"
    rf"|\d{{1,4}}\.?[-/ ]{_MONTH}[-/ ]\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}})\.?"
)
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hours>[01]?\d):?(?P<zone_minutes>[0-5]\d)?)?"
)
_MOMENT = re.compile(rf"'?(?=\w)(?:{_DATE}(?:$|[T_,\s]+))?(?:{_CLOCK})?", re.IGNORECASE)
_NO_VALUE = re.compile(r"[-–—?]*|nan|n/?a|#n/a|null|none|unknown|unavailable", re.IGNORECASE)

_TIME_WORDS = frozenset(("time", "timestamp", "ts", "datetime", "date", "elapsed", "epoch", "unix", "zeit"))
_SECONDS_IN = {
    name: seconds
    for seconds, names in {
        1e-6: "us μs micros microseconds",
        1e-3: "ms msec millis milliseconds",
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
        86_400: "d day days",
    }.items()
    for name in names.split()
}
_OTHER_NAMES = {"temperature": ("temp", "t", "temperatur", "temperatura", "tempc", "tempf", "température")}
_QUANTITIES = frozenset(("temperature", "temp", "humidity", "rh", "pressure", "voltage", "battery", "rssi"))
_SOURCE_NAMES = ("node", "channel", "sensor", "sensor id", "device", "device id", "mac", "entity id")
_SCALE_WORDS = {"f": "°F", "degf": "°F", "tempf": "°F", "fahrenheit": "°F", "k": "K", "kelvin": "K"}
_SCALE_IN_TITLE = re.compile(r"(?i:units?)\W+([CFK])\b|[°º] ?([CF])\b|\b(C)elsius|\b(F)ahrenheit")
# From a unit and to a unit: what to add, and then what to multiply by.
_CONVERSIONS = {
    ("°F", "°C"): (-32, 5 / 9),
    ("K", "°C"): (-273.15, 1),
    ("µm", "mm"): (0, 1e-3),
    ("cm", "mm"): (0, 10),
    ("m", "mm"): (0, 1e3),
    ("in", "mm"): (0, 25.4),
    ("inch", "mm"): (0, 25.4),
    ("mV", "V"): (0, 1e-3),
}
_ABSOLUTE_ZERO = -273.15


@dataclass(frozen=True)
class TimeSeries:
    """`values` in `unit` at `times`, which are in seconds and never run backwards.

    If `dated`, the times count from 1970, and those written without a zone are taken for UTC. `left_out`
    has the numbers of the file's rows that gave no value, and `notes` says what was assumed.
    """

    times: Sequence[float]
    values: Sequence[float]
    unit: str = ""
    dated: bool = False
    time_column: str = ""
    value_column: str = ""
    left_out: Sequence[int] = ()
    notes: Sequence[str] = ()

    @property
    def seconds(self) -> float:
        """From the first row to the last."""
        return self.times[-1] - self.times[0]

    @property
    def longest_gap(self) -> float:
        return max((later - earlier for earlier, later in pairwise(self.times)), default=0)

    def as_json(self) -> dict[str, Any]:
        return {
            "time_column": self.time_column,
            "value_column": self.value_column,
            "unit": self.unit,
            "rows": len(self.times),
            "left_out": len(self.left_out),
            "dated": self.dated,
            "first": self.times[0],
            "last": self.times[-1],
            "seconds": self.seconds,
            "longest_gap": self.longest_gap,
            "minimum": min(self.values),
            "maximum": max(self.values),
            "notes": list(self.notes),
        }


def read_time_series(
    path: Path | str,
    quantity: str = "",
    unit: str = "",
    *,
    column: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> TimeSeries:
    """A logger's CSV, TSV or xlsx file, or a Fridge-tag's text; "-" is standard input.

    `quantity`, such as "temperature", picks the column of values, which are converted to `unit`. The other
    arguments settle what a file leaves in doubt: a column by its heading or its number from 1, the order
    within a date, and the decimal mark.
    """
    sheet, title = _read_sheet(Path(path), decimal)
    table, above = _split_at_header(sheet)
    table.decimal = decimal
    timing = _time_columns(table, time_column)
    chosen = table.named(column) if column else _value_column(table, timing, quantity, unit)
    if chosen in timing:
        raise table.error(f"{table.label(chosen)} holds the times; choose the values with --column")
    left_out = _leave_out_rows(table, timing, chosen)
    _refuse_several_sources(table)
    if _holds_moments(table, timing[0]):
        times, dated = _written_times(table, timing, date_order)
    else:
        times, dated = _counted_times(table, timing[0])
    values, unit = _values(table, chosen, unit, f"{title}\n{above}")
    _check_order(table, timing, times, values)
    time_name, value_name = " and ".join(_name(table, one) for one in timing), _name(table, chosen)
    return TimeSeries(times, values, unit, dated, time_name, value_name, left_out, table.notes)


def _name(table: Columns, column: int) -> str:
    return table.headings[column].text or f"column {column + 1}"


def _read_sheet(path: Path, decimal: str | None) -> tuple[Sheet, str]:
    """The table, and the text before it in a file that keeps its table under a line "Data:"."""
    name, data = encoding.display_name(path), encoding.read_bytes(path, limit=MOST_BYTES)
    if data.startswith(b"PK\x03\x04"):
        sheets = [sheet for sheet in workbook_sheets(data, name) if any(map(_has_data, sheet.rows))]
        if len(sheets) != 1:
            raise GaugeError(f"{name}: {len(sheets)} sheets hold a log; save the one that you mean as CSV")
        return sheets[0], ""
    text, title = encoding.decode(data, name), ""
    if section := re.search(r"(?m)^Data:[ \t]*\n(?=\t)((?:\t.*\n?|[ \t]*\n)+)", text):
        title = text[: section.start(1)]
        text = "\n" * title.count("\n") + re.sub(r"(?m)^\t", "", section[1])  # rows keep their numbers
    return delimited_sheet(text, name, decimal), title


def _is_moment(cell: Cell) -> bool:
    """Whether it is a date, a time of day, or both."""
    return isinstance(cell, str) and not is_number(cell) and _MOMENT.fullmatch(cell) is not None


def _shape(row: Row) -> frozenset[int]:
    return frozenset(column for column, cell in enumerate(row.cells) if is_number(cell) or _is_moment(cell))


def _has_data(row: Row) -> bool:
    return len(_shape(row)) > 1


def _is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#")


def _split_at_header(sheet: Sheet) -> tuple[Columns, str]:
    """The header is the last row of words above the first row like most others. Returns the title too."""
    rows = sheet.rows
    shapes = [_shape(row) for row in rows[:_SAMPLE]]
    counts = Counter(shape for shape in reversed(shapes) if len(shape) > 1)
    if not counts:
        raise GaugeError(
            f"{sheet.name}: no row has a time and a value; write rows such as 2027-03-14 09:30,4.5, "
            "or seconds in place of the date"
        )
    ((usual, _),) = counts.most_common(1)
    first = shapes.index(usual)
    worded = [
        index
        for index, row in enumerate(rows[:first])
        if not shapes[index] and any(row.cell(column) != "" for column in usual - {min(usual)})
    ]
    # A comment is the header only where there is no other.
    worded = [index for index in worded if not _is_comment(rows[index])] or worded
    width = max(len(row.cells) for row in rows[first:])
    texts, start, above = [""] * width, 0, []
    if worded:
        header = worded[-1]
        start = header + 1
        texts = [str(rows[header].cell(column)).lstrip("# ") for column in range(width)]
        if header - 1 in worded and all(map(_could_be_unit, texts)):
            header -= 1  # that was a row of units
            texts = [
                f"{rows[header].cell(column)} ({unit.strip('()[]-–=: ')})".removesuffix(" ()")
                for column, unit in enumerate(texts)
            ]
        above = rows[:header]
        refuse_split_numbers(sheet, rows[header], [row for row in rows[start:] if not _is_comment(row)])
    table = Columns(sheet, [heading(text) for text in texts], rows[start:])
    return table, "\n".join(" ".join(map(str, row.cells)) for row in above)


def _could_be_unit(text: str) -> bool:
    return bool(known_unit(text) or text in _SECONDS_IN or re.fullmatch(r"[-–=:]*|[(\[].*[)\]]|UTC", text))


def _holds_moments(table: Columns, column: int) -> bool:
    cells = [row.cell(column) for row in table.rows[:_SAMPLE] if row.cell(column) != ""]
    return 2 * sum(map(_is_moment, cells)) > len(cells)


def _time_columns(table: Columns, name: str | None) -> list[int]:
    """One column, or a column of dates and one of times of day."""
    written = [column for column in range(len(table.headings)) if _holds_moments(table, column)]
    dates, clocks = [], []
    for column in written:
        moments = [_MOMENT.fullmatch(str(row.cell(column))) for row in table.rows[:_SAMPLE]]
        if not any(moment and moment["date"] for moment in moments):
            clocks.append(column)
        elif not any(moment and re.search("[1-9]", moment[0][moment.end("date") :]) for moment in moments):
            dates.append(column)  # a workbook gives a bare date as that day's midnight
    pair = dates + clocks if len(dates) == len(clocks) == 1 else []
    if name:
        return pair if table.named(name) in pair else [table.named(name)]
    named_date = [column for column, known in enumerate(table.headings) if "date" in words(known.text)]
    if written and written == clocks and named_date and named_date[0] not in clocks:
        raise table.error(f"{table.label(named_date[0])} holds no dates; write them as in 2027-03-14")
    if pair and len(written) == 2:
        return pair
    found = written or [column for column in table.numeric() if _names_a_time(table.headings[column])]
    if not found and not any(known.text for known in table.headings):
        table.note("there is no header, so the first column was taken for the times")
        return [0]
    if len(found) == 1:
        return found
    if found:
        raise table.error(f"{table.label(*found)} may each be the times; choose one with --time-column")
    raise table.error(
        f"none of {table.label(*range(len(table.headings)))} holds times such as 2027-03-14 09:30; "
        "choose a column of seconds with --time-column"
    )


def _names_a_time(known: Heading) -> bool:
    parts = words(known.text)
    plain = parts[1:] if known.text[:1] == "t" and parts[0] == "t" else parts  # "T" is a temperature
    return bool(parts) and (
        not _TIME_WORDS.isdisjoint(parts) or (plain != ["min"] and all(part in _SECONDS_IN for part in plain))
    )


def _value_column(table: Columns, timing: list[int], quantity: str, unit: str) -> int:
    names = {*words(quantity), *_OTHER_NAMES.get(quantity, ())}
    numeric = [
        column
        for column in table.numeric()
        if column not in timing and not _names_a_time(table.headings[column])
    ]
    if not numeric:
        raise table.error("no column beside the times holds numbers; choose one with --column")
    fitting, possible = [], []
    for column in numeric:
        known = table.headings[column]
        in_unit = bool(unit) and (known.unit == unit or (known.unit, unit) in _CONVERSIONS)
        if in_unit or not names.isdisjoint(words(known.text)):
            fitting.append(column)
        elif known.role != "other" and not (quantity and _QUANTITIES.intersection(words(known.text))):
            possible.append(column)
    found = fitting or possible
    what = f"the {quantity or 'values'}"
    if not found:
        raise table.error(f"none of {table.label(*numeric)} is named for {what}; choose one with --column")
    if len(found) > 1:
        raise table.error(f"{table.label(*found)} may each be {what}; choose one with --column")
    return found[0]


def _leave_out_rows(table: Columns, timing: list[int], column: int) -> list[int]:
    """Keep the rows with a time and a value, and return the numbers of the others."""
    kept, left_out = [], []
    for row in table.rows:
        timed = any(char.isdecimal() for one in timing for char in str(row.cell(one)))
        if timed and not _is_comment(row) and not _NO_VALUE.fullmatch(str(row.cell(column))):
            kept.append(row)
        else:
            left_out.append(row.number)
    if not kept:
        raise table.error(f"no row has both a time and a value in {table.label(column)}; see --column")
    if left_out:
        listed = ", ".join(map(str, left_out[:10])) + (", …" if len(left_out) > 10 else "")
        table.note(f"left out for lack of a time or a value: row {listed}")
    table.rows = kept
    return left_out


def _refuse_several_sources(table: Columns) -> None:
    numeric = table.numeric()
    for column, known in enumerate(table.headings):
        name = " ".join(words(known.text))
        if name not in _SOURCE_NAMES or (name == "sensor" and column in numeric):
            continue
        if len({row.cell(column) for row in table.rows} - {""}) > 1:
            raise table.error(f"the rows are of more than one {table.label(column)}; keep the rows of one")


def _written_times(table: Columns, timing: list[int], order: DateOrder | None) -> tuple[list[float], bool]:
    """Dates and times of day as seconds, and whether they have dates."""
    moments: list[re.Match[str]] = []
    for row in table.rows:
        cells = [str(row.cell(column)) for column in timing]
        text = " ".join([cells[0].removesuffix(" 00:00:00"), cells[1]]) if len(cells) == 2 else cells[0]
        moment = _MOMENT.fullmatch(text)
        if not moment or not _is_whole(moment):
            raise table.sheet.error(row, f"'{text}' is not a time; write it as in 2027-03-14 09:30:00")
        if moments and any(bool(moment[part]) != bool(moments[0][part]) for part in ("date", "zone")):
            raise table.sheet.error(
                row, f"of '{text}' and '{moments[0][0]}' only one has a date or a zone; write them alike"
            )
        moments.append(moment)
    if not moments[0]["date"]:
        return [_clock_seconds(moment) for moment in moments], False
    midnights = _midnights(table, [moment["date"] for moment in moments], order)
    return [midnights[moment["date"]] + _clock_seconds(moment) for moment in moments], True


def _is_whole(moment: re.Match[str]) -> bool:
    if not moment["date"] and not moment["second"]:
        return False  # 10:30 alone may be hours and minutes, or minutes and seconds
    hour = int(moment["hour"] or 0)
    return hour <= 12 if moment["half"] else hour <= 24 or not moment["date"]


def _clock_seconds(moment: re.Match[str]) -> float:
    """From the date's midnight in UTC."""
    hour = int(moment["hour"] or 0)
    if moment["half"]:
        hour = hour % 12 + (12 if moment["half"].upper() == "PM" else 0)
    seconds = (
        3600 * hour + 60 * int(moment["minute"] or 0) + float((moment["second"] or "0").replace(",", "."))
    )
    offset = 3600 * int(moment["zone_hours"] or 0) + 60 * int(moment["zone_minutes"] or 0)
    return seconds + offset if moment["sign"] == "-" else seconds - offset


def _midnights(table: Columns, dates: list[str], given: DateOrder | None) -> dict[str, float]:
    """Each date in seconds, by the one order of day, month and year that fits them all."""
    orders: list[DateOrder] = [given] if given else ["day-first", "month-first", "year-first"]
    readings = {order: {text: _midnight(text, order) for text in dict.fromkeys(dates)} for order in orders}
    fitting = {
        order: {text: time for text, time in reading.items() if time is not None}
        for order, reading in readings.items()
        if None not in reading.values()
    }
    if not fitting:
        # The order that holds out longest is the likeliest, so its first failure is the row to show.
        index = max([reading[text] for text in dates].index(None) for reading in readings.values())
        kind = f"{given} date" if given else "date in the order of the others"
        raise table.sheet.error(table.rows[index], f"'{dates[index]}' is not a {kind}; correct it")
    first, *others = fitting.values()
    for index, text in enumerate(dates):
        if any(other[text] != first[text] for other in others):
            choices = " or ".join(f"--date-order {order}" for order in fitting)
            raise table.sheet.error(table.rows[index], f"'{text}' may be more than one date; give {choices}")
    return first


def _midnight(text: str, order: DateOrder) -> float | None:
    """None if it is no date in that order. A month's name, or a four-digit year in front, settles it."""
    first, second, third = re.findall(r"\d+|[a-z]+", text.lower())
    if first.isalpha():
        first, second = second, first
    if second.isalpha():
        second = str(_MONTHS.index(second[:3]) + 1)
        order = "day-first"
    if order == "year-first" or len(first) == 4:
        year, month, day = first, second, third
    elif order == "day-first":
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    if len(year) not in (2, 4):
        return None
    try:
        full_year = int(year if len(year) == 4 else "20" + year)
        return datetime(full_year, int(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return None


def _counted_times(table: Columns, column: int) -> tuple[list[float], bool]:
    """Unix times or elapsed times as seconds, and whether they are Unix times."""
    counts, units = table.numbers([(row, column) for row in table.rows])
    label, parts = table.label(column), words(f"{table.headings[column].text} {units[column]}")
    stated = {_SECONDS_IN[part] for part in parts if part in _SECONDS_IN}
    if len(stated) == 1:
        scale = stated.pop()
    elif stated or (units[column] and units[column] != "UTC"):
        raise table.error(f"the unit of {label} is not a time's; use s, ms, min, h or d")
    elif unix := [scale for scale in (1, 1e-3, 1e-6, 1e-9) if _is_unix_time(counts[0] * scale)]:
        scale = unix[0]
    elif counts[0] > 1e7 or (30_000 < counts[0] < 60_000 and counts[-1] - counts[0] < 1000):
        # A spreadsheet counts days from 1900, and some loggers write 20270314093000.
        raise table.sheet.error(
            table.rows[0],
            f"{table.rows[0].cell(column)} in {label} may be a date or a count; write dates as in "
            "2027-03-14 09:30, or put the unit in the heading, as in 'time (s)'",
        )
    else:
        scale = 1
        table.note(f"{label} states no unit, and was taken for seconds")
    times = [count * scale for count in counts]
    return times, _is_unix_time(times[0]) and _is_unix_time(times[-1])


def _is_unix_time(seconds: float) -> bool:
    """From 2001 to 2096."""
    return 1e9 <= seconds < 4e9


def _values(table: Columns, column: int, wanted: str, title: str) -> tuple[list[float], str]:
    """The values and their unit, which is `wanted` if that is given."""
    values, units = table.numbers([(row, column) for row in table.rows])
    unit = common_unit(table, [units[column]])
    if wanted == "°C" and not known_unit(unit):
        unit = _temperature_scale(table, column, title) or unit
    if unit and wanted and unit != wanted:
        if (unit, wanted) not in _CONVERSIONS:
            raise table.error(
                f"{table.label(column)} is in {unit}, not in {wanted}; "
                f"choose another with --column, or convert it and put ({wanted}) in its heading"
            )
        shift, factor = _CONVERSIONS[unit, wanted]
        values = [(value + shift) * factor for value in values]
        table.note(f"{table.label(column)} was converted from {unit} to {wanted}")
    unit = wanted or unit
    if unit == "°C" and min(values) < _ABSOLUTE_ZERO:
        row = table.rows[values.index(min(values))]
        raise table.sheet.error(row, f"{row.cell(column)} is below absolute zero; empty the cell")
    return values, unit


def _temperature_scale(table: Columns, column: int, title: str) -> str:
    """As a heading such as "temp_f" gives it, or else the lines above the table."""
    parts = words(table.headings[column].text)
    of_temperature = len(parts) == 1 or any(part.startswith(("temp", "deg")) for part in parts)
    if of_temperature and parts[-1] in _SCALE_WORDS:
        return _SCALE_WORDS[parts[-1]]
    if "celsius" in parts or (of_temperature and parts[-1] in ("c", "degc", "tempc")):
        return "°C"
    scales = {known_unit("".join(letters)) for letters in _SCALE_IN_TITLE.findall(title)}
    if len(scales) > 1:
        raise table.error(
            f"the lines above the table name {' and '.join(sorted(scales))}; "
            f"put the unit in the heading of {table.label(column)}"
        )
    return scales.pop() if scales else ""


def _check_order(table: Columns, timing: list[int], times: list[float], values: list[float]) -> None:
    def written(index: int) -> str:
        return " ".join(str(table.rows[index].cell(column)) for column in timing)

    clashes = []
    for index in range(1, len(times)):
        if times[index] < times[index - 1]:
            raise table.sheet.error(
                table.rows[index],
                f"time runs backwards, from '{written(index - 1)}' to '{written(index)}'; sort the rows "
                "oldest first, or if the clocks changed or midnight passed, write each date and UTC offset",
            )
        if times[index] == times[index - 1] and values[index] != values[index - 1]:
            clashes.append(table.rows[index])
    if 10 * len(clashes) > len(times):
        raise table.sheet.error(
            clashes[0],
            f"{len(clashes)} rows give another value for the time of the row before; "
            "keep one sensor's rows, or write the times more finely",
        )
    if clashes:
        table.note(f"some times have two values, first in row {clashes[0].number}; the later one holds")
