"""What the text of a unit means. Pint knows the units, and is loaded when the first one is asked for."""

import functools
import re
import unicodedata
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gaugenode.errors import GaugeError

if TYPE_CHECKING:
    from pint import UnitRegistry

Dimension = frozenset[tuple[str, float]]  # each base quantity with its power

TEMPERATURE: Dimension = frozenset({("[temperature]", 1)})
LEAST_TEMPERATURE = 50  # kelvins; a smaller number of them is taken for a difference

# Pint lacks these, or reads them as a laboratory would not: Nm as a yarn count, %RH as ronnahenries.
_SPELLINGS = {
    r"% ?(RH|rh|r\.h\.)": "relative_humidity",
    r"\b(dBm?)\b": "level_in_decibels",
    r"\b(LSB|digits?|counts?)\b": "converter_step",
    r"(Δ|\bdelta ?)°C": "delta_degC",
    r"(Δ|\bdelta ?)°F": "delta_degF",
    r"Δ ?K": "delta_degC",
    r"\b(m?N)m\b": r"\1*m",
    r"\bOhms?\b": "ohm",
    r"(?<=[a-zA-Z])(-?\d)\b": r"^\1",
    r"^/": "1/",
}
_DEFINITIONS = (
    "relative_humidity = [humidity]",
    "level_in_decibels = [level]",
    "converter_step = [step]",
    "ppb = 1e-9",
)
_AMBIGUOUS = {"mil": "write thou, or mrad", "rpm": "write 1/min, or rad/s", "gr": "write g, or grain"}
_SUPERSCRIPTS = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_PART = r"(?:[^\W\d]|[%‰°])+(?:\^-?\d{1,2}(?:\.5)?)?"
# Pint would also work out any arithmetic, however long that takes.
_UNIT = re.compile(rf"(?:1(?=/))?(?:(?>{_PART})|[*/() ]|\)\^-?\d(?![\d^]))*")
_NAMED = (
    "m",
    "m²",
    "m³",
    "kg",
    "s",
    "Hz",
    "A",
    "K",
    "mol",
    "N",
    "Pa",
    "J",
    "W",
    "C",
    "V",
    "Ω",
    "S",
    "F",
    "H",
)


@dataclass(frozen=True)
class Measure:
    """One of this unit is `scale` SI units. A temperature scale such as °C has its `zero`, in kelvins."""

    scale: float = 1.0
    dimension: Dimension = field(default_factory=frozenset)
    zero: float | None = None
    is_difference: bool = False  # as Δ°C says of itself


def spelling(unit: str) -> str:
    """One text for the ways in which keyboards give a unit.

    >>> spelling("um") == spelling("µm"), spelling("℃"), spelling("m²")
    (True, '°C', 'm^2')
    """
    text = _SUPERSCRIPTS.sub(r"^\g<0>", unit.strip().replace("º", "°").replace("″", "arcsec"))
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("**", "^").replace("∆", "Δ")
    text = re.sub(r"(°|\bdeg) ?([CF])\b", r"°\2", re.sub("[·⋅×]", "*", text))
    return re.sub(r"\bu(?=[msgVAF]\b)", "μ", text)


@functools.cache
def _registry() -> "UnitRegistry[Any]":
    from importlib import resources

    import pint

    # Loaded this way, it does not work out all its thousand units beforehand.
    registry: UnitRegistry[Any] = pint.UnitRegistry(None)
    registry.load_definitions(str(resources.files(pint) / "default_en.txt"))
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


@functools.cache
def measure_of(unit: str) -> Measure:
    """
    >>> measure_of("µm/K").scale, measure_of("°C").zero
    (1e-06, 273.15)
    """
    text = spelling(unit)
    if text in ("", "1", "-"):
        return Measure()
    if text in _AMBIGUOUS:
        raise GaugeError(f"the unit '{unit}' has more than one meaning; {_AMBIGUOUS[text]}")
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    unknown = GaugeError(f"'{unit[:40]}' is not a known unit; write it as in mm, µV, °C or J/(kg·K)")
    if len(text) > 80 or not _UNIT.fullmatch(text):
        raise unknown
    registry: Any = _registry()
    try:
        parsed = registry.parse_units(text)
        dimension: Dimension = frozenset(registry.get_dimensionality(parsed).items())
        zero = float(registry.Quantity(0.0, parsed).to_root_units().magnitude)
        scale = float(registry.get_root_units(parsed, check_nonmult=False)[0])
    except Exception as error:  # its parser lets many kinds through
        raise unknown from error
    if zero and dimension != TEMPERATURE:  # a logarithmic one
        raise unknown
    scale /= 1000 ** dict(dimension).get("[mass]", 0)  # Pint's root is the gram
    if not 1e-100 < scale < 1e100:
        raise unknown
    return Measure(tidy(scale), dimension, tidy(zero) or None, text.startswith("delta_"))


def tidy(factor: float) -> float:
    """Without the last bit or two that binary arithmetic leaves on a decimal factor."""
    return float(f"{factor:.15g}") if abs(float(f"{factor:.12g}") - factor) < 1e-15 * abs(factor) else factor


def size_factor(unit: str, wanted: str) -> float:
    """What a difference or an uncertainty in `unit` is multiplied by."""
    if spelling(unit) == spelling(wanted):
        return 1.0
    own, other = measure_of(unit), measure_of(wanted)
    if own.dimension != other.dimension:
        raise GaugeError(f"{unit or 'a plain number'} cannot be converted to {wanted or 'a plain number'}")
    return tidy(own.scale / other.scale)


def converted(value: float, unit: str, wanted: str) -> float:
    """A value, which on a temperature scale is a temperature.

    >>> round(converted(68, "°F", "°C"), 9)
    20.0
    """
    value *= size_factor(unit, wanted)
    if spelling(unit) == spelling(wanted):
        return value
    own, other = measure_of(unit), measure_of(wanted)
    if own.is_difference or other.is_difference or (not own.zero and value * other.scale < LEAST_TEMPERATURE):
        return value
    return value + ((own.zero or 0) - (other.zero or 0)) / other.scale


def si_unit(dimension: Dimension) -> str:
    """The SI unit that has a name, or else a product of base units; nothing for a plain number."""
    for name in _NAMED:
        if measure_of(name).dimension == dimension:
            return name
    bases = {
        base: name
        for name in ("kg", "m", "s", "A", "K", "mol", "cd", "%RH", "dB", "LSB")
        for base, _ in measure_of(name).dimension
    }
    powers = dict(dimension)
    return "·".join(
        name if powers[base] == 1 else f"{name}^{powers[base]:g}"
        for base, name in bases.items()
        if base in powers
    )


def product(first: Dimension, second: Dimension, power: float = 1) -> Dimension:
    """The dimension of `first` times `second` to this `power`."""
    powers = dict(first)
    for base, exponent in second:
        powers[base] = round(powers.get(base, 0) + power * exponent, 9)
    return frozenset((base, exponent) for base, exponent in powers.items() if exponent)
