"""What the sampling loop expects of a sensor driver."""

from gaugecore.fixed import ONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from gaugecore.options import Options


class SensorError(Exception):
    """The chip gave something that is not a measurement. The text is a few words, such as "bad CRC"."""


class Driver:
    """One channel of one chip.

    A driver is built as `Driver(options, hardware)`. That checks its options and claims its pins and
    addresses, and talks to no chip: a sensor may be absent at boot and come back later.
    """

    unit: str
    # As in gaugecore.conversion.
    conversion: "list[Any]"
    # Datasheet limits of error as bands [low, high, fixed, ppm of the reading], the first three in
    # billionths of the unit. The first band that holds the value counts; outside all of them the last
    # one does, and the window is out of range.
    accuracy: "list[list[int]]"
    # The part of `accuracy` that lies between the points of a calibration, and so outlasts it: a
    # converter's uneven steps. A limit of error in billionths of the unit.
    nonlinearity = 0
    # The part of `accuracy` that is an analog gauge's own, without its circuit's. 0 where that is all of it.
    own_limit = 0
    # The shortest sampling period that the chip can keep.
    minimum_period_ms: int
    # The latest sample, from -65535 to 65535.
    counts: int
    _steps: "Iterator[int] | None" = None

    def advance(self) -> int:
        """Take the next step towards a sample, without waiting.

        Returns 0 when `counts` holds a new sample, else the milliseconds until the next call. Raises
        SensorError or OSError for a sample that failed; the call after that starts a new one.
        """
        steps, self._steps = self._steps or self.sample(), None
        for wait in steps:
            self._steps = steps
            return wait
        return 0

    def sample(self) -> "Iterator[int]":
        """One sample from start to end: yield each wait in milliseconds, then set `counts` or raise."""
        raise NotImplementedError


def bands(*rows: "tuple[int, int, int]") -> "list[list[int]]":
    """`accuracy` from rows of (low, high, limit of error in thousandths of the unit)."""
    return [[low * ONE, high * ONE, limit * 1_000_000, 0] for low, high, limit in rows]


def percent(options: "Options", key: str, default: "int | str") -> int:
    """A relative limit of error that is given in per cent, in billionths."""
    value = options.decimal(key, default)
    if not 0 <= value <= 20 * ONE:
        raise options.error(f"'{key}' must be from 0 to 20 (per cent)")
    return value // 100


def signed(word: int) -> int:
    """A 16-bit two's complement word."""
    return word - 0x10000 if word & 0x8000 else word
