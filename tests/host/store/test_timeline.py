import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaugenode.store.timeline import Boot, Timeline

T0 = 1_800_000_000
DAY = 86400


def test_two_anchors_correct_the_drift_between_and_before_them():
    slow = 1 + 50e-6
    timeline = Timeline([Boot(1, 30 * DAY, [(10 * DAY, T0), (30 * DAY, T0 + 20 * DAY * slow)])])
    assert timeline.moment(1, 20 * DAY).time == pytest.approx(T0 + 10 * DAY * slow, abs=1e-3)
    assert timeline.moment(1, 0).time == pytest.approx(T0 - 10 * DAY * slow, abs=1e-3)


def test_anchors_close_together_give_no_rate():
    timeline = Timeline([Boot(1, 30 * DAY, [(0, T0), (10, T0 + 11)])])
    assert timeline.moment(1, DAY + 10).time == T0 + 11 + DAY


def test_a_boot_without_the_time_lies_between_its_neighbours():
    timeline = Timeline(
        [Boot(1, 100, [(0, T0)]), Boot(2, 50, []), Boot(3, 30, []), Boot(4, 9, [(0, T0 + 1000)])]
    )
    time, earliest, latest = timeline.moment(2, 20)
    assert time is None
    assert earliest == pytest.approx(T0 + 100 + 20 - 2, abs=0.1)
    assert latest == pytest.approx(T0 + 1000 - 30 - 30 + 2, abs=0.1)


def test_without_any_anchor_nothing_is_claimed():
    assert Timeline([Boot(1, 100, [])]).moment(1, 50) == (None, None, None)


def test_clocks_that_disagree_make_the_time_between_them_uncertain():
    timeline = Timeline([Boot(1, 2000, [(0, T0), (1000, T0 + 1000 - 3600)])])
    time, earliest, latest = timeline.moment(1, 500)
    assert time is None
    assert (earliest, latest) == pytest.approx((T0 + 500 - 3602, T0 + 502), abs=0.1)


@given(st.integers(-5000, 5000), st.integers(0, 3000), st.integers(-4000, 4000))
def test_a_period_finds_what_a_search_of_every_second_does(since, length, step):
    anchors = [(100.5, T0), (400.25, T0 + 300 + step), (600, T0 + 500 + step)]
    timeline = Timeline([Boot(1, 700, anchors), Boot(2, 700, [])])
    since, until = T0 + since, T0 + since + length
    for boot in (1, 2):
        expected = []
        for uptime in range(701):
            time, earliest, latest = timeline.moment(boot, uptime)
            if (time or latest or math.inf) > since and (time or earliest or -math.inf) <= until:
                expected.append(uptime)
        found = [
            uptime
            for start, end in timeline.uptimes_within(boot, since, until)
            for uptime in range(start, end + 1)
        ]
        assert found == expected


@pytest.mark.parametrize(("step", "dated"), [(119, True), (122, False), (-119, True), (-122, False)])
def test_clocks_may_differ_by_two_minutes_and_the_bounds_then_hold_both(step, dated):
    moment = Timeline([Boot(1, 2000, [(0, T0), (1000, T0 + 1000 + step)])]).moment(1, 500)
    assert (moment.time is not None) == dated
    assert moment.earliest < T0 + 500 + min(0, step) < T0 + 500 + max(0, step) < moment.latest


def daily(days, first=0, off=0):
    """Syncs by a laptop that is `off` seconds fast, to a node that began at T0."""
    return [(day * DAY, T0 + day * DAY + off) for day in range(first, first + days)]


def test_a_laptop_an_hour_off_widens_the_bounds_of_the_other_days_and_leaves_them_their_dates():
    timeline = Timeline([Boot(1, 9 * DAY, daily(4) + daily(1, 4, 3600) + daily(4, 5))])
    for day in (0.5, 7.5):
        time, earliest, latest = timeline.moment(1, day * DAY)
        assert time == T0 + day * DAY
        assert (time - earliest, latest - time) == pytest.approx((0, 3600), abs=60)
    assert timeline.moment(1, 3.5 * DAY).time is timeline.moment(1, 4.5 * DAY).time is None


@pytest.mark.parametrize("off", [400 * DAY, -100 * DAY])
def test_a_wrong_date_is_overruled_by_syncs_on_three_days(off):
    two, three = (Timeline([Boot(1, 4 * DAY, daily(1, 0, off) + daily(days, 1))]) for days in (2, 3))
    assert two.moment(1, 1.5 * DAY).time is None
    assert three.moment(1, 0.5 * DAY) == pytest.approx([T0 + 0.5 * DAY] * 3, abs=10)


def test_a_wrong_date_is_overruled_by_later_boots_too():
    boots = [Boot(1, 100, [(0, T0 + 400 * DAY)]), *(Boot(n, 100, [(0, T0 + n * DAY)]) for n in (2, 3, 4))]
    assert Timeline(boots[:3]).moment(2, 50).time is None
    assert Timeline(boots).moment(2, 50).time == T0 + 2 * DAY + 50
    assert Timeline(boots).moment(1, 100)[:2] == (None, None)


def test_a_new_chips_own_time_between_two_computers_does_not_count():
    anchors = [(10, T0 + 10), (11, T0 + 8 * 3600), (12, T0 + 12)]
    timeline = Timeline([Boot(1, 1000, anchors, from_chip=frozenset([11]))])
    assert timeline.moment(1, 500) == pytest.approx([T0 + 500] * 3, abs=3)


@given(st.lists(st.tuples(st.integers(1, 300), st.sampled_from([0, 0, 90, -90, 500, -3600])), max_size=6))
def test_time_never_runs_backwards_within_a_boot_and_the_bounds_hold_every_clock(syncs):
    anchors, uptime, offsets = [(0, T0)], 0, [0]
    for elapsed, off in syncs:
        uptime += elapsed
        anchors.append((uptime, T0 + uptime + off))
        offsets.append(off)
    timeline = Timeline([Boot(1, uptime + 50, anchors)])
    moments = [timeline.moment(1, second) for second in range(uptime + 51)]
    times = [moment.time for moment in moments if moment.time is not None]
    assert times == sorted(times)
    for second, (_, earliest, latest) in enumerate(moments):
        assert earliest <= T0 + second + min(offsets) <= T0 + second + max(offsets) <= latest
