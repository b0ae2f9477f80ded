import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from gaugenode.errors import GaugeError
from gaugenode.files.settings.budgets import read_budget
from gaugenode.uncertainty.budget import Budget, Input
from gaugenode.uncertainty.compliance import assess_compliance
from gaugenode.uncertainty.decision import RULES, DecisionRule, Limits
from gaugenode.uncertainty.risk import Process, global_risk, guard_band_for
from tests.support import EXAMPLES

CALIPER = read_budget(EXAMPLES / "caliper.toml")
FORCE_CONTROL = read_budget(EXAMPLES / "caliper-force-control.toml")
MPE = Limits(-50, 50)
NORMAL = Budget([Input("x", u=1)])


@pytest.mark.parametrize(("method", "tolerance"), [("auto", 5e-4), ("monte-carlo", 2.5e-3)])
@pytest.mark.parametrize(
    ("budget", "error", "nearest", "both", "verdict"),
    [
        (CALIPER, 0, 0.937, 0.874, "indeterminate"),
        (CALIPER, 25, 0.750, 0.750, "indeterminate"),
        (CALIPER, -50, 0.5, 0.5, "indeterminate"),
        (FORCE_CONTROL, 0, 1, 1, "pass"),
        (FORCE_CONTROL, -25, 0.9685, 0.9685, "pass"),
        (FORCE_CONTROL, 50, 0.5, 0.5, "indeterminate"),
        (FORCE_CONTROL, None, 0, 0, "fail"),
    ],
)
def test_zakharov_calipers_exactly(method, tolerance, budget, error, nearest, both, verdict):
    result = assess_compliance(budget, MPE, error, method=method, trials=500_000, seed=1)
    assert (result.p_nearest_limit, result.p_conform) == pytest.approx((nearest, both), abs=tolerance)
    assert result.verdict == verdict


@pytest.mark.parametrize(
    ("budget", "method", "printed"),
    [(CALIPER, "trapezoidal", [0.936, 0.75, 0.5]), (FORCE_CONTROL, "rectangular", [1, 0.98, 0.5])],
)
def test_zakharov_printed_closed_forms(budget, method, printed):
    results = [assess_compliance(budget, MPE, error, method=method) for error in (0, 25, 50)]
    assert [result.p_nearest_limit for result in results] == pytest.approx(printed, abs=0.003)


def test_zakharov_force_control_at_half_the_mpe_by_quadrature():
    # The resolution's edge lies on the limit, so 1 − p is the mean positive part of the rest, over 50 µm.
    half_widths = np.array([0.8, 1.725 * 2, 3.3 * 1.5**0.5, 3.3 * 1.5**0.5])
    integral = integrate.quad(
        lambda t: (1 - np.sinc(half_widths * t / np.pi).prod()) / t**2, 0, 50, limit=200
    )
    expected = 1 - (integral[0] + 1 / 50) / np.pi / 50
    assert assess_compliance(FORCE_CONTROL, MPE, 25).p_conform == pytest.approx(expected, abs=1e-6)


def test_zakharov_expanded_uncertainties_miss_a_third_of_the_mpe():
    plain, controlled = (assess_compliance(budget, MPE) for budget in (CALIPER, FORCE_CONTROL))
    assert (plain.expanded, controlled.expanded) == pytest.approx((59.3, 25.7), abs=0.05)
    assert plain.expanded / plain.u == pytest.approx(1.83, abs=0.005)
    assert assess_compliance(FORCE_CONTROL, MPE, method="rectangular").expanded == pytest.approx(
        24.7, abs=0.15
    )
    assert (plain.capable, controlled.capable) == (False, False)
    assert assess_compliance(FORCE_CONTROL, Limits(-78, 78)).capable


def test_zakharov_eq_1_conformity_region():
    assert assess_compliance(CALIPER, MPE).acceptance is None
    region = assess_compliance(FORCE_CONTROL, MPE).acceptance
    assert (region.lower, region.upper) == pytest.approx((-24.3, 24.3), abs=0.05)


