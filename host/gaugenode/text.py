"""Numbers and names as people should see them."""

import math
import unicodedata
from datetime import UTC, datetime

_UNITS = ((86400, "d"), (3600, "h"), (60, "min"), (1, "s"))


def printable(text: str) -> str:
    """`text` on one line, with nothing in it that a terminal would obey."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in text
    )


def _places(uncertainty: float) -> int:
    """The decimal place of the second significant digit, after rounding."""
    return 1 - int(f"{uncertainty:.1e}".partition("e")[2])


def rounded_like(value: float, uncertainty: float) -> str:
    """`value`, ending where `uncertainty` does at two significant digits (GUM 7.2.6).

    >>> rounded_like(20.00123, 0.0996)
    '20.00'
    """
    if not (uncertainty > 0 and math.isfinite(uncertainty) and math.isfinite(value)):
        return f"{value:.12g}"
    places = _places(uncertainty)
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"


def two_digits(uncertainty: float) -> str:
    return rounded_like(uncertainty, abs(uncertainty))


def with_uncertainty(value: float, uncertainty: float, unit: str = "") -> str:
    """
    >>> with_uncertainty(50000838.2, 92.6, "nm")
    '50000838 ± 93 nm'
    """
    return f"{rounded_like(value, uncertainty)} ± {two_digits(uncertainty)} {unit}".rstrip()


def iso_time(seconds: float) -> str:
    """
    >>> iso_time(1798761599)
    '2026-12-31T23:59:59Z'
    """
    return datetime.fromtimestamp(round(seconds), UTC).isoformat().replace("+00:00", "Z")


def length(seconds: float) -> str:
    """A length of time, in its two largest units.

    >>> [length(seconds) for seconds in (0, 59, 3720, 86399, 90000)]
    ['0 s', '59 s', '1 h 2 min', '1 d', '1 d 1 h']
    """
    small = next((_UNITS[i + 1][0] for i, (size, _) in enumerate(_UNITS[:-1]) if seconds >= size), 1)
    left, parts = small * round(seconds / small), []
    for size, name in _UNITS:
        count, left = divmod(left, size)
        parts += [f"{count} {name}"] if count else []
    return " ".join(parts) or "0 s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def limits_text(lower: float | None, upper: float | None, unit: str = "") -> str:
    """
    >>> limits_text(2, 8, "°C"), limits_text(None, 30), limits_text(None, None, "mm")
    ('2 to 8 °C', 'at most 30', 'none')
    """
    if lower is None and upper is None:
        return "none"
    if lower is None:
        return f"at most {upper:.12g} {unit}".rstrip()
    if upper is None:
        return f"at least {lower:.12g} {unit}".rstrip()
    return f"{lower:.12g} to {upper:.12g} {unit}".rstrip()
