import math

import pytest

from gaugenode.errors import GaugeError
from gaugenode.files.settings.budgets import parse_budget, read_budget
from tests.support import EXAMPLES


def one_input(keys):
    return parse_budget(f"inputs.x = {{{keys}}}").inputs[0]


@pytest.mark.parametrize(
    ("keys", "value", "u", "distribution", "dof"),
    [
        ("value = 3", 3, 0, "normal", math.inf),
        ("u = 0, dof = inf", 0, 0, "normal", math.inf),
        ("expanded = 3", 0, 1.5, "normal", math.inf),
        ("expanded = 3, k = 3, dof = 7", 0, 1, "normal", 7),
        ("half_width = 3", 0, math.sqrt(3), "rectangular", math.inf),
        ("half_width = 6, distribution = 'Triangular'", 0, math.sqrt(6), "triangular", math.inf),
        ("half_width = 2, distribution = 'U-shaped'", 0, math.sqrt(2), "arcsine", math.inf),
        (
            "half_width = 6, distribution = 'trapezoidal', beta = 0.5",
            0,
            math.sqrt(7.5),
            "trapezoidal",
            math.inf,
        ),
        ("resolution = 12", 0, math.sqrt(12), "rectangular", math.inf),
        ("readings = [1, 2, 6]", 3, math.sqrt(7 / 3), "t", 2),
        ("readings = [1,2,6], distribution = 'normal'", 3, math.sqrt(7 / 3), "normal", 2),
        ("readings = [20.1, 20.1]", 20.1, 0, "t", 1),
    ],
)
def test_each_way_to_state_an_uncertainty(keys, value, u, distribution, dof):
    item = one_input(keys)
    assert (item.value, item.u, item.distribution, item.dof) == (value, pytest.approx(u), distribution, dof)


def test_klysz_eq_6_pooled_s():
    item = one_input("readings = [1, 2, 3, 6], pooled_s = 0.5, dof = 40")
    assert (item.value, item.u, item.dof) == (3, 0.25, 40)


def test_klysz_eq_7_half_width_is_half_the_difference_of_the_limits():
    item = one_input("limits = [7, 13]")
    assert (item.value, item.u) == (10, pytest.approx(math.sqrt(3)))


def test_klysz_a_doubt_of_25_percent_gives_8_degrees_of_freedom():
    assert one_input("u = 1, doubt = 0.25").dof == 8


def test_names_need_no_quotes():
    text = 'model = "as + lambda * Δt"\n[inputs.as]\nvalue = 1\n'
    budget = parse_budget(text + "[inputs.lambda]\nvalue = 2\n[inputs.Δt]\nvalue = 3")
    assert budget.function.evaluate(budget.values) == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "saved.toml"
    path.write_text((EXAMPLES / "caliper.toml").read_text("utf-8"), encoding, newline="\r\n")
    assert read_budget(path) == read_budget(EXAMPLES / "caliper.toml")


def test_spaces_pasted_from_a_web_page_are_spaces():
    assert one_input("u\u00a0=\u202f2").u == 2


THREE = "[inputs]\na = {u = 1}\nb = {u = 1}\nc = {u = 1}\n[[correlations]]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "from 1 to 500 inputs"),
        ("".join(f"inputs.x{i}.u = 1\n" for i in range(501)), "from 1 to 500 inputs"),
        ("modle = 'x'", "did you mean 'model'"),
        ("[inputs.x]\nu = 1\nmodel = 'x'", "top of the file"),
        ("inputs.x = 1", "must be a table"),
        ("inputs.x.halfwidth = 1", "input 'x': 'halfwidth' is not a known key; did you mean 'half_width'"),
        ("inputs.x.U = 1", "did you mean 'expanded'"),
        ("inputs.x.u = -1", "'u' must not be negative"),
        ("inputs.x.resolution = -1", "'resolution' must not be negative"),
        ("inputs.x.u = nan", "finite"),
        ("inputs.x.value = 1" + "0" * 400, "finite"),
        ("inputs.x.value = 1" + "0" * 5000, "too long"),
        ("inputs.x.u = true", "must be a number"),
        ("inputs.x.u = '0.1'", "without quotes"),
        ("inputs.x.u = 0,1", "line 1.*decimals with a point"),
        ("inputs.x.u = 0.1 mm", "no unit"),
        ("unit = “mm”", "straight quotes"),
        ("```toml", "remove the ``` lines"),
        ("unit = mm", "put text in quotes"),
        ("\ninputs.x.readings = [5,1, 5,2]", "line 2.*decimal commas"),
        ("x = " + "[" * 5000, "too deep"),
        ("inputs.x.readings = [1]", "at least two"),
        ("inputs.x = {u = 1, half_width = 1}", "'u' or 'half_width', not both"),
        ("inputs.x = {value = 1, readings = [1, 2]}", "not both"),
        ("inputs.x = {u = 1, k = 2}", "'k' goes with 'expanded'"),
        ("inputs.x = {expanded = 1, k = 0}", "'k' must not be below"),
        ("inputs.x = {u = 1, dof = 0}", "'dof' must not be below 1"),
        ("inputs.x = {u = 1, doubt = 25}", "as in 0.25"),
        ("inputs.x = {u = 1, beta = 0.5}", "goes with the distribution 'trapezoidal'"),
        ("inputs.x = {u = 1, distribution = 't'}", "give 'dof'"),
        ("inputs.x = {u = 1, distribution = 'rectangle'}", "did you mean 'rectangular'"),
        ("inputs.x = {half_width = 1, distribution = 'normal'}", "has no 'half_width'"),
        ("inputs.x.distribution = 'rectangular'", "uncertainty is missing"),
        ("inputs.x.limits = [2, 1]", "the lower and the upper"),
        ("model = 'x'\ninputs.x.sensitivity = 2", "remove 'sensitivity'"),
        ("coverage = 95\ninputs.x.u = 1", "as in 0.95"),
        (THREE + "between = ['a', 'b', 'c']\nr = -0.9", "cannot all hold at once"),
        (THREE + "between = ['a', 'b']\nr = 1.1", "from -1 to 1"),
        (THREE + "between = ['a', 'A']\nr = 0.1", "did you mean 'a'"),
        (THREE + "between = ['a', 'b', 'a']\nr = 0.1", "once only"),
        (THREE + "between = ['a', 'b']", "'r' is missing"),
        (THREE + "r = 0.5", "'between' must list"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, words):
    path = tmp_path / "mine.toml"
    path.write_text(text, "utf-8")
    with pytest.raises(GaugeError, match=f"mine.toml: .*{words}"):
        read_budget(path)
