import pytest

from gaugenode.calibration.capability import evaluate_capability, randomize_bias
from gaugenode.errors import GaugeError
from tests.support import EXAMPLES, error_line, gaugenode, gaugenode_json

READINGS = [20.001] * 24 + [20.000, 20.002] * 3
OPTIONS = ("--reference-expanded", 0.0001, "--resolution", 0.001, "--mpe", 0.005, "--seed", 1)
MICROMETER = (
    *("capability", EXAMPLES / "micrometer.csv", *OPTIONS),
    *("--reference", 20.0002, "--thermal-half-width", 0.00024),
)


def micrometer(readings=READINGS, scale=1, **changes):
    inputs = {"reference": 20.0002, "reference_u": 5e-5, "resolution": 0.001, "mpe": 0.005} | changes
    return evaluate_capability(
        [reading * scale for reading in readings],
        **{name: value * scale for name, value in inputs.items()},
        thermal_half_width=0.00024 * scale,
        trials=100_000,
        seed=1,
    )


@pytest.fixture(scope="module")
def paper():
    return gaugenode_json(*MICROMETER, "--trials", 2e6)


def test_fotowicz_table_2_components(paper):
    assert [round(1000 * u, 2) for u in paper["components"].values()] == [0.45, 0.29, 0.46, 0.05, 0.14]


def test_fotowicz_eq_24_by_propagation(paper):
    assert paper["u"]["propagation"] == pytest.approx(0.7248e-3, abs=5e-8)
    assert paper["U"]["propagation"] == pytest.approx(1.450e-3, abs=5e-7)
    assert paper["Q"]["propagation"] == pytest.approx(29.0, abs=0.05)


def test_fotowicz_eq_25_by_monte_carlo(paper):
    assert (paper["u"]["mc"], paper["U"]["mc"]) == pytest.approx((0.725e-3, 1.401e-3), rel=2e-3)
    assert paper["Q"]["mc"] == pytest.approx(28.0, abs=0.08)


def test_fotowicz_eq_26_with_a_flat_normal_bias(paper):
    assert (paper["r"], paper["u_rand"]) == pytest.approx((11.67, 0.546e-3), rel=1e-3)
    assert (paper["u"]["flat_normal"], paper["U"]["flat_normal"]) == pytest.approx(
        (0.780e-3, 1.497e-3), rel=2e-3
    )
    assert paper["Q"]["flat_normal"] == pytest.approx(29.9, abs=0.1)


def test_the_seed_is_reported_and_repeats_the_result():
    first, second = (gaugenode(*MICROMETER, "--trials", 1000, "--json").stdout for _ in range(2))
    assert first == second
    assert "seed 1." in gaugenode(*MICROMETER, "--trials", 1000).stdout


@pytest.mark.parametrize(("mpe", "verdict"), [(0.005, "pass"), (0.0044, "indeterminate"), (0.004, "fail")])
def test_a_verdict_needs_all_three_ways_in_any_unit(mpe, verdict):
    assert [micrometer(mpe=mpe, scale=scale).verdict for scale in (1e-3, 1, 1e6)] == [verdict] * 3


def test_a_short_series_never_passes():
    result = micrometer(READINGS[:29])
    assert max(result.index.values()) < 100 / 3
    assert result.verdict == "indeterminate"
    assert "at least 30 readings, and there are 29" in result.warnings[-1]


def test_limit_and_strict():
    assert gaugenode(*MICROMETER, "--trials", 1e4, "--strict").exit_code == 0
    assert gaugenode(*MICROMETER, "--trials", 1e4, "--strict", "--limit", 15).exit_code == 3


def test_a_perfect_standard_leaves_a_rectangular_bias():
    assert randomize_bias(-0.95, 0).u == pytest.approx(1 / 3**0.5)
    assert randomize_bias(-0.95, 1e-9).u == pytest.approx(1 / 3**0.5, rel=1e-6)
    assert randomize_bias(0, 0).u == 0


def test_the_reference_may_come_from_the_file():
    rows = "reference,reading\n" + "".join(f"20.0002,{reading}\n" for reading in READINGS)
    assert gaugenode_json("capability", "-", *OPTIONS, "--trials", 1000, stdin=rows)["bias"] == pytest.approx(
        0.0008
    )


def test_refusals():
    assert "--reference" in error_line(gaugenode("capability", EXAMPLES / "micrometer.csv", *OPTIONS))
    assert "one standard" in error_line(gaugenode("capability", EXAMPLES / "displacement.csv", *OPTIONS))
    for changes, cause in (
        ({"readings": [1]}, "too few"),
        ({"reference_u": -1}, "zero or more"),
        ({"mpe": 0}, "above"),
    ):
        with pytest.raises(GaugeError, match=cause):
            micrometer(**changes)
