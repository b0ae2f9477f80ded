"""The headlines and tables of `stats`, `class`, `qualify` and `capability`, for terminal and page alike."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gaugecore import accuracy_class
from gaugenode.calibration.accuracy import Accuracy, Summary, best_of
from gaugenode.calibration.qualification import RULES, Qualification
from gaugenode.calibration.readings import Statistics
from gaugenode.calibration.table import level_numbers
from gaugenode.text import rounded_like, two_digits, with_uncertainty

if TYPE_CHECKING:
    from gaugenode.calibration.capability import Capability

Table = tuple[list[str], list[list[str]]]

_OUTCOMES = {True: "accepted", False: "rejected", None: "cannot tell"}


def _size(size: float | None, unit: str) -> str:
    return "-" if size is None else f"{two_digits(size)} {unit}".rstrip()


def _exact(value: float, unit: str) -> str:
    return f"{value:.10g} {unit}".rstrip()


def _percent(share: float) -> str:
    return "< 0.01 %" if share < 1e-4 else f"{two_digits(100 * share)} %"


def statistics_headline(result: Statistics) -> str:
    mean = with_uncertainty(result.mean, result.expanded_uncertainty, result.readings.unit)
    return f"Mean {mean} (Type A only; 95 %, k = {result.coverage_factor:.2f})"


def statistics_table(result: Statistics) -> Table:
    values, unit = result.readings.values, result.readings.unit
    lowest, highest = (rounded_like(end(values), result.s or 0) for end in (min, max))
    rows = [
        ["readings, n", str(len(values))],
        ["lowest, highest", f"{lowest}, {highest} {unit}".rstrip()],
        ["s of one reading", _size(result.s, unit)],
        ["u_A = s/√n", _size(result.u_A, unit)],
        ["lag-1 autocorrelation", f"{round(result.lag1, 2) + 0.0:.2f}"],
        ["effective count", f"{result.effective_count:.1f}"],
    ]
    if result.pooled:
        rows.append(["pooled s", _size(result.pooled.s, unit)])
    if result.pooled or result.correlated:
        basis = "pooled s" if result.pooled else "s"
        rows.append(
            [f"u = {basis}/√{'(effective count)' if result.correlated else 'n'}", _size(result.u, unit)]
        )
    rows.append(["degrees of freedom", f"{round(result.dof, 1):.10g}" if math.isfinite(result.dof) else "∞"])
    rows.append(["uncertainty of that u", _percent(result.uncertainty_of_uncertainty)])
    return ["figure", "value"], rows


def class_headline(results: Sequence[Accuracy | Summary]) -> str:
    best = best_of(results)
    classes = f"{best.figures.paper_class:g}, bounding class {best.figures.bounding_class:g}"
    return f"Class {classes}" if len(results) == 1 else f"Best: {best.name}, with class {classes}"


def class_notices(results: Sequence[Accuracy | Summary]) -> list[str]:
    """The warnings, each with its sensor's name if there are several."""
    return [
        line if len(results) == 1 or line.startswith(result.name) else f"{result.name}: {line}"
        for result in results
        for line in result.warnings
    ]


def class_table(results: Sequence[Accuracy | Summary]) -> Table:
    columns = [_class_column(result) for result in results]
    names = [result.name for result in results] if len(results) > 1 else ["value"]
    return ["figure", *names], [[label, *(column[label] for column in columns)] for label in columns[0]]


def _class_column(result: Accuracy | Summary) -> dict[str, str]:
    figures = result.figures
    unit = result.table.unit if isinstance(result, Accuracy) else ""
    bounding_u = accuracy_class.standard_uncertainty(figures.bounding_class, figures.span)
    column = {
        "span, Y_m": f"{figures.span:.6g} {unit}".rstrip(),
        "largest correction, p_m": _size(figures.largest, unit),
        "U_p, of the corrections": _size(figures.corrections_expanded, unit),
        "U_m, of the repeat series": _size(figures.repeat_expanded, unit),
        "κ′": f"{figures.kappa:.3g} %",
        "class": f"{figures.paper_class:g}",
        "u_B from the class": _size(figures.u_B, unit),
        "bounding class": f"{figures.bounding_class:g}",
        "u_B from the bounding class": _size(bounding_u, unit),
    }
    if isinstance(result, Accuracy):
        column |= {
            "readings outside the class": f"{figures.outside} of {len(result.deviations)}",
            "worst point": f"{_exact(result.worst.reference, result.table.reference_unit or unit)}, "
            f"going {result.worst.direction}",
            "hysteresis": _size(result.hysteresis, unit),
            "non-linearity": _size(result.non_linearity, unit),
        }
    return column


