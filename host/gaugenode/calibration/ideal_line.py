"""The ideal characteristic that corrections are counted from (Tokarska and Gniotek, 2.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaugecore import type_a
from gaugenode.calibration.table import LARGEST_NUMBER, Point, Points, level_numbers
from gaugenode.errors import GaugeError

KINDS = ("identity", "least-squares", "through-zero", "end-points")


@dataclass(frozen=True)
class IdealLine:
    """`kind` is one of KINDS, or "model". `at(x)` is the ideal reading; a model has no slope or intercept."""

    kind: str
    formula: str
    at: Callable[[float], float]
    slope: float | None = None
    intercept: float | None = None


def ideal_line(choice: str, points: Sequence[Point]) -> IdealLine:
    """`choice` is one of KINDS, or a model: an expression in x, the reference, such as "0.1 * x + 4"."""
    if choice == "identity":
        return IdealLine(choice, "y = x", lambda reference: reference, 1.0, 0.0)
    points = Points.of(points)
    x, y = points.references.tolist(), points.readings.tolist()
    match choice:
        case "least-squares":
            slope, intercept = type_a.fit_line(x, y)
        case "through-zero":
            slope, intercept = sum(a * b for a, b in zip(x, y, strict=True)) / sum(a * a for a in x), 0.0
        case "end-points":
            slope, intercept = _through_end_points(points)
        case _:
            return _model(choice)
    formula = f"y = {slope:.7g}·x"
    if intercept:
        formula += f" {'-' if intercept < 0 else '+'} {abs(intercept):.7g}"
    return IdealLine(choice, formula, lambda reference: slope * reference + intercept, slope, intercept)


def _through_end_points(points: Points) -> tuple[float, float]:
    levels = level_numbers(points.references)
    ends = [points.only(levels == end) for end in (0, levels.max())]
    return type_a.fit_line(
        [type_a.mean(end.references.tolist()) for end in ends],
        [type_a.mean(end.readings.tolist()) for end in ends],
    )


def _model(text: str) -> IdealLine:
    from gaugenode.uncertainty.expression import parse_model  # loads numpy, unlike a straight line

    try:
        model = parse_model(text, ["x"])
    except GaugeError as error:
        raise GaugeError(f"the ideal line must be {', '.join(KINDS)} or a model in x, but {error}") from None

    def at(reference: float) -> float:
        ideal = float(model.evaluate({"x": reference}))
        if not abs(ideal) < LARGEST_NUMBER:
            raise GaugeError(f"the model '{text}' has no usable value at the reference {reference:g}")
        return ideal

    return IdealLine("model", text if "=" in text else f"y = {text}", at)
