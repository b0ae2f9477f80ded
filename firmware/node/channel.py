"""One channel's sampling: its schedule, its open window, and a reading that a host has asked for."""

from time import ticks_add, ticks_diff, ticks_ms

from gaugecore.instrument import Instrument
from gaugecore.sums import Accumulator, Sums
from gaugecore.window import Assessment
from node.drivers.base import Driver, SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from node.clock import Tick

_READING_PERIOD_MS = 100


class Channel:
    def __init__(self, driver: Driver, instrument: Instrument) -> None:
        self.driver = driver
        self.instrument = instrument
        self.period_ms: int = instrument.description["period_ms"]
        self.due = self._next_sample = ticks_ms()
        self.latest: int | None = None
        self.reason = ""  # why the last rejected sample was
        self.faulty = False
        self.signs = 0  # the flags by which the node distrusts it
        self.closed: tuple[Sums, int, int, Assessment] | None = None
        self._converting = self._scheduled = self._stale = False
        self.reading = Accumulator()
        self.reading_rejected = self.reading_wanted = 0
        self.opened = 0  # the uptime at which the open window began
        self.open_window()

    def start(self, now: "Tick", opened: int) -> None:
        self.due = self._next_sample = now
        self.opened = opened

    def open_window(self) -> None:
        self.samples = Accumulator()
        self.rejected = self.missed = 0

    def start_reading(self, count: int) -> None:
        """Gather the next `count` samples, with extra ones between those of the schedule.

        The extra ones stay out of the window, whose samples must be evenly spaced.
        """
        self.reading = Accumulator()
        self.reading_rejected = 0
        self.reading_wanted = count
        self._stale = self._converting  # begun before the reference was in place, for all we know
        if not self._converting:
            self.due = ticks_ms()

    def step(self, now: "Tick") -> None:
        """Call when `due` has come, and pass what it raises to `reject`.

        A `try` here, or more variables, would make MicroPython take each call's frame from the heap.
        """
        if not self._converting:
            self._keep_schedule(ticks_diff(now, self._next_sample))
        wait = self.driver.advance()
        if wait:
            self._converting = True
            # A tick may be about to end, so one more makes sure of the whole wait.
            self.due = ticks_add(ticks_ms(), wait + 1)
            return
        self.latest = counts = self.driver.counts
        if self._scheduled:
            self.samples.add(counts)
        if self.reading_wanted and not self._stale:
            self.reading_wanted -= 1
            self.reading.add(counts)
        self._end_sample(now)

    def _keep_schedule(self, late: int) -> None:
        """A sample that is a whole period late is counted as missed."""
        self._scheduled = late >= 0
        if late >= 0:
            missed = late // self.period_ms
            self.missed += missed
            self._next_sample = ticks_add(self._next_sample, (missed + 1) * self.period_ms)

    def _end_sample(self, now: "Tick") -> None:
        self._converting = self._stale = False
        self.due = self._next_sample
        if self.reading_wanted:
            pause = max(_READING_PERIOD_MS, self.driver.minimum_period_ms)
            if ticks_diff(self.due, now) > pause:
                self.due = ticks_add(now, pause)

    def reject(self, error: Exception, now: "Tick") -> None:
        if isinstance(error, SensorError):
            self.reason = str(error)
        elif isinstance(error, OSError):
            self.reason = f"no answer on the bus ({error})"
        else:
            self.reason = repr(error)
        self.latest = None
        if self._scheduled:
            self.rejected += 1
        if self.reading_wanted and not self._stale:
            self.reading_wanted -= 1
            self.reading_rejected += 1
        self._end_sample(now)
