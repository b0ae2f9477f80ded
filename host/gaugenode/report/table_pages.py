"""The pages of `stats`, `qualify` and `capability`, and of classes side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gaugenode.calibration.accuracy import Accuracy, Summary
from gaugenode.calibration.capability import Capability
from gaugenode.calibration.qualification import RULES, Qualification
from gaugenode.calibration.readings import Readings, Statistics
from gaugenode.report import table_text
from gaugenode.report.page import Section, result_page
from gaugenode.report.plots import deviation_plot, histogram_plot
from gaugenode.report.svg import BLUE, INK, PALE_BLUE, axis_label, legend, plot, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 300


def statistics_page(result: Statistics) -> str:
    readings = result.readings
    return result_page(
        "Type A uncertainty",
        [
            Section("Readings", plot=_series_plot(readings, result.mean, "mean", result.s)),
            Section("Statistics", tables=[table_text.statistics_table(result)]),
        ],
        subtitle=readings.name,
        headline=table_text.statistics_headline(result),
        warnings=result.warnings,
        simulated=readings.stated.simulated,
        accounts=[readings.account],
    )


def qualification_page(result: Qualification, rule: str) -> str:
    rules, figures, chances = table_text.qualification_tables(result)
    accepting = sum(map(bool, result.accepted.values()))
    return result_page(
        "Qualification",
        [
            Section("Deviations", plot=deviation_plot(None, result), tables=[figures]),
            Section("The four rules", tables=[rules, chances], note="The rules are Bölöni's."),
        ],
        subtitle=result.table.name,
        headline=f"Accepted by {accepting} of the {len(RULES)} rules",
        verdict=result.verdict(rule),
        rule=f"Decision rule: {rule} ({RULES[rule]}).",
        warnings=result.warnings,
        simulated=result.table.stated.simulated,
        accounts=[result.table.account],
    )


def capability_page(result: Capability) -> str:
    readings = result.readings
    ways, components = table_text.capability_tables(result)
    return result_page(
        "Capability",
        [
            Section("Three ways", tables=[ways], note=table_text.capability_footnote(result)),
            Section("Readings", plot=_series_plot(readings, result.reference, "standard", None)),
            Section(
                "Budget",
                plot=histogram_plot(result.flat_normal, readings.unit, quantity="Error of one reading"),
                caption="By Monte Carlo, with bias and standard as one flat-normal input.",
                tables=[components],
            ),
        ],
        subtitle=readings.name,
        headline=f"Capability index Q = {max(result.index.values()):.1f} %, by the least favourable way",
        verdict=result.verdict,
        rule=f"Decision rule: {result.rule}.",
        warnings=result.warnings,
        simulated=readings.stated.simulated,
        accounts=[readings.account],
    )


def comparison_page(results: Sequence[Accuracy | Summary]) -> str:
    tables = [result for result in results if isinstance(result, Accuracy)]
    return result_page(
        "Accuracy class",
        [
            Section("Classes", plot=_classes_plot(results), tables=[table_text.class_table(results)]),
            *(Section(result.name, plot=deviation_plot(result)) for result in tables),
        ],
        headline=table_text.class_headline(results),
        warnings=table_text.class_notices(results),
        simulated=any(result.table.stated.simulated for result in tables),
        accounts=[result.table.account for result in tables],
    )


@plot(height=2.1)
def _series_plot(axes: "Axes", readings: Readings, centre: float, label: str, s: float | None) -> str:
    values = readings.values
    few = len(values) <= _MOST_MARKERS
    order = range(1, len(values) + 1)
    axes.plot(
        order, values, "o-" if few else "-", color=BLUE, linewidth=0.6, rasterized=not few, label="reading"
    )
    axes.axhline(centre, color=INK, linestyle="--", linewidth=0.9, label=label)
    if s:
        axes.axhspan(centre - 2 * s, centre + 2 * s, color=PALE_BLUE, alpha=0.4, linewidth=0, label="± 2 s")
    axes.set_xlabel("Order of measurement")
    axes.set_ylabel(axis_label("Reading", readings.unit))
    axes.locator_params(axis="x", integer=True)
    legend(axes)
    return f"{len(values)} readings, from {min(values):.7g} to {max(values):.7g} {readings.unit}"


@plot(height=1.8)
def _classes_plot(axes: "Axes", results: Sequence[Accuracy | Summary]) -> str:
    places = range(len(results))
    bounding = [result.figures.bounding_class for result in results]
    axes.barh(places, bounding, 0.6, color=PALE_BLUE, edgecolor=BLUE, linewidth=0.6, label="bounding class")
    axes.barh(places, [result.figures.paper_class for result in results], 0.25, color=BLUE, label="class")
    axes.set_yticks(places, [shortened(result.name, 45) for result in results])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.set_xlabel("Per cent of the span; less is better")
    legend(axes)
    return f"Bounding classes: {', '.join(f'{value:g}' for value in bounding)}"
