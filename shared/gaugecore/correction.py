"""What is done to a converted value, in integer billionths. A correction is a plain list, or None:

- `[gain, offset]`: value·gain + offset.
- `[[value, shift], …]`: a table, by rising value. The shift is added; it is interpolated between the rows,
  and stays that of the nearest row beyond them.
"""

from gaugecore.fixed import ONE, divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Correction = list[Any] | None


def is_table(correction: "Correction") -> bool:
    return correction is not None and isinstance(correction[0], list)


def around(rows: "list[list[int]]", value: int) -> "tuple[list[int], list[int]]":
    """The rows on both sides of `value`, by their first column. Beyond an end, both are that end's."""
    below = rows[0]
    for row in rows:
        if value < row[0]:
            return below, row
        below = row
    return below, below


def interpolate(below: "list[int]", above: "list[int]", value: int) -> int:
    """The second column, on the straight line between two rows."""
    if below is above:
        return below[1]
    return below[1] + divide((above[1] - below[1]) * (value - below[0]), above[0] - below[0])


def apply(correction: "Correction", value: int) -> int:
    """
    >>> apply([[0, 10], [100, 30]], 50), apply([[0, 10], [100, 30]], 200), apply([2 * ONE, 1], 50)
    (70, 230, 101)
    """
    if not correction:
        return value
    if is_table(correction):
        below, above = around(correction, value)
        return value + interpolate(below, above, value)
    return int(divide(value * correction[0], ONE) + correction[1])


def size(correction: "Correction", corrected: int) -> int:
    """By about how much a value was changed to become `corrected`."""
    if not correction:
        return 0
    if is_table(correction):
        uncorrected = 2 * corrected - apply(correction, corrected)
        return abs(apply(correction, uncorrected) - uncorrected)
    return abs(corrected - divide((corrected - correction[1]) * ONE, correction[0]))


def change_over(correction: "Correction", distance: int) -> int:
    """By how much it changes from its last reference to a corrected value this far beyond."""
    if not correction or is_table(correction):
        return 0
    return int(abs(correction[0] - ONE) * distance // correction[0])
