"""Accepting or rejecting an instrument by Bölöni's four rules."""

import math
from dataclasses import dataclass
from typing import Any

from gaugecore import qualification, type_a
from gaugenode.calibration.permissible_error import PermissibleError
from gaugenode.calibration.table import CalibrationTable, Point
from gaugenode.errors import GaugeError
from gaugenode.text import suggestion

RULES = {
    "shared": "every |d| ≤ MPE",
    "guarded": "every |d| ≤ MPE − U_z",
    "relaxed": "every |d| ≤ MPE + U_z",
    "quadratic": "U ≤ MPE",
}


@dataclass(frozen=True)
class LinearRule:
    """A rule that looks at each deviation.

    The chances are those of rejecting an unbiased instrument with this s(D): by one reading for normal
    deviations, by any of the readings, and Chebyshev's bound for one reading.
    """

    outside: tuple[Point, ...]
    p_reject: float
    p_reject_any: float
    p_reject_bound: float


@dataclass(frozen=True)
class Qualification:
    """`points` are the table's passes and then its repeat series; `limits` has a (lower, upper) for each.

    `quadratic_uncertainty` is None where the standard is too coarse to tell.
    """

    table: CalibrationTable
    points: tuple[Point, ...]
    limits: tuple[tuple[float, float], ...]
    reference_expanded: float
    root_mean_square: float
    quadratic_uncertainty: float | None
    quadratic_limit: float
    linear: dict[str, LinearRule]
    warnings: tuple[str, ...]

    @property
    def accepted(self) -> dict[str, bool | None]:
        """By rule, in the order of RULES; None for "cannot tell"."""
        expanded, limit = self.quadratic_uncertainty, self.quadratic_limit
        quadratic = None if expanded is None else qualification.within(expanded, 0, limit)
        return {name: not rule.outside for name, rule in self.linear.items()} | {"quadratic": quadratic}

    @property
    def worst(self) -> Point:
        """The point that is nearest to a limit, or furthest past one."""
        margins = [
            min(point.deviation - lower, upper - point.deviation)
            for point, (lower, upper) in zip(self.points, self.limits, strict=True)
        ]
        return self.points[margins.index(min(margins))]

    def verdict(self, rule: str = "guarded") -> str:
        if rule not in RULES:
            raise GaugeError(f"the rule '{rule}' is unknown; {suggestion(rule, RULES)}")
        return {True: "pass", False: "fail", None: "indeterminate"}[self.accepted[rule]]

    def as_json(self, rule: str = "guarded") -> dict[str, Any]:
        worst = self.worst
        return {
            "verdict": self.verdict(rule),
            "rule": rule,
            "accepted": self.accepted,
            "U_quadratic": self.quadratic_uncertainty,
            "mpe_quadratic": self.quadratic_limit,
            "U_z": self.reference_expanded,
            "s_D": self.root_mean_square,
            "n": len(self.points),
            "unit": self.table.unit,
            "worst": {"reference": worst.reference, "deviation": worst.deviation},
            "outside": {name: len(rule.outside) for name, rule in self.linear.items()},
            "p_reject_good": {
                name: {
                    "normal": rule.p_reject,
                    "normal_any": rule.p_reject_any,
                    "chebyshev": rule.p_reject_bound,
                }
                for name, rule in self.linear.items()
            },
            "warnings": list(self.warnings),
        }


def qualify(
    table: CalibrationTable,
    *,
    mpe: float | str | PermissibleError,
    reference_expanded: float,
    mpe_below: float | str | PermissibleError | None = None,
    resolution: float | None = None,
    span: float | None = None,
) -> Qualification:
    """Judge the deviations, reading − reference, by all four rules.

    `reference_expanded` is U_z = 2·s(Z). `mpe_below` is how far a reading may be too low, if that is not
    `mpe`. `resolution` and `span` serve limits stated in steps or as a share of the span, which by default
    is that of the references.
    """
    if not 0 <= reference_expanded < math.inf:
        raise GaugeError("the reference's uncertainty must be zero or more")
    if not table.points:
        raise GaugeError(f"{table.name}: there are no readings")
    table.require_one_unit("use one unit for both")
    above = PermissibleError.parse(mpe)
    below = above if mpe_below is None else PermissibleError.parse(mpe_below)
    if above == below == PermissibleError():
        raise GaugeError("the maximum permissible error must be above zero")
    span = table.reference_span if span is None else span
    points = table.points + table.repeats
    limits = [
        (
            -below.at(point.reading, resolution=resolution, span=span),
            above.at(point.reading, resolution=resolution, span=span),
        )
        for point in points
    ]
    # The repeat series is all at the worst point, so it would weigh the mean square towards that.
    deviations = [point.deviation for point in table.points]
    s = qualification.root_mean_square(deviations)
    expanded = qualification.quadratic_uncertainty(deviations, reference_expanded / 2)

    warnings = list(table.notes)
    if expanded is None:
        warnings.append(
            "the standard is too coarse to tell by the quadratic rule: the deviations are no larger than its "
            "own uncertainty"
        )
    if any(upper - lower < 2 * reference_expanded for lower, upper in limits):
        warnings.append("the standard's uncertainty exceeds the MPE, so the guarded rule can accept nothing")
    if len(deviations) == 1:
        warnings.append("there is only one reading, which says little about the instrument")
    return Qualification(
        table=table,
        points=points,
        limits=tuple(limits),
        reference_expanded=reference_expanded,
        root_mean_square=s,
        quadratic_uncertainty=expanded,
        quadratic_limit=qualification.quadratic_limit(deviations, limits[: len(deviations)]),
        linear={
            name: _linear_rule(points, limits, s, qualification.GUARDS[name] * reference_expanded)
            for name in RULES
            if name in qualification.GUARDS
        },
        warnings=tuple(warnings),
    )


def _linear_rule(
    points: tuple[Point, ...], limits: list[tuple[float, float]], s: float, guard: float
) -> LinearRule:
    chances = [qualification.rejection_probability(s, *limit, guard) for limit in limits]
    return LinearRule(
        outside=tuple(
            point
            for point, limit in zip(points, limits, strict=True)
            if not qualification.within(point.deviation, *limit, guard)
        ),
        p_reject=type_a.mean(chances),
        p_reject_any=1 - math.prod(1 - chance for chance in chances),
        p_reject_bound=type_a.mean([qualification.rejection_bound(s, *limit, guard) for limit in limits]),
    )
