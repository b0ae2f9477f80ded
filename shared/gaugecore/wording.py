"""Durations and alarm rules as people write them."""

from gaugecore import fixed
from gaugecore.errors import GaugeError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_RULES = 4
# WHO PQS E006 for vaccine refrigerators, in °C: its rules, and the range to be kept.
WHO_PQS = ("above 8 for 10h", "below -0.5 for 60min")
WHO_PQS_LIMITS = (2 * fixed.ONE, 8 * fixed.ONE)
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_SECONDS.update({"d": 86400, "day": 86400, "w": 604800, "week": 604800})
_FORM = 'write it as in "above 8 for 10h", "below -0.5 for 60min" or "above 10 for 20h in all"'


def parse_duration(text: str) -> int:
    """Whole seconds.

    >>> [parse_duration(text) for text in ("90s", "20 min", "1.5h", "2 days")]
    [90, 1200, 5400, 172800]
    """
    text = text.strip().lower()
    unit = text.lstrip("0123456789.")
    number, unit = text[: len(text) - len(unit)], unit.strip()
    size = _SECONDS.get(unit) or (len(unit) > 3 and unit.endswith("s") and _SECONDS.get(unit[:-1]))
    if not size or not number.strip(".") or number.count(".") > 1:
        raise GaugeError(f"'{text}' is not a duration; write 90s, 20min, 10h or 30d")
    return fixed.divide(fixed.parse(number) * size, fixed.ONE)


def parse_rule(text: "Any") -> "list[Any]":
    """The arguments of `alarms.Rule`.

    >>> parse_rule("below  -0.5 for 60min in all")
    ['below -0.5 for 60min in all', -1, -500000000, 3600, True]
    """
    words = text.replace("−", "-").lower().split() if isinstance(text, str) else []
    in_all = words[-2:] == ["in", "all"]
    if len(words) < 4 or words[0] not in ("above", "below") or "for" not in words:
        raise GaugeError(f"'{text}' is not an alarm rule; {_FORM}")
    try:
        if words[2] != "for" or words[1][-1] not in "0123456789":
            raise GaugeError("its level is a plain number, in the unit of the limits")
        level = fixed.parse(words[1])
        seconds = parse_duration(" ".join(words[3 : -2 if in_all else len(words)]))
        if not seconds:
            raise GaugeError("its time must be at least 1s")
    except GaugeError as error:
        raise GaugeError(f"alarm rule '{text}': {error}")
    return [" ".join(words), 1 if words[0] == "above" else -1, level, seconds, in_all]


def parse_rules(given: "Any") -> "list[list[Any]]":
    """One text or a list of them, in which "who-pqs" stands for its two rules."""
    rules: list[list[Any]] = []
    for text in given if isinstance(given, (list, tuple)) else [given]:
        for rule in map(parse_rule, WHO_PQS if is_who_pqs(text) else (text,)):
            if rule not in rules:
                rules.append(rule)
    lower, upper = limits_of(rules)
    if lower is not None and upper is not None and lower >= upper:
        raise GaugeError("every value would be beyond one of these alarm rules; are above and below swapped?")
    return rules


def is_who_pqs(given: "Any") -> bool:
    if isinstance(given, (list, tuple)):
        return any(is_who_pqs(text) for text in given)
    return isinstance(given, str) and given.strip().lower() == "who-pqs"


def limits_of(rules: "list[list[Any]]") -> "tuple[int | None, int | None]":
    """The innermost levels, which serve as the limits where none are given."""
    below, above = ([level for _, side, level, _, _ in rules if side == wanted] for wanted in (-1, 1))
    return max(below) if below else None, min(above) if above else None