def test_zakharov_fig_2_curve():
    margins, both, nearest = assess_compliance(CALIPER, MPE).curve(5)
    assert margins.tolist() == [-50, -25, 0, 25, 50]
    assert nearest == pytest.approx([0.063, 0.25, 0.5, 0.75, 0.937], abs=5e-4)
    assert both[2:] == pytest.approx([0.5, 0.75, 0.874], abs=5e-4)


def test_jcgm106_one_limit_on_either_side():
    for value, limits in ((-5.47, Limits(upper=-5.40)), (5.47, Limits(lower=5.40))):
        result = assess_compliance(Budget([Input("y", value, u=0.05)]), limits)
        assert result.p_conform == result.p_nearest_limit == pytest.approx(0.91924, abs=5e-6)
        assert (result.method, result.capable) == ("normal", None)


def test_few_degrees_of_freedom_earn_no_pass():
    result = assess_compliance(Budget([Input("x", u=1, dof=2)]), Limits(-3, 3))
    assert result.p_conform == pytest.approx(1 - 2 * stats.t.sf(3, 2), abs=1e-5)
    assert result.verdict == "indeterminate"


def test_a_skewed_result_is_judged_by_its_own_distribution():
    result = assess_compliance(replace(NORMAL, model="x^2"), Limits(upper=1), trials=200_000, seed=1)
    assert (result.method, result.verdict) == ("monte-carlo", "indeterminate")
    assert result.p_conform == pytest.approx(stats.chi2.cdf(1, 1), abs=0.004)


def test_trials_without_a_value_do_not_conform():
    result = assess_compliance(replace(NORMAL, model="sqrt(x + 1)"), Limits(0, 99), trials=200_000, seed=1)
    assert result.p_conform == pytest.approx(stats.norm.cdf(1), abs=0.004)


