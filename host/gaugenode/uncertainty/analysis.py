"""A budget evaluated in each way that applies to it: all that `gaugenode budget` gives."""

from dataclasses import dataclass
from typing import Any

from gaugenode.uncertainty.budget import Budget, BudgetResult, evaluate_budget
from gaugenode.uncertainty.convolution import ConvolutionResult, convolve
from gaugenode.uncertainty.monte_carlo import MonteCarloResult, monte_carlo


@dataclass(frozen=True)
class BudgetAnalysis:
    first_order: BudgetResult
    exact: ConvolutionResult | None
    monte_carlo: MonteCarloResult | None
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        result, exact = self.first_order, self.exact
        return {
            "value": result.value,
            "u": result.u,
            "dof": result.dof,
            "k": result.k,
            "U": result.expanded,
            "unit": result.budget.unit,
            "coverage": result.budget.coverage,
            "method": result.method,
            "U_by_method": result.expansions,
            "inputs": [
                {
                    "name": row.input.name,
                    "value": row.input.value,
                    "u": row.input.u,
                    "distribution": row.input.distribution,
                    "dof": row.input.dof,
                    "sensitivity": row.sensitivity,
                    "contribution": row.contribution,
                    "share": row.share,
                }
                for row in result.rows
            ],
            "correlations": [{"between": pair, "r": r} for pair, r in result.budget.correlations.items()],
            "exact": {"half_width": exact.half_width, "interval": exact.interval} if exact else None,
            "mc": self.monte_carlo.as_json() if self.monte_carlo else None,
            "warnings": self.warnings,
        }


def analyse_budget(
    budget: Budget,
    method: str = "student",
    k: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
) -> BudgetAnalysis:
    """`evaluate_budget`, then `convolve` if the budget is linear, and `monte_carlo` unless `trials` is 0."""
    first_order = evaluate_budget(budget, method, k)
    if budget.obstacle:
        skipped = f"Monte Carlo and convolution are left out: {budget.obstacle}"
        return BudgetAnalysis(first_order, None, None, [*first_order.warnings, skipped])
    exact = convolve(first_order) if budget.linear else None
    sampled = None if trials == 0 else monte_carlo(first_order, trials, seed)
    warnings = first_order.warnings + (sampled.warnings if sampled else [])
    unsure = [
        item.name for item in budget.inputs if item.u and item.distribution == "normal" and item.dof < 30
    ]
    if unsure and (exact or sampled):
        warnings.append(
            f"the intervals take {', '.join(unsure)} as normal, whatever their dof; for the wider ones that "
            'JCGM 101 asks for, set distribution = "t"'
        )
    return BudgetAnalysis(first_order, exact, sampled, warnings)
