"""A Mitutoyo gauge with a step of 0.001 mm or 0.00005 in, which sends 13 digits when it is asked."""

from .clocked import ClockedGauge

_ANSWER_US = 40_000


class Digimatic(ClockedGauge):
    _asked_at: "int | None" = None

    def request(self, level: int) -> None:
        if level:
            self._asked_at = None
        elif self._asked_at is None:
            self._asked_at = self.now_us()

    def next_fall(self) -> "int | None":
        if not self._coming and self._asked_at is not None and self.now_us() >= self._asked_at + _ANSWER_US:
            inches = self.unit == "in"
            counts = 5 * round(self.sense() / 0.00127) if inches else round(self.sense() / 0.001)
            decimals = 5 if inches else 3
            while abs(counts) > 999_999:
                counts, decimals = round(counts / 10), decimals - 1
            figures = [int(figure) for figure in f"{abs(counts):06d}"]
            digits = [15, 15, 15, 15, 8 * (counts < 0)] + figures + [decimals, int(inches)]
            start = max(self._asked_at + _ANSWER_US, self.now_us() - 100_000)
            self._send([digit >> shift & 1 for digit in digits for shift in range(4)], start, 417, 208)
            self._asked_at = start + 52 * 417  # while the line stays low, it answers again
        return super().next_fall()
