"""Reading TOML, with a remedy for each usual slip."""

import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from gaugenode.errors import GaugeError
from gaugenode.files.encoding import display_name, read_unicode

_SLIPS = (
    ("^```", "remove the ``` lines"),
    (r"[“”„‘’]", 'use straight quotes, as in "mm"'),
    (r"[−–]", "use a plain - for minus"),
    (r"\d,\d", "write decimals with a point, as in 0.25"),
    (r"=\s*-?\.\d", "put a 0 before the point"),
    (r"=\s*[^\W\d]", "put text in quotes"),
    (r"=\s*\d+[-./]\d+[-./]\d", "a date is written as 2028-06-30"),
    (r"=\s*[-+\d.]+\s*[^\d.\s#]", "give a plain number, with no unit or arithmetic"),
)


def parse_toml(text: str, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except (ValueError, RecursionError) as error:
        problem = str(error) if isinstance(error, tomllib.TOMLDecodeError) else "too long or too deep a value"
    place = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    remedy = next((f"; {remedy}" for slip, remedy in _SLIPS if re.search(slip, line[:500])), "")
    raise GaugeError(f"not valid TOML: {problem}{remedy}")


def read_toml(path: Path, *, exact: bool = False) -> dict[str, Any]:
    """With `exact`, each fraction is a decimal text, which is how `gaugecore.options` takes it."""
    text = read_unicode(path)
    try:
        return parse_toml(text, _exact if exact else float)
    except GaugeError as error:
        raise GaugeError(f"{display_name(path)} is {error}") from None


def _exact(text: str) -> int | str:
    number = Decimal(text)
    if not number.is_finite() or abs(number.adjusted()) > 30:
        return text  # for the reader of that key to refuse
    return int(number) if number == int(number) else f"{number.normalize():f}"
