"""Reading a TOML file whose decimals must keep every digit."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from gaugenode.errors import GaugeError
from gaugenode.files.encoding import display_name, read_unicode


def read_exact(path: Path) -> dict[str, Any]:
    """The file's table, with each fraction as a decimal text, which is how `gaugecore.options` takes it."""
    try:
        return tomllib.loads(read_unicode(path), parse_float=_exact)
    except tomllib.TOMLDecodeError as error:
        problem = f"{error}; texts go in straight quotes, and numbers have a decimal point and no unit"
    except RecursionError:
        problem = "it is nested too deeply"
    raise GaugeError(f"{display_name(path)} is not valid TOML: {problem}")


def _exact(text: str) -> int | str:
    number = Decimal(text)
    if not number.is_finite() or abs(number.adjusted()) > 30:
        return text  # for the reader of that key to refuse
    return int(number) if number == int(number) else f"{number.normalize():f}"
