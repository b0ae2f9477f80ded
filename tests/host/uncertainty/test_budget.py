import itertools
import math
import random
from dataclasses import replace

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gaugecore.coverage import coverage_factor
from gaugenode.errors import GaugeError
from gaugenode.files.settings.budgets import read_budget
from gaugenode.uncertainty.budget import Budget, Input, evaluate_budget
from tests.support import EXAMPLES


def test_gum_h1_end_gauge():
    result = evaluate_budget(read_budget(EXAMPLES / "gum-h1-end-gauge.toml"))
    assert result.value == 50000838
    assert result.u == pytest.approx(31.664, abs=5e-4)
    assert result.dof == pytest.approx(16.75, abs=5e-3)
    assert result.k == pytest.approx(stats.t.ppf(0.995, 16.75), abs=1e-4)
    assert result.warnings == []


def test_gum_h1_sensitivities_keep_their_digits_at_0_and_at_5e7():
    rows = evaluate_budget(read_budget(EXAMPLES / "gum-h1-end-gauge.toml")).rows
    expected = [1, 1, 1, 1, 0, 0, 0, 50000623 * 0.1, -50000623 * 11.5e-6]
    assert [row.sensitivity for row in rows] == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("model", "value", "u"),
    [("V * cos(phi) / (I / 1000)", 127.732, 0.07107), ("V / (I / 1000)", 254.260, 0.23634)],
)
def test_gum_h2_correlated_readings(model, value, u):
    result = evaluate_budget(replace(read_budget(EXAMPLES / "gum-h2-resistance.toml"), model=model))
    assert result.value == pytest.approx(value, abs=5e-4)
    assert result.u == pytest.approx(u, abs=5e-6)
    assert result.dof == pytest.approx(4)
    assert "Welch–Satterthwaite does not hold" in result.warnings[-1]
    assert sum(row.share for row in result.rows) == pytest.approx(1)


@pytest.mark.parametrize(("name", "u"), [("caliper", 32.34), ("caliper-force-control", 14.95)])
def test_zakharov_calipers(name, u):
    result = evaluate_budget(read_budget(EXAMPLES / f"{name}.toml"))
    assert (result.value, result.u) == pytest.approx((100, u), abs=0.005)


@pytest.mark.parametrize("coverage", [0.5, 0.6827, 0.95, 0.99, 0.9999])
def test_students_t_matches_scipy(coverage):
    dofs = [*np.geomspace(1, 1e4, 200).tolist(), math.inf]
    expected = stats.t.ppf((1 + coverage) / 2, dofs)
    assert [coverage_factor(dof, coverage) for dof in dofs] == pytest.approx(expected, rel=1e-6)


def _random_model(chance, numbers, depth):
    """The same random expression as text and as a GTC number."""
    if depth == 0:
        name = chance.choice(list(numbers))
        return name, numbers[name]
    (a, x), (b, y) = (_random_model(chance, numbers, depth - 1) for _ in range(2))
    return chance.choice(
        [
            (f"({a} + {b})", x + y),
            (f"({a} - 2 * {b})", x - 2 * y),
            (f"({a} * {b})", x * y),
            (f"({a} / (1 + {b}^2))", x / (1 + y * y)),
            (f"(sin({a}) * exp(cos({b})))", GTC.sin(x) * GTC.exp(GTC.cos(y))),
            (f"((2 + tanh({a}))**atan({b}))", (2 + GTC.tanh(x)) ** GTC.atan(y)),
        ]
    )


@pytest.mark.parametrize("correlated", [False, True])
def test_random_budgets_match_gtc(correlated):
    for seed in range(60):
        chance = random.Random(seed)
        dofs = [math.inf] if correlated else [2, 5.5, 30, math.inf]
        inputs = [
            Input(n, chance.uniform(-2, 2), chance.uniform(0.01, 0.1), dof=chance.choice(dofs))
            for n in "abcd"
        ]
        numbers = {i.name: GTC.ureal(i.value, i.u, i.dof, independent=not correlated) for i in inputs}
        pairs = {pair: chance.uniform(-0.3, 0.3) for pair in itertools.combinations(numbers, 2) if correlated}
        for (a, b), r in pairs.items():
            GTC.set_correlation(r, numbers[a], numbers[b])
        model, expected = _random_model(chance, numbers, 3)
        result = evaluate_budget(Budget(inputs, model, pairs))
        assert (result.value, result.u, result.dof) == pytest.approx((expected.x, expected.u, expected.df))
        components = [GTC.reporting.u_component(expected, number) for number in numbers.values()]
        assert [row.contribution for row in result.rows] == pytest.approx(components)


@given(st.lists(st.tuples(st.floats(0, 1e6), st.floats(-1e3, 1e3)), min_size=2, max_size=5), st.floats(-1, 1))
def test_u_is_between_zero_and_the_plain_sum(parts, r):
    inputs = [Input(f"x{i}", u=u, sensitivity=c) for i, (u, c) in enumerate(parts)]
    result = evaluate_budget(Budget(inputs, correlations={("x0", "x1"): r}))
    assert 0 <= result.u <= sum(abs(u * c) for u, c in parts) * (1 + 1e-12)


def test_constants_whole_numbers_and_a_result_of_zero():
    result = evaluate_budget(Budget([Input("a", 2, u=1), Input("n", -2), Input("b", 4)], "a^n - 1 / b"))
    assert (result.value, result.u) == (0, 0.25)
    assert [row.share for row in result.rows] == [1, 0, 0]


def test_a_negative_base_needs_no_derivative_by_its_constant_exponent():
    assert evaluate_budget(Budget([Input("a", -2, u=1), Input("n", 3)], "a^n")).u == 12


@pytest.mark.parametrize("model", ["abs(x)", "sqrt(x^2)", "max(x, 0)", "hypot(x, 0)"])
def test_a_corner_does_not_hide_an_uncertainty(model):
    result = evaluate_budget(Budget([Input("x", u=0.5)], model))
    assert result.u == 0.5
    assert "no derivative" in result.warnings[0]


def test_a_flat_model_and_a_forgotten_input_are_pointed_out():
    unused, flat = evaluate_budget(Budget([Input("x", u=1), Input("y", u=1)], "x^2")).warnings
    assert "does not use the input 'y'" in unused
    assert "u = 0" in flat


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Input("x", u=-1), "must not be negative"),
        (lambda: Input("x", math.nan), "finite"),
        (lambda: Budget([]), "from 1 to 500"),
        (lambda: Budget([Input("x"), Input("x")]), "same name"),
        (lambda: Budget([Input("x")], correlations={("x", "y"): 0.5}), "not an input"),
        (lambda: Budget([Input("x")], correlations={("x", "x"): 0.5}), "two different inputs"),
        (lambda: evaluate_budget(Budget([Input("x")]), "studnet"), "did you mean 'student'"),
        (lambda: evaluate_budget(Budget([Input("x")]), k=2), "'fixed' only"),
        (lambda: evaluate_budget(Budget([Input("x", u=1e200)])), "too large"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(GaugeError, match=words):
        call()
