import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaugenode.calibration.accuracy import evaluate_accuracy
from gaugenode.calibration.table import CalibrationTable, Point, level_numbers
from tests.support import EXAMPLES, error_line, gaugenode, gaugenode_json

TABLE = EXAMPLES / "displacement.csv"
INPUTS = ("--resolution", 100 / 4096, "--reference-half-width", 0.005)
X, Y = np.loadtxt(TABLE, delimiter=",", skiprows=1, usecols=(2, 3), unpack=True)
SWEEP = [("up", 0), ("up", 10), ("up", 20), ("down", 10), ("down", 0)]


def deviations(result):
    return [row["deviation"] for row in result["corrections"]]


def three_passes(reading):
    points = [Point(n, direction, x, reading(x, direction)) for n in (1, 2, 3) for direction, x in SWEEP]
    return CalibrationTable(tuple(points))


@pytest.mark.parametrize("file", [TABLE, EXAMPLES / "displacement-wide.csv"], ids=["long", "wide"])
def test_tokarska_displacement_sensor(file):
    result = gaugenode_json("class", file, *INPUTS, "--repeat-u", 1.1e-5)
    assert (result["class"], result["bounding_class"], result["outside"]) == (0.1, 0.3, 9)
    assert (result["U_p"], result["U_m"]) == pytest.approx((0.01994, 0.01523), abs=5e-6)
    assert (result["kappa"], result["u_B"]) == pytest.approx((0.0627, 0.0231), abs=5e-5)
    assert result["worst"] == {"reference": 40, "direction": "up"}
    assert result["hysteresis"] == pytest.approx(0.040)  # at 0 mm, in the paper's columns of means
    assert (result["class_limit"], result["bounding_limit"]) == pytest.approx((0.04, 0.12))
    assert [line.replace(" mm", "") for line in result["warnings"]] == [
        "class 0.1 (±0.04) does not bound the error: 9 of the readings lie outside it."
        " Use the bounding class, 0.3 (±0.12)"
    ]


def test_tokarska_table_3_corrections():
    printed = gaugenode("class", TABLE, *INPUTS).stdout.splitlines()[-11:-2]
    hundredths = [[round(100 * abs(float(cell))) for cell in line.split()[2:]] for line in printed]
    going_up = [[0, 0, 0], [6, 6, 6], [0, 2, 2], [2, 2, 2], [11, 11, 11]]
    assert hundredths == [*going_up, [2, 4, 4], [2, 0, 0], [3, 6, 3], [2, 5, 5]]


def test_tokarska_table_4_two_temperature_sensors():
    first = ("--corrections-u", 0.0040, "--repeat-u", 0.0093, "--largest", 0.109, "--resolution", 164 / 2**14)
    second = ("--corrections-u", 0.0033, "--repeat-u", 0.0073, "--largest", 0.110, "--resolution", 105 / 512)
    result = gaugenode_json("class", *first, *second, "--span", 29.994, "--reference-step", 0.001)
    assert [(one["class"], one["bounding_class"]) for one in result["sensors"]] == [(0.1, 0.4), (0.6, 0.6)]
    assert [one["kappa"] for one in result["sensors"]] == pytest.approx([0.0728, 0.561], rel=1e-3)
    assert [len(one["warnings"]) for one in result["sensors"]] == [1, 0]
    assert result["best"] == "sensor 1"


def test_two_tables_side_by_side():
    arguments = ("class", TABLE, TABLE, "--ideal", "identity", "--ideal", "least-squares", *INPUTS)
    assert [one["bounding_class"] for one in gaugenode_json(*arguments)["sensors"]] == [0.3, 0.2]
    assert gaugenode(*arguments).stdout.startswith(
        f"Best: {TABLE}, with class 0.1 (±0.0399), bounding class 0.2"
    )


