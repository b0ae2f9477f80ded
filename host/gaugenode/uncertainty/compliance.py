"""The probability of compliance, and a verdict under a named decision rule (Zakharov et al.; ILAC-G8)."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gaugecore import conformity
from gaugecore.distributions import Distribution
from gaugenode.errors import GaugeError
from gaugenode.text import suggestion
from gaugenode.uncertainty.budget import Budget, BudgetResult, Floats, evaluate_budget
from gaugenode.uncertainty.convolution import convolve
from gaugenode.uncertainty.cumulative import Cumulative
from gaugenode.uncertainty.decision import DecisionRule, Limits
from gaugenode.uncertainty.monte_carlo import MonteCarloResult, monte_carlo

METHODS = ("auto", "normal", "rectangular", "triangular", "trapezoidal", "convolution", "monte-carlo")

# The probability of lying at most so far under the value and at most so far over it.
Within = Callable[[float, float], float]


@dataclass(frozen=True)
class ComplianceResult:
    """`p_conform` counts both limits, and decides. `p_nearest_limit` is the paper's figure.

    `expanded` is the U of the distribution that `method` names; for a skewed one, that of its longer side.
    `acceptance` is the limits drawn in by `guard_band`; by default that is U, which makes it the paper's
    conformity region. It is None where nothing is left. `capable` is the test U < MPE/3, None with one limit.
    """

    value: float
    u: float
    expanded: float
    coverage: float
    unit: str
    limits: Limits
    method: str
    p_conform: float
    p_nearest_limit: float
    rule: DecisionRule
    statement: str
    verdict: str
    guard_band: float
    acceptance: Limits | None
    capable: bool | None
    monte_carlo: MonteCarloResult | None
    warnings: list[str]
    within: Within = field(repr=False, compare=False)

    def curve(self, points: int = 201) -> tuple[Floats, Floats, Floats]:
        """Margins to the nearest limit (MPE − |E|), `p_conform` at each, and `p_nearest_limit` at each."""
        below, above = self.limits.margins(self.value)
        reach = min(float(f"{3 * self.expanded:.0e}") or 1.0, self.limits.mpe or math.inf)
        margins = np.linspace(-1, 1, points) * reach
        width = 2 * (self.limits.mpe or math.inf)
        pairs = [(m, width - m) if below < above else (width - m, m) for m in margins.tolist()]
        both, nearest = np.transpose([_probabilities(self.within, *pair, below < above) for pair in pairs])
        return margins, both, nearest

    def as_json(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "u": self.u,
            "U": self.expanded,
            "coverage": self.coverage,
            "unit": self.unit,
            **asdict(self.limits),
            "method": self.method,
            "p_conform": self.p_conform,
            "p_nearest_limit": self.p_nearest_limit,
            "verdict": self.verdict,
            "rule": self.rule.name,
            "statement": self.statement,
            "guard_band": self.guard_band,
            "acceptance": asdict(self.acceptance) if self.acceptance else None,
            "U_below_third_of_mpe": self.capable,
            "mc": self.monte_carlo.as_json() if self.monte_carlo else None,
            "curve": [
                {"margin": margin, "p_conform": both, "p_nearest_limit": nearest}
                for margin, both, nearest in np.transpose(self.curve(21)).tolist()
            ],
            "warnings": self.warnings,
        }


def assess_compliance(
    budget: Budget | BudgetResult,
    limits: Limits,
    value: float | None = None,
    rule: DecisionRule | None = None,
    method: str = "auto",
    trials: int | None = None,
    seed: int | None = None,
) -> ComplianceResult:
    """Judge the budget's result, or another measured `value` with the same uncertainty, against `limits`.

    `method` is a closed form (normal, rectangular, triangular, trapezoidal), convolution or monte-carlo.
    "auto" takes the first of normal, convolution and monte-carlo that is exact for this budget.

    >>> from gaugenode.uncertainty.budget import Input
    >>> result = assess_compliance(Budget([Input("y", -5.47, u=0.05)]), Limits(upper=-5.40))
    >>> round(result.p_conform, 5), result.verdict
    (0.91924, 'indeterminate')
    """
    first_order = budget if isinstance(budget, BudgetResult) else evaluate_budget(budget)
    rule = rule or DecisionRule()
    if method not in METHODS:
        raise GaugeError(f"the method '{method}' is unknown; {suggestion(method, METHODS)}")
    if value is not None and not math.isfinite(value):
        raise GaugeError("the value must be a finite number")
    budget = first_order.budget.with_student_inputs()
    method = _exact_method(budget) if method == "auto" else method
    warnings, sampled, u = list(first_order.warnings), None, first_order.u
    if method == "monte-carlo":
        sampled = monte_carlo(budget, trials, seed)
        # A trial with no result has not been shown to conform.
        within, expanded = _tabulated(sampled.cumulative, budget, 1 - sampled.non_finite / sampled.trials)
        u = u or sampled.u
        warnings += sampled.warnings
    elif method == "convolution":
        within, expanded = _tabulated(convolve(budget).cumulative, budget)
    else:
        within, expanded = _closed_form(first_order, method)
        if first_order.dof < 30 or not budget.convolvable:
            warnings.append(
                "a closed form ignores few degrees of freedom and a non-linear model or skewed input"
            )

    # A budget of errors lies near zero, and holds for any value. One of a measured value may not.
    is_of_a_value = abs(first_order.value) > 10 * u
    if value is not None and is_of_a_value and not math.isclose(value, first_order.value, rel_tol=0.1):
        warnings.append(
            f"the uncertainty is that at the budget's {first_order.value:.6g}; if it depends on the value,"
            f" put {value:.6g} in the budget"
        )
    rounding = first_order.rounding if value is None else 0.0
    value = first_order.value if value is None else value
    below, above = limits.margins(value, rounding)
    p_conform, p_nearest_limit = _probabilities(within, below, above, below < above)
    guard_band = expanded if rule.guard_band is None else rule.guard_band
    return ComplianceResult(
        value=value,
        u=u,
        expanded=expanded,
        coverage=budget.coverage,
        unit=budget.unit,
        limits=limits,
        method=method,
        p_conform=p_conform,
        p_nearest_limit=p_nearest_limit,
        rule=rule,
        statement=rule.statement(guard_band, budget.unit),
        verdict=rule.verdict(limits, value, guard_band, p_conform, rounding),
        guard_band=guard_band,
        acceptance=limits.narrowed(guard_band),
        capable=None if limits.mpe is None else expanded < limits.mpe / 3,
        monte_carlo=sampled,
        warnings=warnings,
        within=within,
    )


def _probabilities(within: Within, below: float, above: float, lower_is_nearer: bool) -> tuple[float, float]:
    return within(below, above), within(below, math.inf) if lower_is_nearer else within(math.inf, above)


def _exact_method(budget: Budget) -> str:
    if budget.obstacle:
        raise GaugeError(f"{budget.obstacle}; choose the method 'normal' to take the result as normal")
    if not budget.convolvable:
        return "monte-carlo"
    return "convolution" if any(i.u and i.distribution != "normal" for i in budget.inputs) else "normal"


def _tabulated(cumulative: Cumulative, budget: Budget, finite_share: float = 1.0) -> tuple[Within, float]:
    low, high = cumulative.quantile(np.array([1 - budget.coverage, 1 + budget.coverage]) / 2)
    return lambda below, above: finite_share * cumulative.within(below, above), float(max(-low, high))


def _closed_form(first_order: BudgetResult, name: str) -> tuple[Within, float]:
    """A trapezoid's γ is the ratio of the two largest contributions, as in the paper."""
    largest, second = sorted([abs(row.contribution) for row in first_order.rows] + [0.0], reverse=True)[:2]
    gamma = second / largest if largest else 0.0
    distribution = Distribution(name, (1 - gamma) / (1 + gamma) if name == "trapezoidal" else None)
    within = partial(conformity.probability, u=first_order.u, distribution=name, gamma=gamma)
    return within, first_order.u * distribution.coverage_factor(first_order.budget.coverage)
