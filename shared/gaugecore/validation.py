"""Signs that a sensor is lying: a lasting difference from another, and samples that never change.

docs/self-validation.md gives the reasons for each figure.
"""

from math import sqrt

from gaugecore.fixed import to_float
from gaugecore.instrument import Instrument
from gaugecore.sums import Sums
from gaugecore.window import Assessment

TYPE_CHECKING = False
if TYPE_CHECKING:
    Window = tuple[Instrument, Sums, Assessment]

USUAL_LAG = 300  # seconds
_LASTING = 5  # windows
_LONGEST_WAIT = 8  # windows
_EVIDENCE = 3.5  # windows in which the difference is twice the joint U
_GROSS = 10  # likewise, for a difference that counts after half the lag


class Pair:
    """Two channels on one measurand, with windows of so many seconds. Either may be up to `lag` seconds slow.

    They are `agreeing` if the last windows were. They are `apart` from a lasting difference until a lasting
    agreement.
    """

    def __init__(self, window: int, lag: int, apart: bool = False) -> None:
        self._window, self._lag = window, lag
        self.apart, self.agreeing = apart, False
        self.difference = 0.0
        # Of the present row of windows: the sign of their differences, or 0 if they agree; their seconds; the
        # first samples; and the sums over time of the joint U, and of the differences beyond that.
        self._side = self._seconds = 0
        self._starts = (0, 0)
        self._allowed = self._excess = 0.0

    def skip(self) -> None:
        """For windows that cannot be compared."""
        self.agreeing = False

    def take(self, a: "Window", b: "Window", seconds: int) -> None:
        self.difference = difference = to_float((a[2].value or 0) - (b[2].value or 0))
        joint = sqrt(a[2].expanded ** 2 + b[2].expanded ** 2)
        self.agreeing = abs(difference) <= joint
        side = 0 if self.agreeing else 1 if difference > 0 else -1
        if side != self._side:
            self._side, self._seconds, self._allowed, self._excess = side, 0, 0.0, 0.0
            self._starts = (a[0].value(a[1].first), b[0].value(b[1].first))
        self._seconds += seconds
        if self.agreeing:
            self.apart = self.apart and not self.settled()
            return
        self._allowed += joint * seconds
        self._excess += (abs(difference) - joint) * seconds
        if self._seconds >= _LASTING * self._window:
            self.apart = self.apart or self._beyond_any_lag(a, b, _EVIDENCE)
        elif self._seconds >= max(self._lag // 2, self._window):
            self.apart = self.apart or self._beyond_any_lag(a, b, _GROSS)

    def settled(self) -> bool:
        """Whether they have agreed lastingly."""
        return self.agreeing and not self._side and self._seconds >= _LASTING * self._window

    def _beyond_any_lag(self, a: "Window", b: "Window", evidence: float) -> bool:
        """A slow sensor moves towards the other: the difference sums to its lag times the way it has come."""
        joint = self._allowed / self._seconds
        towards = (
            self._side * to_float(self._starts[0] - a[0].value(a[1].last)),
            self._side * to_float(b[0].value(b[1].last) - self._starts[1]),
        )
        if min(towards) < -joint and self._seconds < min(self._lag // 2, _LONGEST_WAIT * self._window):
            return False  # one has just moved off, and the other may yet follow
        # A small way is noise. No more of it is left out than the joint U has already excused.
        noise = min(self._lag * joint / 2, self._allowed)
        by_lag = sum(max(0, self._lag * way - noise) for way in towards)
        return self._excess - by_lag >= evidence * joint * self._window


def disagreeing(pairs: "dict[tuple[str, str], Pair]", known_bad: "list[str]") -> "dict[str, tuple[str, str]]":
    """The channels to be distrusted, each with a pair that shows it.

    Of a pair that is apart, one goes free if the other is `known_bad`, or if only it has a third on its side.
    """
    backed = [
        name
        for names, pair in pairs.items()
        if pair.agreeing and not pair.apart and names[0] not in known_bad and names[1] not in known_bad
        for name in names
    ]
    found = {}
    for names, pair in pairs.items():
        if pair.apart:
            for name, other in (names, (names[1], names[0])):
                if name in known_bad or not (other in known_bad or (name in backed and other not in backed)):
                    found[name] = names
    return found


class Stillness:
    """Counts a channel's equal samples, by whole windows. `counts` is their value."""

    def __init__(self, stuck_at: "int | None" = None) -> None:
        self.counts, self.stuck = stuck_at, stuck_at is not None
        self.samples = 0

    def take(self, sums: Sums, most: "int | None") -> bool:
        """`most` is what the sensor's noise allows, or None. Returns whether the samples have changed."""
        changed = sums.minimum != sums.maximum or sums.first != self.counts
        if changed:
            self.counts, self.samples = sums.last, 0
        if sums.minimum == sums.maximum:
            self.samples += sums.n
        self.stuck = (most is not None and self.samples > most) or (self.stuck and not changed)
        return changed
