"""A channel as a measuring instrument: what its counts mean, and what is known of its error."""

from math import sqrt

from gaugecore import conversion
from gaugecore.calibration import Calibration
from gaugecore.fixed import ONE, divide, from_float, to_float
from gaugecore.sums import Sums

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Instrument:
    """Reads a channel's `description`, as the log keeps it (docs/formats.md). Values are in billionths."""

    def __init__(self, description: "dict[str, Any]") -> None:
        self.description = description
        self.name: str = description["name"]
        self.unit: str = description["unit"]
        self.lower: int | None = description["lower"]
        self.upper: int | None = description["upper"]
        self.mpe: int | None = description.get("mpe")
        self.failed_check: bool = description["failed_check"]
        facts = description["calibration"]
        self.in_force = Calibration(facts) if facts else None
        self.correction = self.in_force.correction if self.in_force else None
        self._conversion = description["conversion"]

    @property
    def format(self) -> int:
        """That of the firmware which described it. Its windows and runs are checked by those rules."""
        return int(self.description.get("format", 1))

    @property
    def calibration(self) -> "dict[str, Any] | None":
        """`in_force`, as the log has it."""
        facts: dict[str, Any] | None = self.description["calibration"]
        return facts

    @property
    def failures(self) -> "list[list[Any]]":
        """[reference, error] of each failed check that stands. The reference is None where it is unknown."""
        failures: list[list[Any]] = self.description.get("failures", [])
        return failures

    @property
    def out_of_tolerance(self) -> bool:
        return self.in_force is not None and self.in_force.beyond(self.mpe)

    def with_correction(self, correction: "list[int] | None") -> "Instrument":
        other = Instrument(self.description)
        other.correction = correction
        return other

    def value(self, total: int, n: int = 1) -> int:
        """What the instrument indicates at `total`/`n` counts."""
        value = conversion.convert(self._conversion, total, n)
        if self.correction:
            return divide(value * self.correction[0], ONE) + self.correction[1]
        return value

    def mean(self, sums: Sums) -> int:
        return self.value(sums.first * sums.n + sums.total, sums.n)

    def extremes(self, sums: Sums) -> "tuple[int, int]":
        a, b = self.value(sums.minimum), self.value(sums.maximum)
        return min(a, b), max(a, b)

    def step(self, sums: Sums) -> float:
        """One count, in the channel's unit, at the mean of `sums`."""
        step = conversion.step(self._conversion, sums.first + sums.total // sums.n)
        return step * (self.correction[0] / ONE) if self.correction else step

    def datasheet_limit(self, value: int) -> "tuple[int, bool]":
        """The datasheet's limit of error at `value`, and whether the datasheet covers that value.

        The datasheet knows nothing of a correction, so the correction's size is added.
        """
        bands = self.description["accuracy"]
        covering = [band for band in bands if band[0] <= value <= band[1]]
        _, _, fixed, ppm = covering[0] if covering else bands[-1]
        limit = fixed + abs(value) * ppm // 1_000_000
        if self.correction:
            limit += abs(value - divide((value - self.correction[1]) * ONE, self.correction[0]))
        return limit, bool(covering)

    def limit_of_error(self, value: int, doubted: bool = False) -> "tuple[int, bool]":
        """The half-width that bounds the error at `value`, and whether `value` is in the range it is for.

        It is the class's κ·Y_m/100 (Tokarska and Gniotek, section 3), or else the datasheet's. Out of the
        calibrated range, or where the calibration is `doubted`, it is the wider of the two.
        """
        calibration = self.in_force
        if not calibration:
            return self.datasheet_limit(value)
        # Only a calibration of format 1 can have an error that its bounding class does not cover.
        bound = max(calibration.span * calibration.bounding_class // 1000, calibration.error or 0)
        limit = bound
        if self.description["class"] == "paper":
            limit = calibration.span * calibration.paper_class // 1000
        # A few calibration points cannot see a converter's uneven steps, so they stay a term of their own.
        uneven = self.description["nonlinearity"]
        if uneven:
            limit = from_float(sqrt(to_float(limit) ** 2 + to_float(uneven) ** 2))
        # An end point of the range may itself read as far off as the bounding class allows.
        in_range = calibration.low - bound <= value <= calibration.high + bound
        if doubted or not in_range:
            limit = max(limit, self.datasheet_limit(value)[0])
        return limit, in_range