@pytest.mark.parametrize(
    ("ideal", "expected"),
    [
        ("least-squares", np.polyval(np.polyfit(X, Y, 1), X)),
        ("through-zero", X * np.linalg.lstsq(X[:, None], Y)[0]),
        ("end-points", np.interp(X, [0, 40], [0.02, 39.89])),
        ("y = 1.004*x - 1.7e-4*x^2", 1.004 * X - 1.7e-4 * X**2),
    ],
    ids=["least-squares", "through-zero", "end-points", "model"],
)
def test_ideal_lines_agree_with_numpy(ideal, expected):
    result = gaugenode_json("class", TABLE, *INPUTS, "--ideal", ideal)
    assert deviations(result) == pytest.approx(Y - expected, abs=1e-12)
    assert result["span"] == pytest.approx(np.ptp(expected))
    assert any("holds only for readings corrected by" in line for line in result["warnings"])


def test_a_transducer_in_volts_has_the_class_that_it_has_in_millimetres():
    volts = "reference (mm),reading (V)\n" + "".join(f"{x},{y / 10 + 4}\n" for x, y in zip(X, Y, strict=True))
    inputs = ("--resolution", 10 / 4096, "--reference-half-width", 0.005)
    result = gaugenode_json("class", "-", *inputs, "--ideal", "x/10 + 4", stdin=volts)
    assert (result["kappa"], result["bounding_class"]) == (pytest.approx(0.0627, abs=5e-5), 0.3)
    assert "in mm and the readings in V" in error_line(gaugenode("class", "-", *inputs, stdin=volts))


def test_hysteresis_and_non_linearity_are_told_apart():
    def shape(reading):
        result = evaluate_accuracy(three_passes(reading), resolution=0.01, reference_u=0)
        return result.hysteresis, result.non_linearity

    assert shape(lambda x, _: 1.01 * x + 0.3) == pytest.approx((0, 0), abs=1e-12)
    assert shape(lambda x, _: x + 0.3 * (x == 10)) == pytest.approx((0, 0.2), abs=1e-12)
    assert shape(lambda x, going: x + (x < 20) * (0.1 if going == "down" else -0.1)) == pytest.approx(
        (0.2, 0), abs=1e-12
    )


@pytest.mark.parametrize(
    ("references", "levels"),
    [
        ("0 10 20 10 0.4 0.1 10.9 20 9.5 0", "0121001210"),
        ("0 0.1 1 100 1 0.1 0 0 0.1", "012321001"),
        ("15.138 30.2 45.107 30.1 15.2 15.15 29.8 45.132", "01210012"),
    ],
)
def test_references_that_differ_a_little_are_one_level(references, levels):
    assert "".join(map(str, level_numbers(list(map(float, references.split()))))) == levels


def test_without_a_repeat_series_the_worst_points_scatter_serves():
    result = gaugenode_json("class", "-", *INPUTS, stdin=TABLE.read_text().replace("39.89", "39.86", 1))
    assert (result["repeat_source"], result["u_A"]) == ("scatter", pytest.approx(0.01))
    assert "scatter of the 3 readings at the worst point, 40 going up" in result["warnings"][0]


def test_a_repeat_series_from_a_file_or_from_the_table():
    from_file = gaugenode_json("class", TABLE, *INPUTS, "--repeat", "-", stdin="39.86\n39.90")
    rows = TABLE.read_text() + "repeat,up,40,39.86\nrepeat,up,40,39.90\n"
    for result in (from_file, gaugenode_json("class", "-", *INPUTS, stdin=rows)):
        assert (result["repeat_source"], result["u_A"], result["n"]) == ("series", pytest.approx(0.02), 27)
        assert result["U_m"] == pytest.approx(2 * math.hypot(0.02, 0.01523 / 2), rel=1e-4)
        assert len(result["warnings"]) == 1