def corrections_table(result: Accuracy) -> Table:
    """As the paper's table 3, up the references and down again, but with signs."""
    scale = result.figures.repeat_expanded or result.figures.largest
    points = result.table.points
    passes = sorted({point.pass_number for point in points})
    levels = level_numbers([point.reference for point in points])
    cells: dict[tuple[int, str], dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for point, level, deviation in zip(points, levels, result.deviations, strict=True):
        cells[level, point.direction][point.pass_number].append(_signed(deviation, scale))
    rows = [
        [f"{result.levels[level].reference:.10g}", direction]
        + [" ".join(cells[level, direction][number]) or "-" for number in passes]
        for level, direction in sorted(
            cells, key=lambda key: (1, -key[0]) if key[1] == "down" else (0, key[0])
        )
    ]
    return ["reference", "going", *(f"pass {number}" for number in passes)], rows


def _signed(value: float, scale: float) -> str:
    text = rounded_like(value, scale)
    return text if text.startswith("-") else f"+{text}" if float(text) else f" {text}"


def qualification_headline(result: Qualification, rule: str) -> str:
    return f"Verdict: {result.verdict(rule)}, by the {rule} rule ({RULES[rule]})"


def qualification_tables(result: Qualification) -> list[Table]:
    unit, worst, count = result.table.unit, result.worst, len(result.points)
    lower, upper = result.limits[result.points.index(worst)]
    rules = [[name, RULES[name], _OUTCOMES[accepted], "-"] for name, accepted in result.accepted.items()]
    for row, rule in zip(rules, result.linear.values(), strict=False):
        row[-1] = f"{len(rule.outside)} of {count}"
    figures = [
        [
            "worst deviation, d",
            f"{f'{worst.deviation:+.4g} {unit}'.rstrip()} at {_exact(worst.reference, unit)}",
        ],
        ["MPE there", f"{f'±{upper:.6g}' if lower == -upper else f'{lower:.6g} to +{upper:.6g}'} {unit}"],
        ["U_z, of the standard", _size(result.reference_expanded, unit)],
        ["s(D) = √(Σd²/n)", _size(result.root_mean_square, unit)],
        [
            "U, quadratic",
            _size(result.quadratic_uncertainty, unit)
            if result.quadratic_uncertainty
            else "standard too coarse",
        ],
    ]
    if len(set(result.limits)) > 1 or lower != -upper:
        figures.append(["MPE for that U", _size(result.quadratic_limit, unit)])
    chances = [
        [name, _percent(rule.p_reject), _percent(rule.p_reject_any), _percent(rule.p_reject_bound)]
        for name, rule in result.linear.items()
    ]
    return [
        (["rule", "accepts if", "result", "readings outside"], rules),
        (["figure", "value"], figures),
        (
            ["chance to reject a good one", "one reading", f"any of {count}", "Chebyshev, one reading"],
            chances,
        ),
    ]


def capability_headline(result: "Capability") -> str:
    return f"Verdict: {result.verdict} ({result.rule})"


def capability_tables(result: "Capability") -> list[Table]:
    from gaugenode.calibration.capability import WAYS

    unit = result.readings.unit
    ways = [
        [label, _size(result.u[way], unit), _size(result.expanded[way], unit), f"{result.index[way]:.1f} %"]
        for way, label in WAYS.items()
    ]
    components = [
        [row.input.name, row.input.description, _size(row.input.u, unit), f"{100 * row.share:.0f} %"]
        for row in result.propagation.rows
    ]
    both = result.randomized_bias
    components.append([f"{both.name}, as one", both.description, _size(both.u, unit), "-"])
    return [(["way", "u", "U", "Q"], ways), (["component", "distribution", "u", "share"], components)]


def capability_footnote(result: "Capability") -> str:
    unit = result.readings.unit
    bias = f"{_signed(result.bias, result.propagation.u)} {unit}".strip()
    return (
        f"{len(result.readings.values)} readings of {_exact(result.reference, unit)}, bias {bias}, "
        f"MPE {_exact(result.mpe, unit)}. Monte Carlo seed {result.mc.seed}."
    )
