"""Calibration curves against the GUM, NIST's certified values, GTC and numpy."""

import math

import GTC
import numpy as np
import pytest

from gaugenode import GaugeError, Points, fit_curve, predict
from tests.support import ROOT, error_line, gaugenode, gaugenode_json, reference_folder

H3 = ROOT / "examples" / "gum-h3-thermometer.csv"
X, Y, U = [1, 2, 3, 4, 5, 6], [3.2, 4.3, 7.6, 8.6, 11.7, 12.8], [0.5, 0.5, 0.5, 1, 1, 1]


def figures(found):
    return [one[key] for one in found["coefficients"] for key in ("value", "u")] + [found["s"]]


def test_gum_h3(tmp_path):
    page = tmp_path / "a.html"
    found = gaugenode_json("fit", H3, "--x", "t", "--y", "b", "--at", 30, "--report", page)
    slope, (at,) = found["coefficients"][1], found["at"]
    assert (round(slope["value"], 5), round(slope["u"], 5), round(found["s"], 4)) == (
        0.00218,
        0.00067,
        0.0035,
    )
    assert (round(at["value"], 4), round(at["u"], 4), at["dof"]) == (-0.1494, 0.0041, 9)
    assert "do not reach 30" in found["warnings"][0]
    assert page.read_text().count("<svg") == 2


def test_nists_norris_to_nine_digits():
    found = gaugenode_json("fit", reference_folder("strd") / "Norris.dat", "--x", "x", "--y", "y")
    certified = [
        -0.262323073774029,
        0.232818234301152,
        1.00211681802045,
        0.429796848199937e-3,
        0.884796396144373,
    ]
    assert figures(found) == pytest.approx(certified, rel=1e-10, abs=0)


def test_nists_pontius_to_nine_digits():
    path = reference_folder("recorded") / "nist" / "PONTIUS.DAT"
    found = gaugenode_json("fit", path, "--x", "X", "--y", "Y", "--degree", 2)
    certified = [0.673565789473684e-3, 0.107938612033077e-3, 0.732059160401003e-6, 0.157817399981659e-9]
    certified += [-0.316081871345029e-14, 0.486652849992036e-16, 0.205177424076185e-3]
    assert figures(found) == pytest.approx(certified, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("u", "relative", "oracle"),
    [
        (None, False, lambda: GTC.type_a.line_fit(X, Y)),
        (U, False, lambda: GTC.type_a.line_fit_wls(X, Y, U)),
        (U, True, lambda: GTC.type_a.line_fit_rwls(X, Y, U)),
    ],
)
def test_lines_against_gtc(u, relative, oracle):
    curve, (a, b) = fit_curve(Points(X, Y, u), relative=relative), oracle().a_b
    assert np.ravel(curve.covariance) == pytest.approx([a.v, *[GTC.get_covariance(a, b)] * 2, b.v])
    at = curve.at(2.5)
    assert (at.value, at.u, at.dof) == pytest.approx(((a + b * 2.5).x, (a + b * 2.5).u, a.df))


def test_the_reverse_prediction_against_gtc():
    theirs, ours = GTC.type_a.line_fit(X, Y).x_from_y([9.9, 10.1]), fit_curve(Points(X, Y)).reverse(10, 2)
    assert (ours.value, ours.u, ours.dof) == pytest.approx((theirs.x, theirs.u, theirs.df))
    theirs, ours = (
        GTC.type_a.line_fit_wls(X, Y, U).x_from_y([10], 0.3),
        fit_curve(Points(X, Y, U)).reverse(10, u=0.3),
    )
    assert (ours.value, ours.u) == pytest.approx((theirs.x, theirs.u))


def test_a_cubic_against_numpy_and_its_reverse_intervals_against_the_truth():
    chance, x, truth = (
        np.random.default_rng(1),
        np.linspace(10, 20, 12),
        np.polynomial.Polynomial([1, 2, 0.3, 0.01]),
    )
    covered = 0
    for _ in range(1000):
        y = truth(x) + chance.normal(0, 0.1, len(x))
        curve = fit_curve(Points(x, y), 3)
        found = curve.reverse(truth(13) + chance.normal(0, 0.1))
        covered += abs(found.value - 13) <= found.expanded
    assert 930 <= covered <= 970
    coefficients, covariance = np.polyfit(x, y, 3, cov=True)
    assert [one.value for one in curve.coefficients] == pytest.approx(coefficients[::-1])
    assert np.array(curve.covariance) == pytest.approx(covariance[::-1, ::-1])


def test_a_curve_that_does_not_fit_says_so():
    x = list(range(20))
    bowed = [one + 0.01 * one**2 for one in x]
    assert "may miss a shape" in fit_curve(Points(x, bowed)).warnings[0]
    assert "U is too small" in fit_curve(Points(x, bowed, [0.01] * 20)).warnings[0]


@pytest.mark.parametrize(
    ("points", "degree", "reading", "words"),
    [
        (Points([1, 2], [1, 2]), 1, 1, "goes right through 2 points"),
        (Points([1, 1, 1], [1, 2, 3]), 1, 1, "2 different x"),
        (Points(X, Y, [0] * 6), 1, 1, "above zero"),
        (Points(X, [math.nan] * 6), 1, 1, "finite"),
        (Points(X, [4, 1, 0, 1, 4, 9]), 2, 1, "at both 2 and 4"),
        (Points(X, [4, 1, 0, 1, 4, 9]), 2, -1, "does not reach -1"),
    ],
)
def test_refusals(points, degree, reading, words):
    with pytest.raises(GaugeError, match=words):
        predict(fit_curve(points, degree), readings=[reading])


def test_a_files_column_of_u_is_converted_or_pointed_out(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("load;length (mm);u (µm)\n0;0,0;10\n1;1,0;10\n2;2,1;10", encoding="utf-8")
    found = gaugenode_json("fit", path, "--x", "load", "--y", "length", "--u", "u")
    assert found["coefficients"][1]["u"] == pytest.approx(0.01 / math.sqrt(2))
    assert "not weighted" in gaugenode("fit", path, "--x", 1, "--y", 2).stderr
    assert "different column" in error_line(gaugenode("fit", path, "--x", 1, "--y", "load"))
