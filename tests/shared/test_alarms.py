from checks import refused
from gaugecore import alarms, wording

HOUR = 3600


def outcomes(text, stretches):
    """Which of the three timers run out over stretches of a grade and its hours."""
    found = []
    for shows in ("possible", "raised", "certain"):
        timer = alarms.Timer(alarms.Rule(*wording.parse_rule(text)), shows)
        if [1 for graded, hours in stretches if timer.take(timer.effects[graded], hours * HOUR)]:
            found.append(shows)
    return found


def test_an_unbroken_rule():
    rule = "above 8 for 10h"
    assert outcomes(rule, [(alarms.CLEARLY, 10)]) == ["possible", "raised", "certain"]
    assert outcomes(rule, [(alarms.CLEARLY, 9.9)]) == []
    assert outcomes(rule, [(alarms.CLEARLY, 6), (alarms.INSIDE, 0.1), (alarms.CLEARLY, 6)]) == []
    assert outcomes(rule, [(alarms.CLEARLY, 6), (alarms.BEYOND, 4)]) == ["possible", "raised"]
    assert outcomes(rule, [(alarms.CLEARLY, 6), (alarms.NEAR, 4)]) == ["possible"]
    assert outcomes(rule, [(alarms.CLEARLY, 6), (alarms.UNSEEN, 1), (alarms.CLEARLY, 4)]) == [
        "possible",
        "raised",
    ]
    assert outcomes(rule, [(alarms.UNSEEN, 10)]) == ["possible"]
    assert outcomes(rule, [(alarms.CLEARLY, 9.5), (alarms.LEFT_OUT, 0.9)]) == []


def test_a_rule_in_all():
    rule, broken = "above 8 for 10h in all", [(alarms.CLEARLY, 6), (alarms.INSIDE, 100)]
    assert outcomes(rule, broken + [(alarms.CLEARLY, 4)]) == ["possible", "raised", "certain"]
    assert outcomes(rule, broken + [(alarms.UNSEEN, 4)]) == ["possible"]


def test_a_window_is_graded_by_its_extremes_on_either_side():
    assert alarms.grade(1, 80, 60, 50, 79, 2) == alarms.NEAR
    assert alarms.grade(1, 80, 90, 81, 99, 2) == alarms.BEYOND
    assert [alarms.grade(-1, -5, value, value, value, 2) for value in (-3, -5, -7, -8)] == [0, 1, 2, 3]


def test_rules_as_people_write_them():
    assert wording.parse_rule("Above 10 for 20 hours in all")[1:] == [1, 10**10, 20 * HOUR, True]
    assert [rule[1:4] for rule in wording.parse_rules("who-pqs")] == [
        [1, 8 * 10**9, 36000],
        [-1, -5 * 10**8, 3600],
    ]
    for text in ("above 8", "over 8 for 1h", "above 8 for 10", "above 8 for 10m", "above 8,5 for 1h", 8):
        refused("alarm rule", wording.parse_rules, text)
    for text in (
        "above 8C for 1h",
        "above 46 F for 1h",
        "above 8 for 0s",
        "above 8 for 1h in total",
        "above 8 for in all",
    ):
        refused("alarm rule", wording.parse_rules, text)
    refused("swapped", wording.parse_rules, ["above 2 for 1h", "below 8 for 1h"])
