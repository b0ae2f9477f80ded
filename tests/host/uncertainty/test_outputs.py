"""Several outputs, components, and the further distributions, against the GUM, GTC and scipy."""

import math
import random

import GTC
import numpy as np
import pytest
from scipy import stats

from gaugenode import (
    Budget,
    Input,
    Limits,
    analyse_budget,
    analyse_outputs,
    assess_compliance,
    evaluate_budget,
    parse_budget,
    read_budgets,
)
from gaugenode.text import two_digits, with_uncertainty
from gaugenode.uncertainty.sampling import Sampler
from tests.support import ROOT, error_line, gaugenode, gaugenode_json

H2 = ROOT / "examples" / "gum-h2-impedance.toml"


def test_gum_h2(tmp_path):
    found = gaugenode_json("budget", H2, "--trials", 1e6, "--seed", 1, "--report", tmp_path / "a.html")
    assert [(one["name"], round(one["value"], 3), round(one["u"], 5)) for one in found["outputs"]] == [
        ("R", 127.732, 0.07107),
        ("X", 219.847, 0.29558),
        ("Z", 254.260, 0.23634),
    ]
    expected = np.array([[1, -0.5884, -0.4853], [-0.5884, 1, 0.9925], [-0.4853, 0.9925, 1]])
    assert found["output_correlations"] == pytest.approx(expected, abs=5e-5)
    assert found["mc"]["output_correlations"] == pytest.approx(expected, abs=0.01)
    assert all(one["mc"]["validated"] for one in found["outputs"])
    assert "0.9925" in (tmp_path / "a.html").read_text()


def test_conform_and_risk_need_one_output():
    assert "choose one with --output" in error_line(gaugenode("conform", H2, "--upper", 128))
    found = gaugenode_json("conform", H2, "--output", "R", "--upper", 127.732 + 0.07107, "--method", "normal")
    assert found["p_conform"] == pytest.approx(stats.norm.cdf(1), abs=0.001)
    assert "has no output 'Q'" in error_line(gaugenode("budget", H2, "--output", "Q"))


@pytest.mark.parametrize("seed", range(25))
def test_random_budgets_with_units_and_outputs_against_gtc(seed, tmp_path):
    """GTC gets the inputs in metres. Either two of them are correlated, or all have few degrees of
    freedom."""
    chance = random.Random(seed)
    metres, text, known = {"m": 1, "mm": 1e-3, "µm": 1e-6, "in": 0.0254}, "", {}
    correlated = seed % 2
    for name in "abcd":
        value, u, dof = chance.uniform(1, 3), chance.uniform(0.001, 0.01), chance.randint(3, 30)
        first, second = chance.sample(sorted(metres), 2)
        text += f'[inputs.{name}]\nvalue = "{value / metres[first]} {first}"\n'
        text += f'u = "{u / metres[second]} {second}"\n'
        text += "" if correlated else f"dof = {dof}\n"
        known[name] = GTC.ureal(value, u, math.inf if correlated else dof, independent=not correlated)
    if correlated:
        r = chance.uniform(-0.95, 0.95)
        GTC.set_correlation(r, known["a"], known["b"])
        text += f'[[correlations]]\nbetween = ["a", "b"]\nr = {r}\n'
    forms = [
        "{} + 2 * {} * {} / {}",
        "sqrt({} * {}) + {} + {}",
        "{} * exp({} / {}) + {}",
        "{}**2 / ({} + {}) + {}",
    ]
    for name in "xyz":
        model = chance.choice(forms).format(*chance.sample(sorted(known), 4))
        text += f'[outputs.{name}]\nmodel = "{model}"\nunit = "cm"\n'
        known[name] = eval(model, {"sqrt": GTC.sqrt, "exp": GTC.exp}, known)
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    joint = analyse_outputs(read_budgets(tmp_path / "a.toml"), trials=200_000, seed=seed)
    for name, output in joint.outputs.items():
        ours, theirs = output.first_order, known[name]
        assert (ours.value, ours.u, ours.dof) == pytest.approx(
            (100 * theirs.x, 100 * theirs.u, theirs.df), rel=1e-9
        )
    expected = np.array([[GTC.get_correlation(known[a], known[b]) for a in "xyz"] for b in "xyz"])
    assert joint.correlations == pytest.approx(expected, abs=1e-9)
    assert joint.sampled_correlations == pytest.approx(expected, abs=0.02)


METER = """model = "2 * V"
[inputs.V]
readings = ["10.0 V", "10.2 V", "10.4 V"]
components.meter = {half_width = "1 % + 198 mV"}
components.drift = {u = 0.1, dof = 10}
"""


