"""From a converter's input back through the divider to a gauge's own unit, with the errors on the way.

Volts, values and relative errors are all in billionths.
"""

from gaugecore.errors import GaugeError
from gaugecore.fixed import ONE, divide, parse
from gaugecore.options import Options
from node.drivers.base import percent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from node.drivers.base import Driver

_PRESETS: "dict[str, dict[str, Any]]" = {
    # Omron's laser gauge at 1 V/cm. The third resistor lifts 0 mm clear of the converter's rail.
    "z4m-w100": {
        "unit": "mm",
        "volts": [0, 4],
        "range": [0, 40],
        "accuracy": "1.2",
        "divider": [15_000, 10_000, 30_000],
    },
}


class Converter:
    """What a converter's driver knows of its chip."""

    full_scale: int  # volts at `counts`
    counts: int
    usable: "tuple[int, int]"  # the lowest and highest count that is not a rail
    offset: int  # limits of error, in counts
    nonlinearity: int
    gain_error: int
    # The supply of a potentiometer or a divider's third resistor. Where that is the converter's
    # reference too, its error cancels, and `supply_error` is None.
    supply: int
    supply_error: "int | None"
    input_ohms = 0  # 0 for no load worth counting


def supply_volts(options: Options, key: str) -> int:
    volts = options.decimal(key, "3.3")
    if not 2 * ONE <= volts <= 55 * ONE // 10:
        raise options.error(f"'{key}' must be from 2 to 5.5 (volts)")
    return volts


def scale(driver: "Driver", options: Options, converter: Converter) -> None:
    """Give `driver` its unit, conversion and accuracy from the gauge's keys."""
    preset = _PRESETS[options.choice("preset", tuple(_PRESETS))] if options.has("preset") else {}
    table = dict(preset)
    for key in (
        "unit",
        "volts",
        "range",
        "travel",
        "accuracy",
        "accuracy_percent",
        "divider",
        "divider_tolerance",
    ):
        if options.has(key):
            table[key] = options.raw(key)
    gauge = Options(table, options.where)

    pot = "travel" in table
    scaled = pot or "volts" in table or "range" in table
    if pot and ("volts" in table or "range" in table or "divider" in table):
        raise gauge.error(
            "a potentiometer's 'travel' does not go with 'preset', 'volts', 'range' or 'divider'"
        )
    if scaled and "accuracy" not in table:
        raise gauge.error("'accuracy' is missing; give the gauge's limit of error, in its unit")
    driver.unit = gauge.text("unit", 12, None if scaled else "V")
    if not scaled and driver.unit != "V":
        raise gauge.error("'unit' needs 'volts' and 'range', or a potentiometer's 'travel'")
    if pot:
        volts, values = [0, converter.supply], [0, gauge.positive("travel")]
    elif scaled:
        volts, values = _numbers(gauge, "volts", 2), _numbers(gauge, "range", 2)
    else:
        volts = values = [0, ONE]
    if volts[0] == volts[1] or values[0] == values[1]:
        raise gauge.error("'volts' and 'range' must each have two different ends")

    # The gauge's voltage is the pin's times `ratio`, less `lift`.
    ratio, lift, to_ground, source_ohms = ONE, 0, 0, 0
    if "divider" in table:
        ohms = _numbers(gauge, "divider", 3)
        if min(ohms) < 100 * ONE:
            raise gauge.error("the resistors of 'divider' are in ohms, and at least 100")
        to_ground = divide(ohms[0] * ONE, ohms[1])
        to_supply = divide(ohms[0] * ONE, ohms[2]) if len(ohms) == 3 else 0
        ratio += to_ground + to_supply
        lift = converter.supply * to_supply // ONE
        source_ohms = ohms[0] // ratio
    rise, run = values[1] - values[0], volts[1] - volts[0]
    zero = values[0] - divide(volts[0] * rise, run)  # the value at 0 V from the gauge
    offset = zero - divide(lift * rise, run)
    span = divide(converter.full_scale * ratio * rise, run * ONE)
    if abs(span) < 1000 * converter.counts or abs(offset) + abs(span) >= ONE * ONE:
        raise gauge.error("this scale is too fine or too large to store; use another unit")
    driver.conversion = ["linear", offset, span, converter.counts]

    ends = [offset + divide(span * counts, converter.counts) for counts in converter.usable]
    low, high = min(ends), max(ends)
    if scaled:
        low, high = max(low, min(values)), min(high, max(values))
        if low >= high:
            raise gauge.error("the converter can read no part of 'volts'; fit a 'divider'")

    # Relative errors act on the gauge's voltage, on the lift, or on the pin's, which has both parts.
    lifted = abs(zero - offset)
    ratio_error = 2 * percent(gauge, "divider_tolerance", 1)
    of_pin = ratio_error * to_ground // ratio
    if converter.input_ohms:
        of_pin += source_ohms * ONE // converter.input_ohms
    of_lift = ratio_error
    if converter.supply_error is None:
        of_gauge = 0 if pot else converter.gain_error
    else:
        of_pin += converter.gain_error
        of_lift += converter.supply_error
        of_gauge = converter.supply_error if pot else 0
    # A reference that is low by e reads high by e/(1 − e), and the errors compound.
    rest = max(ONE // 2, ONE - of_pin - of_gauge - (of_lift if lift else 0))
    of_pin, of_lift, of_gauge = (error * ONE // rest for error in (of_pin, of_lift, of_gauge))
    relative, of_volts = of_pin + of_gauge, 0
    if zero:  # then the voltage is no share of the reading, and its largest counts throughout
        relative, of_volts = 0, relative * max(abs(low - zero), abs(high - zero))
    driver.nonlinearity = abs(span) * converter.nonlinearity // converter.counts
    accuracy = gauge.positive("accuracy") if "accuracy" in table else 0
    accuracy_percent = percent(gauge, "accuracy_percent", 0)
    driver.own_limit = accuracy and accuracy + accuracy_percent * max(abs(low), abs(high)) // ONE
    fixed = (
        accuracy
        + driver.nonlinearity
        + abs(span) * converter.offset // converter.counts
        + (of_volts + (of_pin + of_lift) * lifted) // ONE
    )
    driver.accuracy = [[low, high, fixed, -(-(relative + accuracy_percent) // 1000)]]


def _numbers(options: Options, key: str, most: int) -> "list[int]":
    items = options.raw(key)
    if not isinstance(items, list) or not 2 <= len(items) <= most:
        raise options.error(f"'{key}' must be a list of two {'or three ' if most > 2 else ''}numbers")
    try:
        return [parse(item) for item in items]
    except GaugeError as error:
        raise options.error(f"'{key}': {error}")
