"""Running Type A statistics of raw counts, as exact integers.

In 32-bit floats a sum of squares cancels and Welford's mean stalls. Integers do neither, and they let
the host work out every figure again in double precision.
"""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

_LAG_STEPS = 1 << 23


class Sums:
    """What is kept of n samples. With d = sample − `first`: `total` is Σd, `squares` Σd², and
    `products` Σ d[i]·d[i+1]. The methods answer in counts."""

    def __init__(
        self,
        n: int,
        first: int,
        last: int,
        minimum: int,
        maximum: int,
        total: int,
        squares: int,
        products: int,
    ) -> None:
        self.n = n
        self.first = first
        self.last = last
        self.minimum = minimum
        self.maximum = maximum
        self.total = total
        self.squares = squares
        self.products = products

    def fields(self) -> "tuple[int, int, int, int, int, int, int, int]":
        return (
            self.n,
            self.first,
            self.last,
            self.minimum,
            self.maximum,
            self.total,
            self.squares,
            self.products,
        )

    def _spread(self) -> int:
        """n·Σ(d − mean)²."""
        return self.n * self.squares - self.total * self.total

    def standard_deviation(self) -> float:
        """s of a single sample (GUM 4.2.2); 0 for fewer than two."""
        return sqrt(self._spread() / (self.n * (self.n - 1))) if self.n > 1 else 0.0

    def lag1(self) -> float:
        """The lag-1 autocorrelation; 0 for identical samples.

        It is rounded up to a multiple of 2⁻²³, so that 1 − r is the same in either precision.
        """
        n, total, spread = self.n, self.total, self._spread()
        if not spread:
            return 0.0
        covariance = n * n * self.products - total * ((n + 1) * total - n * (self.last - self.first))
        return -(-covariance * _LAG_STEPS // (n * spread)) / _LAG_STEPS

    def successive_deviation(self, less_one_jump: bool = False) -> float:
        """s from successive differences (von Neumann), which a slow movement hardly enters.

        `less_one_jump` also leaves out a step as large as the whole range.
        """
        differences = 2 * (self.squares - self.products) - (self.last - self.first) ** 2
        if less_one_jump:
            differences -= (self.maximum - self.minimum) ** 2
        return sqrt(differences / (2 * (self.n - 1))) if differences > 0 else 0.0


class Accumulator:
    """`add` takes samples from −65535 to 65535 without touching the heap, and larger ones with it.

    The sums live in a generator, whose variables MicroPython reaches several times faster than attributes.

    >>> samples = Accumulator()
    >>> for counts in (100, 102, 104):
    ...     samples.add(counts)
    >>> samples.sums().standard_deviation()
    2.0
    """

    def __init__(self) -> None:
        self._running = _running_sums()
        self.add = self._running.send
        next(self._running)

    def sums(self) -> Sums:
        n, first, last, minimum, maximum, total, squares, products = next(self._running)
        next(self._running)
        if not n:
            return Sums(0, 0, 0, 0, 0, 0, 0, 0)
        squares += first * (n * first - 2 * total)
        products += first * (n * first - 2 * total + last)
        return Sums(n, first, last, minimum, maximum, total - n * first, squares, products)


def _running_sums() -> "Generator[Any, int | None, None]":
    """Takes samples, and answers a None with n, first, last, minimum, maximum, Σx, Σx² and Σ x[i]·x[i+1].

    MicroPython's integers need no heap below 2³⁰. So one factor of a product is split at its eighth bit,
    and every 32 samples each sum passes what it has above 2²⁸ to a carry.
    """
    n = first = last = total = squares = squares_256 = products = products_256 = 0
    total_carry = squares_carry = products_carry = 0
    minimum = maximum = 0
    while True:
        counts = yield
        if counts is None:
            yield (
                n,
                first,
                last,
                minimum,
                maximum,
                (total_carry << 28) + total,
                (squares_carry << 28) + (squares_256 << 8) + squares,
                (products_carry << 28) + (products_256 << 8) + products,
            )
            continue
        if counts < minimum:
            minimum = counts
        if counts > maximum:
            maximum = counts
        if not n & 31:
            if not n:
                first = minimum = maximum = counts
            total_carry += total >> 28
            squares_carry += (squares >> 28) + (squares_256 >> 20)
            products_carry += (products >> 28) + (products_256 >> 20)
            total &= 0xFFFFFFF
            squares &= 0xFFFFFFF
            products &= 0xFFFFFFF
            squares_256 &= 0xFFFFF
            products_256 &= 0xFFFFF
        n += 1
        total += counts
        high = counts >> 8
        low = counts & 255
        squares_256 += counts * high
        squares += counts * low
        products_256 += last * high
        products += last * low
        last = counts
