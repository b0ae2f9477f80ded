from math import sqrt

from channels import gauge, sums_of
from checks import close, refused
from gaugecore import run
from gaugecore.fixed import parse, to_float
from gaugecore.sums import Sums

# Tokarska and Gniotek's displacement sensor: three passes, in hundredths of a millimetre.
REFERENCES = (0, 10, 20, 30, 40, 30, 20, 10, 0)
PASSES = (
    (0, 1006, 2000, 2998, 3989, 2998, 2002, 1003, 2),
    (0, 1006, 2002, 2998, 3989, 2996, 2000, 1006, 5),
    (0, 1006, 2002, 2998, 3989, 2996, 2000, 1003, 5),
)


def point(reference, samples, pass_number=1):
    return run.RunPoint(pass_number, False, parse(reference), sums_of(samples))


def repeats(reference, *readings):
    return [point(reference, samples, run.REPEAT) for samples in readings]


def test_tokarska_displacement_sensor_from_counts():
    def read(pass_number, reference, hundredths):
        # The mean of 2500 samples in steps of 100/4096 mm; the class uses nothing else of them.
        sums = Sums(2500, 0, 0, 0, 0, hundredths * 1024, 0, 0)
        return run.RunPoint(pass_number, False, parse(reference), sums)

    points = [read(i + 1, *pair) for i in range(3) for pair in zip(REFERENCES, PASSES[i])]
    points += [read(run.REPEAT, 40, 3989)] * 2
    sensor = gauge(calibrated=False, conversion=["linear", 0, parse(100), 4096])
    found = run.classify(sensor, points, parse("0.005"))
    close(found.corrections_expanded, 0.01994, 3e-4)
    close(found.repeat_expanded, 0.01523, 4e-4)
    close(found.kappa, 0.0627, 8e-4)
    assert (found.paper_class, found.bounding_class, found.outside) == (0.1, 0.3, 9)


def test_a_class_at_micrometre_steps_keeps_tenths_of_a_micrometre():
    points = [point("20.0002", [20001]), point("21.0002", [21000] * 4 + [21001])]
    found = run.classify(gauge("0.001"), points + repeats("20.0002", [20001], [20000]), parse("0.0003"))
    close(found.largest, 0.0008)
    close(found.repeat_u, 0.0005)
    assert found.bounding_class == 0.2  # 100·(0.0008 + 2·0.0003/√3)/1 = 0.115


def test_the_resolution_is_the_coarsest_step_of_the_run():
    pt100 = gauge(conversion=["platinum", parse(100), parse(430), 32768])
    step_at_100 = 430 / 32768 / (0.39083 - 2 * 5.775e-5 * 100)  # IEC 60751
    close(run.coarsest_step(pt100, [point(100, [10555]), point(0, [7621])]), step_at_100, 2e-5)


def test_the_range_is_that_of_the_passes():
    points = [point(10, [0]), point(-5, [0]), point(0, [0])]
    assert run.calibrated_range(points + repeats(11, [0])) == (parse(-5), parse(10))
    refused("two different references", run.classify, gauge(), [points[0]] * 3 + repeats(11, [0]), 0)
    refused("repeat series", run.classify, gauge(), points + repeats(10, [0]), 0)


def test_a_fitted_correction_undoes_a_line_whatever_was_in_force():
    # reading = 1.01·x + 0.05, with residuals of +0.01, −0.02 and +0.01 that no line can take.
    points = [point(10, [1016]), point(20, [2023]), point(30, [3036])] + repeats(20, [9999])
    for instrument in (gauge(), gauge(calibration={"correction": [parse("1.2"), parse(3)]})):
        correction = run.fit_correction(instrument, points)
        close(to_float(correction[0] - parse(1)), 1 / 1.01 - 1, 1e-6)
        close(to_float(correction[1]), -0.05 / 1.01, 1e-6)
        close(run.deviation(instrument.with_correction(correction), points[1]), -0.02 / 1.01, 1e-6)


def test_no_correction_for_readings_that_do_not_follow():
    for top in (1000, 0, 4000):  # stuck, reversed, three times too steep
        refused("do not follow", run.fit_correction, gauge(), [point(10, [1000]), point(20, [top])])


def test_repeatability_joins_the_scatter_within_readings_and_between_them():
    points = [point(0, [0, 2, 4]), point(40, [4000])] + repeats(40, [4000, 4002], [4004, 4004])
    within, between = (8 + 2 + 0) / (2 + 1 + 1), 3**2 / 2
    close(run.repeatability(gauge(), points), 0.01 * sqrt(within + between))
    close(run.repeatability(gauge(), repeats(40, [4000], [4003])), 0.01 * sqrt(between))


def test_a_check_allows_both_expanded_uncertainties():
    deviation, tolerance = run.check(gauge(), point(20, [2010, 2012]), parse("0.05"))
    close(deviation, 0.11)
    close(tolerance, 2 * sqrt(0.12**2 / 3 + 0.01**2 / 12 + 0.05**2 / 3))


def test_neither_noise_nor_an_earlier_failure_widens_a_check():
    tolerance = 2 * sqrt(0.12**2 / 3 + 0.01**2 / 12)
    close(run.check(gauge(), point(20, [1500, 2500]), 0)[1], tolerance)
    close(run.check(gauge(failed_check=True), point(20, [2000]), 0)[1], tolerance)


def test_a_check_before_any_calibration_is_against_the_datasheet():
    close(run.check(gauge(calibrated=False), point(20, [2000]), 0)[1], 2 * sqrt(0.6**2 / 3 + 0.01**2 / 12))


def test_a_standard_that_cannot_check_is_refused():
    refused("outside", run.check, gauge(), point(45, [4500]), 0)
    refused("less accurate", run.check, gauge(), point(20, [2000]), parse("0.13"))


def test_references_in_fahrenheit_are_refused():
    points = [point(32, [0]), point(50, [10_000]), point(68, [20_000])]
    refused("1.8", run.require_same_unit, gauge(step="0.001"), points)
