"""Bölöni's rules for accepting an instrument from its deviations, reading − reference.

`limits` are the maximum permissible errors, a (lower, upper) pair for each deviation, lower ≤ 0 ≤ upper.
"""

import math

from gaugecore import conformity

# How many times the standard's expanded uncertainty each linear rule takes off the limits (eqs. 4, 8, 11).
GUARDS = {"shared": 0, "guarded": 1, "relaxed": -1}

# Figures that are equal in decimal can differ in their last bits.
_SLACK = 1e-6 if float(2**24 + 1) == float(2**24) else 1e-12


def within(deviation: float, lower: float, upper: float, guard: float = 0.0) -> bool:
    """Whether a deviation keeps `guard` away from both limits. One that is on a limit is inside.

    >>> within(0.2, -0.3, 0.3, guard=0.1)
    True
    """
    slack = _SLACK * (abs(deviation) + abs(guard))
    return (lower + guard - slack <= deviation) & (deviation <= upper - guard + slack)  # arrays will do too


def root_mean_square(deviations: "list[float]") -> float:
    """s(D), taken about zero so that a bias counts too (eq. 12)."""
    return math.sqrt(sum(deviation * deviation for deviation in deviations) / len(deviations))


def quadratic_uncertainty(deviations: "list[float]", reference_u: float) -> "float | None":
    """U = 2·√(Σd²/n − s²(Z)) (eq. 13), or None if the standard is too coarse to tell."""
    s = root_mean_square(deviations)
    return 2 * math.sqrt((s - reference_u) * (s + reference_u)) if s > reference_u * (1 + _SLACK) else None


def quadratic_limit(deviations: "list[float]", limits: "list[tuple[float, float]]") -> float:
    """The one MPE of which the deviations would use the same share, in the mean square, as of their own.

    >>> quadratic_limit([0.5, -0.25], [(-2.0, 2.0), (-2.0, 2.0)])
    2.0
    """
    shares = []
    for deviation, (lower, upper) in zip(deviations, limits):
        limit = upper if deviation > 0 else lower
        if deviation and not limit:
            return 0.0
        shares.append(deviation / limit if deviation else 0.0)
    used = root_mean_square(shares)
    return root_mean_square(deviations) / used if used else min(min(-low, high) for low, high in limits)


def rejection_probability(s: float, lower: float, upper: float, guard: float = 0.0) -> float:
    """The chance that one normal deviation of an unbiased instrument breaks the rule (eqs. 5 and 9)."""
    return 1 - conformity.probability(-lower - guard, upper - guard, s)


def rejection_bound(s: float, lower: float, upper: float, guard: float = 0.0) -> float:
    """Chebyshev's bound on that chance, for any distribution (eqs. 7 and 10), from the nearer limit."""
    room = min(-lower, upper) - guard
    return (s / room) ** 2 if room > s else 1.0
