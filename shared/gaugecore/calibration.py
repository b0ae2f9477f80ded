"""What a calibration says of an instrument."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Calibration:
    """Reads the `calibration` of a channel's description (docs/formats.md).

    Values are in billionths of the channel's unit, classes in tenths of a per cent, and times in UTC seconds.
    """

    def __init__(self, facts: "dict[str, Any]") -> None:
        self._facts = facts
        self.paper_class: int = facts["class"]
        self.bounding_class: int = facts["bounding_class"]
        self.low: int = facts["low"]
        self.high: int = facts["high"]
        # [gain, offset]: a value becomes value·gain + offset.
        self.correction: list[int] | None = facts["correction"]
        # The size of the worst reading's error. Format 1 did not keep it.
        self.error: int | None = facts.get("error")

    @property
    def span(self) -> int:
        return self.high - self.low

    @property
    def repeatability(self) -> int:
        """s of a single sample."""
        return int(self._facts["repeatability"])

    @property
    def time(self) -> int:
        return int(self._facts["time"])

    @property
    def due(self) -> int:
        return int(self._facts["due"])

    @property
    def crc(self) -> int:
        """Of its run's record."""
        return int(self._facts["crc"])

    @property
    def key(self) -> "tuple[str, int, int]":
        """Names its run: the log, the place in that, and the time, as a restored flash uses places again."""
        return self._facts["log"], self._facts["run"], self.time

    def beyond(self, mpe: "int | None") -> bool:
        """Whether it found the instrument out of tolerance."""
        return mpe is not None and self.error is not None and self.error > mpe
