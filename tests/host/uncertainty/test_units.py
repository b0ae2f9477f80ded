"""Budgets with units. Each expected value is worked by hand from the units' definitions."""

import math
import subprocess
import sys

import pytest

from gaugenode import GaugeError, evaluate_budget, monte_carlo, parse_budget
from tests.support import ROOT


def budget(model, unit, **inputs):
    lines = [f'{key} = "{text}"' for key, text in (("model", model), ("unit", unit)) if text]
    for name, keys in inputs.items():
        lines += [f"[inputs.{name}]", *(f"{key} = {value!r}" for key, value in keys.items())]
    return parse_budget("\n".join(lines))


def result(model, unit, **inputs):
    return evaluate_budget(budget(model, unit, **inputs))


def given(value, u=None):
    return {"value": value} | ({"u": u} if u else {})


@pytest.mark.parametrize("model", ["a + b", None])
@pytest.mark.parametrize(
    "b", [given("2 µm", "0.8 µm"), given("2 um", "800 nm"), {"value": 2, "u": 0.8, "unit": "µm"}]
)
def test_millimetres_and_micrometres_are_summed_as_lengths(model, b):
    found = result(model, "mm", a=given("20 mm", "0.003 mm"), b=b)
    assert (found.value, found.u, found.warnings) == (
        pytest.approx(20.002),
        pytest.approx(math.hypot(0.003, 0.0008)),
        [],
    )
    assert monte_carlo(found, 10**5, seed=1).u == pytest.approx(found.u, rel=0.01)


@pytest.mark.parametrize("model", ["a - b", None])
def test_plain_numbers_keep_their_result_and_labels_that_clash_get_a_warning(model):
    found = result(model, "mm", a={"u": 0.003, "unit": "mm"}, b={"u": 0.8, "unit": "µm"})
    assert found.u == pytest.approx(math.hypot(0.003, 0.8))
    assert "'a' in mm and 'b' in µm are summed as they stand" in found.warnings[0]
    assert "labelled mm" in result(model, "mm", a={"unit": "um"}, b={"unit": "µm"}).warnings[0]


def test_labels_that_are_converted_by_hand_or_alike_get_none():
    assert result("a + b / 1000", "mm", a={"unit": "mm"}, b={"unit": "µm"}).warnings == []
    assert result("a + b", "°C", a={"unit": "°C"}, b={"unit": "K"}).warnings == []


def test_plain_numbers_and_shares_never_load_pint():
    script = (
        "import sys, gaugenode as g; g.analyse_budget(g.read_budget('examples/gum-h2-resistance.toml'),"
        " trials=100);"
        "g.parse_budget('inputs.a = {value = 5, unit = \"V\", u = \"2 %\"}'); print('pint' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "False"


@pytest.mark.parametrize(
    ("value", "size", "u"),
    [
        ("10 V", "2 %", 0.2),
        ("-10 V", "0.05 % + 2 mV", 0.007),
        ("10 V", "1e+1 ppm of reading + 0.01% of 20 V", 0.0021),
        ("68 °F", "0.5 °C", 0.9),
        ("20 °C", "30 mK", 0.03),
        ("45 %RH", "2 %", 2),
        ("45 %RH", "2 % of value", 0.9),
        ("11.5e-6 1/K", "1 µm/(m·K)", 1e-6),
        ("11.5e-6 /°C", "1 ppm K⁻¹", 1e-6),
        ("2 kg", "1 g", 0.001),
        ("5 Nm", "1 mN·m", 0.001),
        ("1 in", "0.254 mm", 0.01),
    ],
)
def test_sizes(value, size, u):
    assert result("x", None, x=given(value, size)).u == pytest.approx(u)


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "value", "u"),
    [
        ("t", "K", {"t": given("20 °C", "0.1 °C")}, 293.15, 0.1),
        ("t", "°F", {"t": given("20 °C", "0.1 K")}, 68, 0.18),
        ("t", "°C", {"t": given("300 K", "0.1 K")}, 26.85, 0.1),
        ("t - t0", "K", {"t": given("25 °C", "0.1 K"), "t0": given("20 °C")}, 5, 0.1),
        ("t - t0", "°F", {"t": given("25 °C", "0.1 K"), "t0": given("20 °C")}, 9, 0.18),
        ("t - t0", "°C", {"t": given("77 °F", "0.9 °F"), "t0": given("293.15 K")}, 5, 0.5),
        ("t - t0", "°C", {"t": given("300 K", "0.1 K"), "t0": given("290 K")}, 10, 0.1),
        ("t + c", "°C", {"t": given("20 °C", "0.3 °C"), "c": given("0.05 °C", "0.4 °C")}, 20.05, 0.5),
        ("t + corr", "K", {"t": given("68 °F"), "corr": given("0.9 °F", "0.9 °F")}, 293.65, 0.5),
        ("t - corr", "°F", {"t": given("10 °C", "0.1 °C"), "corr": given("0.2 °C")}, 49.64, 0.18),
        (
            "t - r + r_err",
            "K",
            {"t": given("20.3 °C", "1 K"), "r": given("20 °C"), "r_err": given("0.05 °C")},
            0.35,
            1,
        ),
        ("t + c", "°C", {"t": given("20 °C"), "c": given("50 mK", "10 mK")}, 20.05, 0.01),
        ("t - c", "K", {"t": given("20 °C"), "c": {"u": "0.9 °F"}}, 293.15, 0.5),
        ("t - c - d", "°C", {"t": given("20 °C", "1 K"), "c": given("1 °C"), "d": given("2 °C")}, 17, 1),
        (None, "°C", {"t": given("68 °F"), "c": {"u": "30 mK"}, "d": {"u": "0.04 °C"}}, 20, 0.05),
        ("(a + b) / 2", "K", {"a": given("20 °C", "0.2 K"), "b": given("86 °F")}, 298.15, 0.1),
        ("max(a, b)", "°C", {"a": given("20 °C"), "b": given("86 °F", "0.9 °F")}, 30, 0.5),
        (
            "a * (t - t0)",
            "ppm",
            {"a": given("10 ppm/K"), "t": given("25 °C", "1 K"), "t0": given("68 °F")},
            50,
            10,
        ),
        ("a * dT", "ppm", {"a": given("10 ppm/°C"), "dT": given("2 °C", "1 °C")}, 20, 10),
        ("P / dT", "W/K", {"P": given("10 W", "1 W"), "dT": given("2 °C")}, 5, 0.5),
        ("V * cos(p)", "mV", {"V": given("2 V", "2 mV"), "p": given("60 °")}, 1000, 1),
        ("sqrt(A) + x", "mm", {"A": given("4 cm²"), "x": given("1 in", "1 thou")}, 45.4, 0.0254),
        ("x * (1 + e)", "mm", {"x": given("10 mm"), "e": given("2 %", "0.1 % of 100 %")}, 10.2, 0.01),
        (
            "m * g / d^2",
            "kPa",
            {"m": given("500 g", "5 g"), "g": given("10 m/s²"), "d": given("1 cm")},
            50,
            0.5,
        ),
    ],
)
def test_models_that_need_no_guess(model, unit, inputs, value, u):
    found = result(model, unit, **inputs)
    assert (found.value, found.u, found.warnings) == (pytest.approx(value), pytest.approx(u), [])


