"""Reading a budget from a TOML file. docs/budgets.md gives the format."""

import itertools
import math
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from gaugecore import type_a, type_b
from gaugecore.distributions import NAMES, Distribution
from gaugenode.errors import GaugeError
from gaugenode.files.encoding import display_name, read_text
from gaugenode.files.settings.toml import parse_toml
from gaugenode.text import suggestion
from gaugenode.uncertainty.budget import MAX_INPUTS, Budget, Input

_SIZES = ("u", "half_width", "limits", "expanded", "resolution", "readings")
_SHAPES = {"beta": "trapezoidal", "ratio": "flat-normal"}
_INPUT_KEYS = (
    "value",
    "unit",
    "distribution",
    "dof",
    "doubt",
    "sensitivity",
    "k",
    "pooled_s",
    *_SIZES,
    *_SHAPES,
)
_SYNONYMS = {
    "gaussian": "normal",
    "uniform": "rectangular",
    "u-shaped": "arcsine",
    "student": "t",
    "student-t": "t",
}


class _Table:
    """One table of the file, which knows its place for messages."""

    def __init__(self, entries: Any, place: str, keys: Collection[str]) -> None:
        self._place = f"{place}: " if place else ""
        if not isinstance(entries, dict):
            raise self.error("this must be a table of keys, such as u = 0.1 under [inputs.NAME]")
        self.entries: dict[str, Any] = entries
        for key in entries:
            if key == "U" and "u" in keys:  # the nearest key, u, would double the uncertainty
                raise self.error("'U' is not a known key; did you mean 'expanded', or the standard 'u'?")
            if key in ("model", "coverage") and key not in keys:
                raise self.error(f"'{key}' belongs at the top of the file, above the first [table]")
            if key not in keys:
                raise self.error(f"'{key}' is not a known key; {suggestion(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def error(self, problem: str) -> GaugeError:
        return GaugeError(self._place + problem)

    def text(self, key: str, default: str = "") -> str:
        value = self.entries.get(key, default)
        if not isinstance(value, str):
            raise self.error(f"'{key}' must be a text in quotes")
        return value

    def number(self, key: str, default: float = math.nan, lowest: float = -math.inf) -> float:
        if key not in self:
            return default
        number = self._finite(key, self.entries[key])
        if number < lowest:
            raise self.error(f"'{key}' must not be {'negative' if lowest == 0 else f'below {lowest:g}'}")
        return number

    def numbers(self, key: str) -> list[float]:
        if not isinstance(self.entries[key], list):
            raise self.error(f"'{key}' must be a list of numbers, as in [1.2, 1.3]")
        return [self._finite(key, value) for value in self.entries[key]]

    def refuse_together(self, *keys: str) -> None:
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise self.error(f"give '{given[0]}' or '{given[1]}', not both")

    def _finite(self, key: str, value: Any) -> float:
        if type(value) not in (int, float):
            raise self.error(f"'{key}' must be a number without quotes or a unit, not {value!r:.40}")
        if not abs(value) < 1e150:
            raise self.error(f"'{key}' must be a finite number, below 1e150")
        return float(value)


def read_budget(path: str | os.PathLike[str]) -> Budget:
    """The budget in a TOML file; "-" is standard input."""
    text = read_text(Path(path))
    try:
        return parse_budget(text)
    except GaugeError as error:
        raise GaugeError(f"{display_name(Path(path))}: {error}") from None


def parse_budget(text: str) -> Budget:
    """The budget in the text of a TOML file.

    >>> parse_budget("inputs.display = {resolution = 0.1}").inputs[0].distribution
    'rectangular'
    """
    top = _Table(_load(text), "", ("model", "unit", "coverage", "inputs", "correlations"))
    named = top.entries.get("inputs")
    if not isinstance(named, dict) or not 1 <= len(named) <= MAX_INPUTS:
        raise GaugeError(f"a budget needs from 1 to {MAX_INPUTS} inputs, each in a table [inputs.NAME]")
    tables = {name: _Table(entries, f"input '{name}'", _INPUT_KEYS) for name, entries in named.items()}
    return Budget(
        inputs=[_input(name, table) for name, table in tables.items()],
        model=top.text("model") if "model" in top else None,
        correlations=_correlations(top.entries.get("correlations", []), tables),
        unit=top.text("unit"),
        coverage=top.number("coverage", 0.95),
    )


def _load(text: str) -> dict[str, Any]:
    text = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", text)  # the spaces of a web page or a PDF
    # TOML wants [inputs."Δt"], which nobody types.
    text = re.sub(r"(?m)^([ \t]*\[[ \t]*inputs\.)(\w+)(?=[ \t]*\])", r'\1"\2"', text)
    # [5,1, 5,2] is valid TOML, for four whole numbers.
    if mixed := re.search(r"(?m)^[^#\n]{0,200}\[\s{0,80}-?\d{1,20},\d{1,20},\s+-?\d{1,20},\d", text):
        line = text.count("\n", 0, mixed.start()) + 1
        raise GaugeError(f"line {line}: this list seems to have decimal commas; write 5.1, not 5,1")
    return parse_toml(text)


def _input(name: str, table: _Table) -> Input:
    for keys in (_SIZES, ("value", "readings"), ("value", "limits"), ("dof", "doubt")):
        table.refuse_together(*keys)
    for key, partner in (("k", "expanded"), ("pooled_s", "readings")):
        if key in table and partner not in table:
            raise table.error(f"'{key}' goes with '{partner}', which is missing")
    size = next((key for key in _SIZES if key in table), None)
    if size is None and any(key in table for key in ("distribution", "dof", "doubt")):
        raise table.error(f"its uncertainty is missing; give one of {', '.join(_SIZES)}")

    value, dof = table.number("value", 0.0), _dof(table)
    if size == "readings":
        value, u, dof = _from_readings(table, dof)
    distribution, shape = _distribution(table, size, dof)
    if size in ("half_width", "limits"):
        value, half_width = _from_limits(table) if size == "limits" else (value, table.number(size, lowest=0))
        try:
            reach = Distribution(distribution, shape, dof).half_width()
        except GaugeError as error:
            raise table.error(str(error)) from None
        if math.isinf(reach):
            raise table.error(f"a {distribution} distribution has no '{size}'; give 'u' or 'expanded'")
        u = half_width / reach
    elif size == "expanded":
        u = table.number(size, lowest=0) / table.number("k", 2.0, lowest=0.1)
    elif size == "resolution":
        u = type_b.resolution(table.number(size, lowest=0))
    elif size != "readings":
        u = table.number("u", 0.0, lowest=0)
    return Input(
        name, value, u, distribution, dof, table.number("sensitivity", 1.0), shape, table.text("unit")
    )


def _dof(table: _Table) -> float:
    if "doubt" in table:
        doubt = table.number("doubt", lowest=0)
        if doubt > 0.7:
            raise table.error("'doubt' must be a fraction of u, at most 0.7, as in 0.25")
        return type_b.degrees_of_freedom(doubt) if doubt > 1e-9 else math.inf
    return math.inf if table.entries.get("dof") == math.inf else table.number("dof", math.inf, lowest=1)


def _distribution(table: _Table, size: str | None, dof: float) -> tuple[str, float | None]:
    default = "rectangular" if size in ("half_width", "limits", "resolution") else "normal"
    if size == "readings" and dof < math.inf:
        default = "t"  # JCGM 101, 6.4.9
    name = re.sub("[ _]", "-", table.text("distribution", default).strip().lower())
    name = _SYNONYMS.get(name, name)
    if name not in NAMES:
        raise table.error(f"the distribution '{name}' is unknown; {suggestion(name, NAMES)}")
    shape = None
    for key, owner in _SHAPES.items():
        if key in table:
            if name != owner:
                raise table.error(f"'{key}' goes with the distribution '{owner}'")
            shape = table.number(key)
    return name, shape


def _from_limits(table: _Table) -> tuple[float, float]:
    """The midpoint and the half-width (Kłysz and Lisiecki, eq. 7, with its sign put right)."""
    limits = table.numbers("limits")
    if len(limits) != 2 or limits[0] > limits[1]:
        raise table.error("'limits' must be the lower and the upper one, as in [9.9, 10.1]")
    return (limits[0] + limits[1]) / 2, (limits[1] - limits[0]) / 2


def _from_readings(table: _Table, dof: float) -> tuple[float, float, float]:
    """The mean, its u and its degrees of freedom (Kłysz and Lisiecki, eqs. 4 and 6)."""
    readings = table.numbers("readings")
    if len(readings) < (1 if "pooled_s" in table else 2):
        raise table.error("'readings' needs at least two, or one and 'pooled_s'")
    if "pooled_s" in table:
        s = table.number("pooled_s", lowest=0)
    else:
        s = type_a.standard_deviation(readings)
        dof = dof if "dof" in table or "doubt" in table else len(readings) - 1
    return type_a.mean(readings), s / math.sqrt(len(readings)), dof


def _correlations(entries: Any, inputs: dict[str, _Table]) -> dict[tuple[str, str], float]:
    if not isinstance(entries, list):
        raise GaugeError("put each correlation in a table [[correlations]], with double brackets")
    correlations: dict[tuple[str, str], float] = {}
    for number, entry in enumerate(entries, 1):
        table = _Table(entry, f"correlation {number}", ("between", "r"))
        names = table.entries.get("between")
        if not isinstance(names, list) or len(names) < 2 or not all(isinstance(name, str) for name in names):
            raise table.error("""'between' must list two inputs or more, as in ["a", "b"]""")
        for name in names:
            if name not in inputs:
                raise table.error(f"'{name}' is not an input; {suggestion(name, inputs)}")
        series = {} if "r" in table else _simultaneous_readings(table, {name: inputs[name] for name in names})
        for a, b in itertools.combinations(names, 2):
            if a == b or (a, b) in correlations or (b, a) in correlations:
                raise table.error(f"'{a}' and '{b}' must be different inputs, correlated once only")
            correlations[a, b] = _observed(series[a], series[b]) if series else table.number("r")
    return correlations


def _simultaneous_readings(table: _Table, inputs: dict[str, _Table]) -> dict[str, list[float]]:
    series = {name: item.numbers("readings") for name, item in inputs.items() if "readings" in item}
    pooled = any("pooled_s" in item for item in inputs.values())
    if pooled or len(series) < len(inputs) or len(set(map(len, series.values()))) > 1:
        raise table.error("'r' is missing; it may be left out only between 'readings' of the same length")
    return series


def _observed(first: list[float], second: list[float]) -> float:
    """GUM 5.2.3. Identical readings have no scatter to correlate."""
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0
