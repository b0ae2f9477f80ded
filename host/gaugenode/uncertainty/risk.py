"""Global consumer's and producer's risks of a normal process and a normal measurement (JCGM 106, 9.5)."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gaugecore.conformity import probability
from gaugecore.distributions import bisect
from gaugenode.errors import GaugeError
from gaugenode.uncertainty.decision import Limits

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_REACH = 10  # standard deviations; less than 1e-22 lies beyond


@dataclass(frozen=True)
class Process:
    """The normal distribution of the true values of the items to be measured."""

    mean: float
    standard_deviation: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 < self.standard_deviation < math.inf):
            raise GaugeError("a process needs a finite mean, and a standard deviation above zero")


@dataclass(frozen=True)
class RiskResult:
    """Each probability is a fraction of all items. `acceptance` is None if no item can be accepted.

    `consumer_risk`: out of tolerance, yet accepted. `producer_risk`: in tolerance, yet rejected.
    """

    process: Process
    u: float
    tolerance: Limits
    acceptance: Limits | None
    consumer_risk: float
    producer_risk: float
    conforming: float
    accepted: float

    @property
    def guard_band(self) -> float | None:
        """How far inside the tolerance the acceptance limits lie; None if the two sides differ."""
        if self.acceptance is None:
            return self.tolerance.mpe
        sides = ((self.acceptance.lower, self.tolerance.lower), (self.tolerance.upper, self.acceptance.upper))
        bands = [a - b for a, b in sides if a is not None and b is not None]
        return bands[0] if bands and math.isclose(bands[0], bands[-1], rel_tol=1e-6) else None

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"guard_band": self.guard_band}


def global_risk(
    process: Process, u: float, tolerance: Limits, acceptance: Limits | float = 0.0
) -> RiskResult:
    """The risks when each item is measured with standard uncertainty `u`.

    `acceptance` is the limits for the measured value, or the guard band by which they lie inside `tolerance`.

    >>> risk = global_risk(Process(1500, 0.12), 0.04, Limits(1499.8, 1500.2), 0.02)
    >>> round(100 * risk.consumer_risk, 3), round(100 * risk.producer_risk, 2)
    (0.988, 6.9)
    """
    if not 0 <= u < math.inf:
        raise GaugeError("the standard uncertainty must be a finite number, zero or more")
    limits = acceptance if isinstance(acceptance, Limits) else tolerance.narrowed(acceptance)
    deviation = process.standard_deviation
    below, above = tolerance.margins(process.mean)
    conforming = probability(below, above, deviation)
    if limits is None:
        return RiskResult(process, u, tolerance, None, 0.0, conforming, conforming, 0.0)
    accept_below, accept_above = limits.margins(process.mean)

    # Pieces short enough that the process's density and the chance of acceptance are both smooth on each.
    steps = np.arange(-_REACH, _REACH + 1, 2)
    cuts = np.concatenate(
        [deviation * steps, u * steps - accept_below, u * steps + accept_above, [-below, above]]
    )
    cuts = np.unique(np.clip(cuts, -_REACH * deviation, _REACH * deviation))
    halves = np.diff(cuts)[:, None] / 2
    true = (cuts[:-1, None] + halves * (1 + _NODES)).ravel()
    weights = (halves * _WEIGHTS).ravel() * np.exp(-((true / deviation) ** 2) / 2)
    weights /= deviation * math.sqrt(2 * math.pi)
    passing = np.array([probability(accept_below + x, accept_above - x, u) for x in true.tolist()])
    good = (-below <= true) & (true <= above)
    consumer = float(weights[~good] @ passing[~good])
    producer = float(weights[good] @ (1 - passing[good]))
    accepted = probability(accept_below, accept_above, math.hypot(deviation, u))
    return RiskResult(process, u, tolerance, limits, consumer, producer, conforming, accepted)


def guard_band_for(process: Process, u: float, tolerance: Limits, target: float) -> float:
    """The least guard band that keeps the consumer's risk at or under `target`; 0 if none is needed."""
    if not 1e-12 <= target < 1:
        raise GaugeError("the target risk must be a fraction from 1e-12 to below 1, as in 0.001 for 0.1 %")

    def reached(guard_band: float) -> bool:
        return global_risk(process, u, tolerance, guard_band).consumer_risk <= target

    return 0.0 if reached(0.0) else bisect(reached, 0.0, _REACH * u)