def test_a_celsius_temperature_in_a_product_is_said_aloud():
    gas = result(
        "n * R * T / V", "Pa", n=given("1 mol"), R=given("8 J/(mol·K)"), T=given("20 °C"), V=given("1 m³")
    )
    assert (gas.value, "temperature of 293.15 K" in gas.warnings[0]) == (pytest.approx(8 * 293.15), True)
    platinum = result("R0 * (1 + A * t)", "Ω", R0=given("100 Ω"), A=given("0.004 1/°C"), t=given("20 °C"))
    assert (platinum.value, "difference of 20 K" in platinum.warnings[0]) == (pytest.approx(108), True)


def test_what_may_be_a_correction_or_lack_its_unit_is_said_aloud():
    assert (
        "'c' is taken as a temperature"
        in result("t - c", "K", t=given("10 °C"), c=given("0.2 °C")).warnings[0]
    )
    assert "taken to be in mm" in result(None, "mm", a={"u": "1 µm"}, b={"u": 0.8}).warnings[0]


def test_a_result_without_a_unit_gets_one():
    found = result("V / I", None, V=given("5 V"), I=given("20 mA"))
    assert (found.value, found.budget.unit) == (pytest.approx(250), "Ω")
    assert budget("a + b", None, a=given("5 mm"), b=given("20 µm")).unit == "mm"


@pytest.mark.parametrize(
    ("keys", "u"),
    [
        ({"u": "2 K", "sensitivity": "0.23 µm/K"}, 0.00046),
        ({"u": "2 K", "sensitivity": 0.001}, 0.002),
        ({"u": "2 µm", "sensitivity": 2}, 0.004),
        ({"u": "2 µm", "sensitivity": 0.001}, 0.002),
        ({"u": "2 µm", "sensitivity": "0.001 mm/mm"}, 2e-6),
    ],
)
def test_sensitivities_without_a_model(keys, u):
    assert result(None, "mm", x=keys).u == pytest.approx(u)


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "words"),
    [
        (
            "L + L * t",
            "mm",
            {"L": given("1 mm"), "t": given("2 s")},
            "clash in 'L + L * t': 'L' is in m and 'L * t'",
        ),
        ("t - 20", "K", {"t": given("25 °C")}, "make the number an input"),
        ("x", "V", {"x": given("1 mm")}, "the result's unit is V, but 'x' is in m"),
        ("exp(x)", "", {"x": given("1 mm")}, "'exp(x)' needs a plain number"),
        ("x", "", {"x": given("1 mm", "1 mV")}, "input 'x': 'u': mV cannot be converted to mm"),
        ("x", "", {"x": given(1, "1 mV")}, "its value has no unit"),
        ("x", "", {"x": {"u": "2 %"}}, "give the 'value'"),
        ("x", "", {"x": given("0,8 mm")}, "decimal comma"),
        ("x", "", {"x": given("1 mmm")}, "'mmm' is not a known unit"),
        ("x", "", {"x": given("1 m**9**9**9")}, "not a known unit"),
        ("x", "", {"x": given("1 mil")}, "more than one meaning"),
        (None, "mm", {"x": {"u": "1 K"}}, "give its 'sensitivity'"),
        ("a + b", "°C", {"a": given("20 °C"), "b": given("1 °F")}, "different scales"),
        ("(a - b) / b * 100", "%", {"a": given("10.1 V"), "b": given("10 V")}, "converted already"),
        ("a * (1 + e / 100)", "V", {"a": given("10 V"), "e": given("1 %")}, "converted already"),
        ("x", "", {"x": given("1 V", "0.01 % of range")}, "give the range itself"),
        ("V / (I / 1000)", "Ω", {"V": given("5 V"), "I": {"value": 20, "unit": "mA"}}, "converted already"),
    ],
)
def test_refusals_name_the_term(model, unit, inputs, words):
    with pytest.raises(GaugeError) as error:
        budget(model, unit, **inputs)
    assert words in str(error.value)
