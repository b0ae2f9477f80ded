"""The budget of an instrument's error of indication, from a synced run."""

import math
from dataclasses import dataclass

from gaugecore import type_a, type_b
from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugecore.run import REPEAT, coarsest_step, deviation
from gaugecore.sums import Sums
from gaugenode.calibration.from_run import readings_from_run
from gaugenode.errors import GaugeError
from gaugenode.records.log import StoredRun
from gaugenode.uncertainty.budget import Budget, Input


@dataclass(frozen=True)
class RunBudget:
    """`description` says in words which error `budget` is of. `reference` is where it was found."""

    budget: Budget
    reference: float
    description: str


def run_budget(run: StoredRun, *, as_found: bool = False) -> RunBudget:
    """The error, indication − reference, with the repeatability, the resolution and the reference as inputs.

    For a calibration it is the error of the worst single reading, so the repeatability is the s of one
    reading in the repeat series. A mean could pass where readings have failed. For a check or a capability
    series it is the mean error, with the u of that mean. With `as_found`, the readings are taken before the
    correction that the run made.
    """
    name = readings_from_run(run).name
    instrument = run.instrument if as_found else run.as_left
    series = [point for point in run.points if point.pass_number == REPEAT]
    errors = [deviation(instrument, point) for point in series]
    if not series:
        raise GaugeError(f"{name} has no repeat series to tell the repeatability")
    if len(series) > 1:
        scatter, dof = type_a.standard_deviation(errors), len(series) - 1.0
    else:
        scatter, dof = _within_one_reading(name, instrument, series[0].sums)

    if run.kind == "calibration":
        worst = max(run.points, key=lambda point: abs(deviation(instrument, point)))
        error, reference = deviation(instrument, worst), to_float(worst.reference)
        place = f"the worst reading, at {reference:.10g} {run.unit} going {'down' if worst.down else 'up'}"
    else:
        error, reference = type_a.mean(errors), type_a.mean([to_float(point.reference) for point in series])
        scatter /= math.sqrt(len(series))
        place = f"the mean reading, at {reference:.10g} {run.unit}"
    inputs = [
        Input("deviation", error),
        Input("repeatability", u=scatter, distribution="t" if dof < math.inf else "normal", dof=dof),
        Input(
            "resolution",
            u=type_b.resolution(coarsest_step(instrument, run.points)),
            distribution="rectangular",
        ),
        Input(
            "reference",
            u=type_b.rectangular(run.reference_half_width),
            distribution="rectangular",
            sensitivity=-1,
        ),
    ]
    state = (", as found" if as_found else ", as left") if run.adjusted else ""
    return RunBudget(Budget(inputs, unit=run.unit), reference, f"Error of {place}, in {name}{state}")


def _within_one_reading(name: str, instrument: Instrument, sums: Sums) -> tuple[float, float]:
    """u and the degrees of freedom of a lone reading, from the samples that it is the mean of."""
    if sums.n > 1:
        count = type_a.effective_count(sums.n, sums.lag1())
        return instrument.step(sums) * sums.standard_deviation() / math.sqrt(count), max(1.0, count - 1)
    if not instrument.in_force:
        raise GaugeError(f"{name} has one sample, which tells no repeatability; take more")
    return to_float(instrument.in_force.repeatability), math.inf