def test_components_count_as_gtc_counts_them():
    theirs = 2 * (GTC.type_a.estimate([10, 10.2, 10.4]) + GTC.ureal(0, 0.3 / 3**0.5) + GTC.ureal(0, 0.1, 10))
    ours = analyse_budget(parse_budget(METER), trials=0).first_order
    assert (ours.value, ours.u, ours.dof) == pytest.approx((theirs.x, theirs.u, theirs.df))
    assert [row.input.name for row in ours.rows] == ["V", "V.meter", "V.drift"]


def test_a_stated_correlation_is_that_of_the_whole_inputs():
    text = "inputs.a = {u = 3, components = [{u = 4}]}\ninputs.b.u = 2\n"
    text += "correlations = [{between = ['a', 'b'], r = 0.5}]"
    found = analyse_budget(parse_budget(text), trials=10**5, seed=1)
    assert (found.first_order.u, found.monte_carlo.u) == pytest.approx([math.sqrt(25 + 4 + 10)] * 2, rel=0.01)


def test_a_lognormal_input_has_its_mean_and_u_and_is_never_taken_as_symmetric():
    budget = parse_budget("inputs.x = {value = 2, u = 1, distribution = 'lognormal'}")
    oracle = stats.lognorm(math.sqrt(math.log(1.25)), scale=2 / math.sqrt(1.25))
    assert (oracle.mean(), oracle.std()) == pytest.approx((2, 1))
    found = analyse_budget(budget, trials=10**6, seed=1)
    assert (found.exact, found.monte_carlo.interval) == (
        None,
        pytest.approx(oracle.interval(0.95), rel=0.005),
    )
    judged = assess_compliance(budget, Limits(upper=3.7), trials=10**6, seed=1)
    assert (judged.p_conform, judged.verdict) == (pytest.approx(oracle.cdf(3.7), abs=0.001), "indeterminate")


@pytest.mark.parametrize(("key", "scale"), [("u", 1), ("standard_deviation", math.sqrt(3 / 5))])
def test_the_two_meanings_of_a_t_inputs_size(key, scale):
    budget = parse_budget(f"inputs.x = {{{key} = 1, distribution = 't', dof = 5}}")
    found, end = analyse_budget(budget, trials=10**6, seed=1), stats.t(5, scale=scale).ppf(0.975)
    assert (found.first_order.u, found.exact.half_width) == (1, pytest.approx(end, rel=1e-4))
    assert found.monte_carlo.half_width == pytest.approx(end, rel=0.01)
    assert assess_compliance(budget, Limits(-end, end)).p_conform == pytest.approx(0.95, abs=1e-4)


def test_a_long_sum_is_sampled_and_convolved_rightly():
    kinds = ("normal", "rectangular", "triangular", "arcsine")
    inputs = [Input(f"x{i}", 1, 1 + i % 3, kinds[i % 4], sensitivity=(-1) ** i) for i in range(300)]
    found, u = analyse_budget(Budget(inputs), trials=10**5, seed=1), math.sqrt(100 * 14)
    assert found.exact.half_width == pytest.approx(1.95996 * u, rel=5e-4)
    assert (found.monte_carlo.mean, found.monte_carlo.u) == pytest.approx((0, u), abs=0.01 * u)


@pytest.mark.parametrize("dof", [1, 2.5, 9, 1e6])
def test_t_keeps_its_shape_among_many_inputs(dof):
    inputs = [Input("x", u=1, distribution="t", dof=dof), *(Input(f"y{i}", u=1e-6) for i in range(150))]
    drawn = Sampler([evaluate_budget(Budget(inputs))], seed=1).block(0, 200_000)[0]
    assert stats.kstest(drawn, stats.t(dof).cdf).pvalue > 0.001


def test_among_many_inputs_one_that_is_used_twice_is_drawn_once():
    products = " + ".join(f"x{i} * x{i + 1}" for i in range(0, 120, 2))
    inputs = [Input(f"x{i}", 0, 1) for i in range(120)]
    found = analyse_budget(
        Budget([*inputs, Input("z", 0, 100)], model=f"z + {products} - z"), trials=10**5, seed=1
    )
    assert found.monte_carlo.u == pytest.approx(math.sqrt(60), rel=0.01)


@pytest.mark.parametrize(
    ("value", "expanded", "text", "alone"),
    [
        (4.70123e-9, 2.34e-11, "(4.701 ± 0.023)e-9", "2.3e-11"),
        (-9.9999e-20, 1.2e-21, "(-1.000 ± 0.012)e-19", "1.2e-21"),
        (0, 3e-12, "(0.0 ± 3.0)e-12", "3.0e-12"),
        (1.23456e15, 7.8e11, "(1.23456 ± 0.00078)e15", "7.8e11"),
        (9192631770.2, 0.5, "9192631770.20 ± 0.50", "0.50"),
        (0.00012, 0.000034, "0.000120 ± 0.000034", "0.000034"),
    ],
)
def test_very_small_and_very_large_results_have_an_exponent(value, expanded, text, alone):
    assert (with_uncertainty(value, expanded), two_digits(expanded)) == (text, alone)
