import math

import pytest

from gaugenode.errors import GaugeError
from gaugenode.uncertainty.expression import parse_model
from gaugenode.uncertainty.model import FUNCTIONS

VALUES = {"x": 3.0, "as": 2.0, "lambda": 5.0, "Δt": 7.0, "µ": 11.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x ^ 2", 19),
        ("-x**2", -9),
        ("2^x^2", 512),
        ("2**-1", 0.5),
        ("x^-2", 1 / 9),
        ("x^(1 + 2)", 27),
        ("12 / x / 2 - 1 - 1", 0),
        ("as * lambda + Δt", 17),
        ("μ + µ", 22),
        ("y = x² × 2 − as⁻¹", 17.5),
        ("1.5e2 + .5 + 1.", 151.5),
        ("cos(pi) + ln(e) + max(x,\n as)", 3),
        (" + ".join(["x"] * 2000), 6000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_arithmetic_is_as_on_paper(text, expected):
    assert parse_model(text, VALUES).evaluate(VALUES) == pytest.approx(expected)


def test_an_input_may_have_the_name_of_a_constant_or_a_function():
    values = {"e": 2.0, "exp": 0.0}
    assert parse_model("e + exp(exp)", values).evaluate(values) == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "not a known function"),
        ("x.real", "has '.'"),
        ("[x]", "has '\\['"),
        ("x if x else x", "has 'if'"),
        ("2 x", "needs an operator"),
        ("x(2)", "put \\* before"),
        ("0,5 * x", "decimals with a point"),
        ("lamda", "did you mean 'lambda'"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("atan2(x)", "second argument"),
        ("(x", "ends where"),
        ("", "ends where"),
        ("1e999", "too large"),
        ("9**9**9", "no finite value"),
        ("x + 1 / 9**9**9", "no finite value"),
        ("1 / (x - 3)", "divide\\(1, 0\\)"),
        ("(" * 4000 + "x" + ")" * 4000, "nested"),
        ("-" * 4000 + "x", "nested"),
        ("x^" * 4000 + "x", "nested"),
        ("x+" * 10**5 + "x", "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_else_is_refused(text, words):
    with pytest.raises(GaugeError, match=words):
        parse_model(text, VALUES).differentiate(VALUES)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_and_its_derivatives_match_the_standard_library(name):
    plain = name.replace("arc", "a").replace("ln", "log")
    function = {"abs": abs, "min": min, "max": max}.get(name) or getattr(math, plain)
    point = dict(list({"a": 0.3, "b": 1.7}.items())[: FUNCTIONS[name].function.nin])
    value, slopes = parse_model(f"{name}({', '.join(point)})", point).differentiate(point)
    assert value == pytest.approx(function(*point.values()))
    for key, x in point.items():
        above, below = (function(*(point | {key: x + step}).values()) for step in (1e-6, -1e-6))
        assert slopes[key] == pytest.approx((above - below) / 2e-6, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "linear"),
    [("-(x + 2) / 3 - as * sqrt(lambda)", True), ("x * as", False), ("1 / x", False), ("abs(x)", False)],
)
def test_linearity_is_in_the_uncertain_inputs_only(text, linear):
    assert parse_model(text, VALUES).is_linear({"x", "as"}) is linear
