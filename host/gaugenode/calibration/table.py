"""Readings taken against references, whether they come from a file or from a node's run."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Any, Literal

from gaugecore.run import REPEAT as REPEAT
from gaugenode.errors import GaugeError

Direction = Literal["up", "down"]

LARGEST_NUMBER = 1e18


def require_finite(values: Sequence[float]) -> None:
    for value in values:
        if not abs(value) < LARGEST_NUMBER:
            raise GaugeError(f"{value} is not a usable reading or reference")


def difference(a: float, b: float) -> float:
    """a − b as it comes out in decimal, so that a deviation that equals its limit is not just past it.

    >>> 1000.11 - 1000, difference(1000.11, 1000)
    (0.11000000000001364, 0.11)
    """
    return float(Decimal(str(a)) - Decimal(str(b)))


@dataclass(frozen=True)
class Point:
    """One reading of one reference. `pass_number` counts from 1, and is REPEAT in a repeat series."""

    pass_number: int
    direction: Direction
    reference: float
    reading: float

    def __post_init__(self) -> None:
        require_finite((self.reference, self.reading))

    @property
    def deviation(self) -> float:
        return difference(self.reading, self.reference)


@dataclass(frozen=True)
class Stated:
    """What a run, or a file exported from one, says of itself. The commands take it for their defaults."""

    resolution: float | None = None
    reference_u: float | None = None
    mpe: float | None = None
    simulated: bool = False


@dataclass(frozen=True)
class CalibrationTable:
    """The passes up and down, and the repeat series if there is one.

    `reference_unit` is empty unless it differs from the readings' `unit`, as for a bare transducer.
    `notes` tell what was assumed or left out in reading the table.
    """

    points: tuple[Point, ...]
    repeats: tuple[Point, ...] = ()
    unit: str = ""
    reference_unit: str = ""
    name: str = "the table"
    notes: tuple[str, ...] = ()
    stated: Stated = field(default_factory=Stated)

    @classmethod
    def of(cls, points: Sequence[Point], **labels: Any) -> "CalibrationTable":
        """Sets the repeat series apart, unless it is all there is, as in a check or a capability series."""
        passes = tuple(point for point in points if point.pass_number != REPEAT)
        repeats = tuple(point for point in points if point.pass_number == REPEAT)
        return cls(passes, repeats, **labels) if passes else cls(repeats, **labels)

    @property
    def reference_span(self) -> float:
        references = [point.reference for point in self.points]
        return difference(max(references), min(references))

    def require_one_unit(self, remedy: str) -> None:
        if self.reference_unit:
            raise GaugeError(
                f"{self.name}: the references are in {self.reference_unit} and the readings in "
                f"{self.unit}; {remedy}"
            )


def level_numbers(references: Sequence[float]) -> list[int]:
    """For each reference, in the order measured, which of the set points it is, from 0 for the lowest.

    A bath or a reference sensor never gives quite the same value twice, so near values are one level.
    """
    span = max(references) - min(references)
    moves = Counter((min(pair), max(pair)) for pair in pairwise(references) if pair[0] != pair[1])
    # A tiny step that is made only once is scatter; one that recurs leads to a set point of its own.
    steps = [high - low for (low, high), count in moves.items() if count > 1 or high - low > span / 20]
    tolerance = min(min(steps, default=0) / 3, span / 10)
    numbers: dict[float, int] = {}
    start, count = -math.inf, 0
    for reference in sorted(set(references)):
        if reference - start > tolerance:
            start, count = reference, count + 1
        numbers[reference] = count - 1
    return [numbers[reference] for reference in references]


def directions_from_order(references: Sequence[float]) -> list[Direction]:
    """The side from which each reference was approached.

    >>> directions_from_order([0, 5, 9, 5, 0, 0, 5])
    ['up', 'up', 'up', 'down', 'down', 'up', 'up']
    """
    stops = [(level, len(list(group))) for level, group in groupby(level_numbers(references))]
    levels = [level for level, _ in stops]
    top = max(levels)
    directions: list[Direction] = []
    for index, (level, count) in enumerate(stops):
        before = levels[index - 1] if index else None
        after = levels[index + 1] if index + 1 < len(levels) else None
        leaving: Direction = "down" if after is not None and after < level else "up"
        # A jump from one end of the range to the other starts a new one-way pass.
        if before is None or (top > 1 and abs(level - before) == top):
            directions += [leaving] * count
            continue
        arriving: Direction = "up" if level > before else "down"
        second_half = 0 if after is None else count // 2
        directions += [arriving] * (count - second_half) + [leaving] * second_half
    return directions


def passes_from_order(references: Sequence[float], directions: Sequence[Direction]) -> list[int]:
    """The n-th visit to a level from one side belongs to pass n."""
    visits: Counter[tuple[int, Direction]] = Counter()
    passes = []
    for visit in zip(level_numbers(references), directions, strict=True):
        visits[visit] += 1
        passes.append(visits[visit])
    return passes
