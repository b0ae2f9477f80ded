"""A fitted curve in words and rounded figures, for the terminal and for its page alike."""

import math

from gaugecore.coverage import coverage_factor
from gaugenode.text import Table, as_given, counted, rounded_like, size, two_digits, with_uncertainty
from gaugenode.uncertainty.fit import Curve, FitAnalysis

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _digits(curve: Curve, place: int) -> str:
    """Enough that rounding moves the curve by far less than its u."""
    points = curve.points
    reach = max(abs(min(points.x) - curve.origin), abs(max(points.x) - curve.origin)) or 1
    least = curve.at((min(points.x) + max(points.x)) / 2).u
    return rounded_like(
        curve.coefficients[place].value, min(curve.coefficients[place].u, least / reach**place)
    )


def equation(curve: Curve) -> str:
    points, origin = curve.points, curve.origin
    x = f"({points.x_name} {'-' if origin > 0 else '+'} {abs(origin):.12g})" if origin else points.x_name
    text = f"{points.y_name} = {_digits(curve, 0)}"
    for place in range(1, len(curve.coefficients)):
        figure, power = _digits(curve, place), str(place).translate(_POWERS) if place > 1 else ""
        text += f" {'-' if figure.startswith('-') else '+'} {figure.removeprefix('-')}·{x}{power}"
    return text


def facts(curve: Curve) -> list[tuple[str, str]]:
    points = curve.points
    basis = (
        f"the residuals, {counted(int(curve.dof), 'degree')} of freedom"
        if curve.dof < math.inf
        else "the points' u"
    )
    found = [
        ("Points", f"{len(points.x)}, {'unweighted' if points.u is None else 'weighted by 1/u²'}"),
        ("Uncertainty from", basis),
        ("Coverage", f"{100 * curve.coverage:g} %, k = {coverage_factor(curve.dof, curve.coverage):.2f}"),
    ]
    if math.isfinite(curve.s):
        found.append(("Residual s", size(curve.s, points.y_unit)))
    return found if curve.birge is None else [*found, ("Birge ratio", two_digits(curve.birge))]


def coefficient_table(curve: Curve) -> Table:
    names = [f"b{place}" for place in range(len(curve.coefficients))]
    rows = []
    for place, one in enumerate(curve.coefficients):
        correlations = [
            f"{covariance / one.u / other.u:.4f}" if one.u and other.u else "-"
            for covariance, other in zip(curve.covariance[place], curve.coefficients, strict=True)
        ]
        rows.append(
            [names[place], _digits(curve, place), two_digits(one.u), two_digits(one.expanded), *correlations]
        )
    return ["coefficient", "value", "u", "U", *(f"r with {name}" for name in names)], rows


def prediction_tables(analysis: FitAnalysis) -> list[Table]:
    points = analysis.curve.points
    directions = (
        (analysis.at, f"at {points.x_name}", points.x_unit, points.y_name, points.y_unit),
        (analysis.reverse, f"from a reading of {points.y_name}", points.y_unit, points.x_name, points.x_unit),
    )
    return [
        (
            [given, f"{sought} ± U", "u"],
            [
                [
                    as_given(number, given_unit),
                    with_uncertainty(one.value, one.expanded, unit),
                    two_digits(one.u),
                ]
                for number, one in predictions
            ],
        )
        for predictions, given, given_unit, sought, unit in directions
        if predictions
    ]