@pytest.mark.parametrize(
    ("rule", "verdicts"),
    [
        (DecisionRule("simple"), "pass pass pass fail fail"),
        (DecisionRule("guard-band"), "pass fail fail fail fail"),
        (DecisionRule("guard-band", guard_band=1), "pass pass fail fail fail"),
        (DecisionRule("ilac-g8"), "pass conditional-pass conditional-pass conditional-fail fail"),
        (DecisionRule(), "pass indeterminate indeterminate indeterminate fail"),
        (DecisionRule(minimum=0.8), "pass pass indeterminate fail fail"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_decision_rules(rule, verdicts, sign):
    results = [assess_compliance(NORMAL, Limits(-10, 10), sign * value, rule) for value in (8, 9, 10, 11, 12)]
    assert [result.verdict for result in results] == verdicts.split()


@pytest.mark.parametrize("method", ["auto", "convolution", "monte-carlo"])
@pytest.mark.parametrize("rule", RULES)
def test_a_result_that_equals_its_limit_in_decimal_is_inside(rule, method):
    budget = Budget([Input("reading", 1000.11), Input("reference", 1000)], "reading - reference")
    for mpe, verdict in ((0.11, "pass"), (0.109999999, "fail")):
        result = assess_compliance(
            budget, Limits(-mpe, mpe), rule=DecisionRule(rule), method=method, trials=100
        )
        assert result.verdict == verdict


budgets = st.lists(
    st.tuples(st.floats(0.01, 3), st.sampled_from(["normal", "rectangular", "triangular", "arcsine"])),
    min_size=1,
    max_size=3,
).map(lambda parts: Budget([Input(f"x{i}", u=u, distribution=name) for i, (u, name) in enumerate(parts)]))
methods = st.sampled_from(["auto", "normal", "trapezoidal", "monte-carlo"])


@given(budgets, methods, st.floats(-9, 9), st.floats(0.01, 9), st.floats(0, 3))
def test_a_wider_mpe_never_lowers_p_conform(budget, method, value, mpe, more):
    narrow, wide = (
        assess_compliance(budget, Limits(-limit, limit), value, method=method, trials=2000, seed=1)
        for limit in (mpe, mpe + more)
    )
    assert 0 <= narrow.p_conform <= wide.p_conform <= wide.p_nearest_limit <= 1


@given(
    budgets, methods, st.sampled_from(RULES), st.integers(-90, 90), st.integers(1, 90), st.integers(-12, 12)
)
def test_the_unit_changes_no_verdict(budget, method, rule, tenths, mpe_tenths, power):
    def assess(scale):
        scaled = Budget([replace(item, u=item.u * scale) for item in budget.inputs])
        limits = Limits(-mpe_tenths / 10 * scale, mpe_tenths / 10 * scale)
        return assess_compliance(
            scaled, limits, tenths / 10 * scale, DecisionRule(rule), method, 2000, seed=1
        )

    plain, scaled = assess(1), assess(10.0**power)
    assert scaled.verdict == plain.verdict
    assert scaled.p_conform == pytest.approx(plain.p_conform, abs=1e-6)


def test_jcgm106_resistors_global_risks():
    result = global_risk(Process(1500, 0.12), 0.04, Limits(1499.8, 1500.2), Limits(1499.82, 1500.18))
    assert 100 * result.consumer_risk == pytest.approx(0.988, abs=5e-4)
    assert 100 * result.producer_risk == pytest.approx(6.90, abs=5e-3)
    assert result.guard_band == pytest.approx(0.02)


def test_jcgm106_resistors_guard_band_for_that_risk():
    band = guard_band_for(Process(1500, 0.12), 0.04, Limits(1499.8, 1500.2), 0.00988)
    assert band == pytest.approx(0.02, abs=2e-5)


@pytest.mark.parametrize("u", [0.003, 0.3, 30])
@pytest.mark.parametrize("limits", [Limits(-1, 2), Limits(upper=0.5), Limits(lower=1)], ids=str)
@pytest.mark.parametrize("band", [-0.1, 0, 0.002])
def test_risks_match_scipys_bivariate_normal(u, limits, band):
    result = global_risk(Process(0.2, 1), u, limits, band)
    lower, upper = limits.lower or -math.inf, limits.upper or math.inf
    joint = stats.multivariate_normal([0.2, 0.2], [[1, 1], [1, 1 + u * u]], seed=1)
    good_and_accepted = joint.cdf([upper, upper - band], lower_limit=[lower, lower + band])
    assert result.consumer_risk == pytest.approx(result.accepted - good_and_accepted, abs=1e-8)
    assert result.producer_risk == pytest.approx(result.conforming - good_and_accepted, abs=1e-8)


def test_risks_at_the_extremes():
    process, limits = Process(0, 1), Limits(-1, 1)
    perfect, closed = global_risk(process, 0, limits), global_risk(process, 0.1, limits, 1.5)
    assert (perfect.consumer_risk, perfect.producer_risk) == (0, 0)
    assert (closed.acceptance, closed.consumer_risk, closed.producer_risk) == (
        None,
        0,
        pytest.approx(0.682689),
    )
    assert guard_band_for(process, 0.001, limits, 0.01) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (Limits, "lower limit, an upper limit or both"),
        (lambda: Limits(2, 1), "must be below"),
        (lambda: Limits(math.nan, 1), "finite"),
        (lambda: DecisionRule("guardband"), "did you mean 'guard-band'"),
        (lambda: DecisionRule(minimum=0.5), "above 0.5"),
        (lambda: DecisionRule("guard-band", guard_band=-1), "zero or more"),
        (lambda: assess_compliance(NORMAL, MPE, math.nan), "finite"),
        (lambda: assess_compliance(NORMAL, MPE, method="exact"), "unknown"),
        (
            lambda: assess_compliance(replace(CALIPER, correlations={("dt", "block"): 1}), MPE),
            "method 'normal'",
        ),
        (lambda: Process(0, 0), "above zero"),
        (lambda: global_risk(Process(0, 1), -1, MPE), "zero or more"),
        (lambda: guard_band_for(Process(0, 1), 1, MPE, 0), "target"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(GaugeError, match=words):
        call()
