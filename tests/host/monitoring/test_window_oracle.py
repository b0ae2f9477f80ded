"""The node's window budget against GTC and scipy, which get the samples and not our sums."""

import math

import numpy as np
import pytest
from GTC import reporting, type_a, type_b, ureal
from scipy import signal, stats

from channels import gauge, sums_of
from gaugecore.window import MOVING, assess


def oracle(values, step, half_width):
    """The mean as an uncertain number, and its U."""
    centred = values - values.mean()
    r = max(0, centred[1:] @ centred[:-1] / (centred @ centred))
    count = max(1, len(values) * (1 - r) / (1 + r))
    scatter = ureal(
        type_a.mean(values), type_a.standard_deviation(values) / math.sqrt(count), max(1, count - 1)
    )
    result = scatter + ureal(0, type_b.uniform(step / 2)) + ureal(0, type_b.uniform(half_width))
    return result, stats.t.ppf(0.975, result.df) * result.u


@pytest.mark.parametrize("seed", range(4))
def test_random_windows_at_rest(seed):
    chance = np.random.default_rng(seed)
    factors = []
    for _ in range(100):
        r, noise = chance.choice([-0.5, 0, 0.5, 0.9]), 10 ** chance.uniform(0.3, 2.3)
        shocks = chance.normal(0, noise * math.sqrt(1 - r * r), round(10 ** chance.uniform(0.7, 3)))
        counts = np.rint(chance.uniform(10_000, 30_000) + signal.lfilter([1], [1, -r], shocks)).astype(int)
        tenths = int(chance.integers(1, 5))
        mean, expanded = oracle(counts * 0.001, 0.001, 0.04 * tenths)
        lower, upper = (f"{mean.x + side * expanded * chance.uniform(0.1, 2):.6f}" for side in (-1, 1))
        found = {"bounding_class": tenths, "repeatability": round(noise * 1e6)}

        result = assess(gauge("0.001", lower, upper, calibration=found), sums_of(counts.tolist()), 0)

        assert not result.flags & MOVING
        assert result.value == pytest.approx(mean.x * 1e9, abs=1)
        assert result.u == pytest.approx(mean.u, rel=1e-5)
        assert result.expanded == pytest.approx(expanded, rel=1e-4)
        assert result.coverage_factor == pytest.approx(reporting.k_factor(mean.df), rel=1e-4)
        normal = stats.norm(mean.x, expanded / stats.norm.ppf(0.975))
        assert result.p_conform == pytest.approx(
            normal.cdf(float(upper)) - normal.cdf(float(lower)), abs=1e-4
        )
        factors.append(result.coverage_factor)
    assert max(factors) > 2.5, "no window had few degrees of freedom"


@pytest.mark.parametrize("dof", [1, 2, 5, 30])
def test_a_pass_at_one_limit_would_also_pass_by_students_t(dof):
    counts = [2000 + 40 * (-1) ** place for place in range(dof + 1)]
    mean, expanded = oracle(np.array(counts) * 0.01, 0.01, 0.12)
    passes = 0
    for distance in np.linspace(0.5, 1.2, 50) * expanded:
        instrument = gauge(upper=f"{mean.x + distance:.6f}", calibration={"repeatability": 300_000_000})
        if assess(instrument, sums_of(counts), 0).p_conform >= 0.95:
            passes += 1
            assert stats.t.cdf(distance / mean.u, mean.df) >= 0.95
    assert 0 < passes < 50