def test_warns_of_a_repeat_series_at_another_point_and_of_too_few_passes():
    assert (
        "near 20, but the worst"
        in gaugenode("class", TABLE, *INPUTS, "--repeat", "-", stdin="20\n20.1").stderr
    )
    result = gaugenode("class", "-", *INPUTS, "--repeat-u", 0, stdin="reference,reading\n0,0\n1,1.1\n2,2")
    assert "at least 3 passes, and the table has 1" in result.stderr
    assert "hysteresis is not in the class" in result.stderr


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("0,0.1\n5,5.1", (), "too few readings for a class"),
        ("5,5.0\n5,5.1\n5,5.2", (), "the span is zero"),
        ("0,0.1\n5,5.3\n9,9.1", (), "too few readings at the worst point"),
        ("0,3.0\n5,3.0\n9,3.0", ("--ideal", "least-squares"), "the span is zero"),
        ("0,0.1\n5,5.3\n9,9.1", ("--ideal", "best-fit"), "must be identity, least-squares"),
        ("0,0.1\n5,5.3\n9,9.1", ("--ideal", "log(x)"), "no usable value at the reference 0"),
        ("0,0.1\n5,5.3\n9,9.1", ("--repeat", TABLE), "must be of one standard"),
    ],
)
def test_refuses_a_table_without_a_class(rows, options, cause):
    assert cause in error_line(gaugenode("class", "-", *INPUTS, *options, stdin="reference,reading\n" + rows))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (INPUTS, "give either a FILE"),
        ((TABLE, *INPUTS[:2]), "--reference-half-width"),
        ((TABLE, *INPUTS[2:]), "--resolution"),
        ((TABLE, *INPUTS, "--repeat-u", -1), "at least 0"),
        ((TABLE, *INPUTS, "--span", 1, "--span", 2), "once for each sensor"),
        ((*INPUTS, "--corrections-u", 1, "--repeat-u", 1, "--span", 9), "also needs --largest"),
    ],
)
def test_wrong_usage(arguments, cause):
    result = gaugenode("class", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr


@given(
    st.lists(st.integers(-300, 300), min_size=15, max_size=15),
    st.sampled_from([1e-6, 1e-3, 25.4, 1e3]),
    st.sampled_from([0, -40, 1e4]),
)
def test_no_unit_or_origin_changes_a_class_and_the_bounding_class_bounds(errors, scale, origin):
    def figures(scale, origin):
        error = iter(errors)
        points = three_passes(lambda x, _: x + next(error) / 100).points
        moved = [
            Point(p.pass_number, p.direction, (p.reference + origin) * scale, (p.reading + origin) * scale)
            for p in points
        ]
        found = evaluate_accuracy(
            CalibrationTable(tuple(moved)), resolution=0.01 * scale, reference_u=0, repeat_u=0
        )
        return found.figures.paper_class, found.figures.bounding_class, found.figures.outside

    paper, bounding, _ = plain = figures(1, 0)
    assert figures(scale, origin) == plain
    assert bounding >= paper > 0
    assert round(bounding * 20, 6) >= max(map(abs, errors))


def test_a_certificate_from_a_table_with_no_node(tmp_path):
    (tmp_path / "default-profile.toml").touch()
    options = (
        "--mpe",
        0.05,
        "--date",
        "2026-03-04",
        "--customer",
        "<Works>",
        "--report",
        tmp_path / "page.html",
    )
    assert gaugenode("class", TABLE, *INPUTS, *options).exit_code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for expected in ("Calibration certificate", "Fail", "bounding class 0.3", "2026-03-04", "&lt;Works&gt;"):
        assert expected in page


def test_a_page_of_two_sensors_has_a_plot_for_each_and_never_replaces_a_table(tmp_path):
    copy = tmp_path / "copy.csv"
    copy.write_bytes(TABLE.read_bytes())
    assert gaugenode("class", TABLE, copy, *INPUTS, "--report", tmp_path / "page.html").exit_code == 0
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count('<svg class="plot"') == 3
    error_line(gaugenode("class", TABLE, copy, *INPUTS, "--report", copy))
    assert copy.read_bytes() == TABLE.read_bytes()
