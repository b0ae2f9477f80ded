import math
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaugecore import series, type_a
from gaugenode.calibration.readings import statistics
from gaugenode.errors import GaugeError
from tests.support import EXAMPLES, error_line, gaugenode, gaugenode_json, reference_folder


def strd(name):
    """A dataset's header, and the lines of data below it."""
    header, _, data = (reference_folder("strd") / f"{name}.dat").read_text().rpartition("Data:")
    return header, data.partition("\n")[2]


# NumAcc3 and NumAcc4 lose digits already in becoming doubles.
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("Mavro", 1e-11), ("Michelso", 1e-11), ("NumAcc1", 1e-14), ("NumAcc3", 1e-9), ("NumAcc4", 1e-8)],
)
def test_nist_strd_mean_s_and_lag1(name, tolerance):
    header, data = strd(name)
    mean, s, lag1 = map(float, re.findall(r"(?m)^Sample .*:\s+(-?[\d.]+)", header))
    result = gaugenode_json("stats", "-", stdin=data)
    assert result["mean"] == pytest.approx(mean, rel=1e-14)
    assert result["s"] == pytest.approx(s, rel=tolerance)
    assert result["lag1"] == pytest.approx(lag1, rel=tolerance)


def test_nist_strd_norris_line():
    header, data = strd("Norris")
    intercept, slope = map(float, re.findall(r"B[01]\s+(-?\d\.\d+)", header))
    y, x = zip(*(map(float, line.split()) for line in data.strip().splitlines()), strict=True)
    assert type_a.fit_line(list(x), list(y)) == pytest.approx((slope, intercept), rel=1e-11)


def test_fotowicz_table_1():
    result = gaugenode_json("stats", EXAMPLES / "micrometer.csv")
    assert (result["n"], result["n_eff"], result["dof"]) == (30, 30, 29)
    assert result["mean"] == pytest.approx(20.001, abs=1e-12)
    assert result["s"] == pytest.approx(0.001 * math.sqrt(6 / 29))
    assert result["u_A"] == result["u"] == pytest.approx(0.001 * math.sqrt(6 / 29 / 30))
    assert result["k"] == pytest.approx(2.04523, abs=1e-5)


@pytest.mark.parametrize("dof", [1, 2, 9, 40, 41, 100, 1000])
def test_uncertainty_of_the_uncertainty_is_that_of_scipys_chi(dof):
    from scipy.stats import chi

    assert series.uncertainty_of_uncertainty(dof) == pytest.approx(chi.std(dof) / chi.mean(dof), rel=1e-6)


def test_klysz_eq_6_one_reading_with_a_pooled_s():
    result = gaugenode_json("stats", "-", "--pooled-s", 0.3, stdin="5.0")
    assert (result["s"], result["u"], result["dof"]) == (None, 0.3, None)
    assert "∞" in gaugenode("stats", "-", "--pooled-s", 0.3, stdin="5.0").stdout


def test_klysz_eq_6_with_s_pooled_from_files(tmp_path):
    (tmp_path / "a.csv").write_text("1\n2\n3")  # s² = 1
    (tmp_path / "b.csv").write_text("10\n14")  # s² = 8
    pool = ("--pool", tmp_path / "a.csv", "--pool", tmp_path / "b.csv")
    result = gaugenode_json("stats", "-", *pool, stdin="5\n7\n6\n5")
    assert (result["u"], result["dof"]) == (pytest.approx(math.sqrt(10 / 3) / 2), 3)


def test_correlated_readings_get_the_true_uncertainty_of_their_mean():
    generator, value, values = random.Random(1), 0.0, []
    for _ in range(20_000):
        value = 0.9 * value + generator.gauss(0, 1)
        values.append(value)
    result = statistics(values)
    assert result.u == pytest.approx(1 / (1 - 0.9) / math.sqrt(20_000), rel=0.1)  # that of an AR(1) process
    assert result.u_A < result.u / 4
    assert "s/√n is too small" in result.warnings[0]


def test_identical_readings_leave_the_resolution_term():
    result = gaugenode("stats", "-", stdin="20.001\n" * 5)
    assert result.stdout.startswith("Mean 20.001 ± 0 ")
    assert "resolution's Type B term remains" in result.stderr


def test_a_calibration_table_is_not_taken_for_a_repeatability():
    assert "different references" in gaugenode("stats", EXAMPLES / "displacement.csv").stderr


def test_refusals():
    assert "standard input: too few readings (1)" in error_line(gaugenode("stats", "-", stdin="1.5"))
    assert "no-such.csv" in error_line(gaugenode("stats", "no-such.csv"))
    assert gaugenode("stats").exit_code == 2
    assert gaugenode("stats", "-", "--pooled-dof", 5).exit_code == 2
    with pytest.raises(GaugeError, match="nan"):
        statistics([1.0, math.nan])


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=40), st.sampled_from([1e-9, 1e-3, 25.4, 1e6]))
def test_u_is_never_negative_and_scales_with_the_unit(counts, scale):
    plain, scaled = statistics(counts), statistics([count * scale for count in counts])
    assert plain.u >= plain.u_A >= 0
    assert 1 <= plain.effective_count <= len(counts)
    assert scaled.u == pytest.approx(plain.u * scale, rel=1e-9, abs=0)
