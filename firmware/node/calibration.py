"""A run in progress. Only what it has found wrong outlasts an interruption, as a failed check."""

import binascii

from gaugecore import accuracy_class, run
from gaugecore.errors import GaugeError
from gaugecore.fixed import from_float, to_float
from gaugecore.options import Options
from gaugecore.sums import Sums
from gaugecore.wire import runs
from gaugecore.wire.log import LONGEST_BODY
from node.loading import borrow
from node.logger import Logger
from node.settings import UNFINISHED
from node.vault import remove_file, write_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LARGEST = 10**18
_PAUSED_AFTER = 15 * 60  # seconds of silence, after which nothing shows that the sensor is on the bench
_ABANDONED_AFTER = 12 * 3600  # long enough for any bath to settle


def _enacting() -> "Any":
    """It is needed only at a calibration's end, and would fill the heap for all the time before."""
    return borrow("node.enacting", run, runs, accuracy_class)


class Run:
    def __init__(self, logger: Logger, request: Options) -> None:
        self._logger = logger
        self.channel = logger.channel(request.text("channel", 32))
        self._kind = request.choice("kind", run.KINDS)
        self._reference_half_width = request.integer("reference_half_width", 0, _LARGEST)
        self._notes = request.raw("notes", {})
        self._token = request.raw("token", 0)  # by which its host knows it again
        self._method: dict[str, Any] = request.raw("method", {})
        self._procedure = self._method.get("procedure", "paper")
        self._points: list[run.RunPoint] = []
        self._chip: str | None = None  # its serial number
        self._now()
        self._channels = [] if self._procedure == "imported" else [self.channel]
        self._names = {"kind": self._kind, "channel": self.channel.instrument.name}
        if isinstance(self._notes, dict) and "reference_channel" in self._notes:
            self._channels.append(logger.channel(self._notes["reference_channel"]))
            self._names["reference_channel"] = self._notes["reference_channel"]
        self._began = self._last_heard = logger.clock.uptime()
        self._paused_at: int | None = None
        # The reading that counts as a failed check unless the run ends, and the reply once it has counted.
        self._failure: run.RunPoint | None = None
        self._stored_failure: dict[str, Any] | None = None

    def begin(self) -> None:
        self._logger.serve(self._channels)
        self._logger.journal.event("run-begun", **self._names)
        self._logger.journal.commit()

    def hear(self) -> None:
        """The run's own host has spoken, so its channels are on the bench."""
        self._last_heard = self._logger.clock.uptime()
        if self._paused_at is not None:
            self._logger.serve(self._channels)
            self._logger.journal.event(
                "run-resumed", paused_at=self._paused_at, points=len(self._points), **self._names
            )
            self._logger.journal.commit()  # else a power cut would leave the bath's windows judged
            self._paused_at = None

    def is_abandoned(self, uptime: int) -> bool:
        """Call now and then. A run whose host is silent is paused at first: its channels are judged again."""
        silence = uptime - self._last_heard
        if silence >= _PAUSED_AFTER and self._paused_at is None:
            self._paused_at = uptime
            self.store_failure()
            self._logger.serve([])
            self._logger.journal.event("run-paused", **self._names)
        return silence > _ABANDONED_AFTER

    def drop(self, reason: str) -> None:
        self.store_failure()
        self._logger.close_windows()
        self._logger.leave_bench()
        self._logger.journal.event("run-abandoned", reason=reason, **self._names)

    def status(self) -> "dict[str, Any]":
        uptime = self._logger.clock.uptime()
        facts: dict[str, Any] = dict(self._names)
        facts["seconds"] = uptime - self._began
        facts["silent_seconds"] = uptime - self._last_heard
        facts["token"] = self._token
        facts["paused"] = self._paused_at is not None
        return facts

    def _now(self) -> int:
        utc_ms = self._logger.clock.utc_ms()
        if utc_ms is None:
            raise GaugeError("the node does not know the date; set its clock first")
        return utc_ms // 1000

    def keep(self, request: Options) -> None:
        """Keep the channel's last reading as point `index`, in place of any that was there.

        `sums` are those of a reading that was taken elsewhere, or before the run was interrupted.
        """
        self.hear()
        channel = self.channel
        if request.has("sums"):
            sums = Sums(*request.raw("sums"))
        elif channel.reading_wanted or channel.reading_rejected or not channel.reading.sums().n:
            raise GaugeError("there is no complete reading to keep")
        else:
            sums = channel.reading.sums()
        if self._points and self._chip not in (None, channel.driver.serial):
            raise GaugeError("the sensor was swapped during the run; start again")
        self._chip = channel.driver.serial
        index = request.integer("index", 0, min(len(self._points), run.MOST_POINTS - 1))
        point = run.RunPoint(
            request.integer("pass", 0, run.MOST_POINTS),
            request.choice("down", (False, True)),
            request.integer("reference", -_LARGEST, _LARGEST),
            sums,
        )
        self._points[index : index + 1] = [point]
        for on_bench in self._channels:
            # Without a sample, a slow channel would log no window of its time on the bench.
            if on_bench.latest is not None and not on_bench.samples.sums().n:
                on_bench.samples.add(on_bench.latest)
        failure = self._worst_failure()
        if failure is not self._failure:
            if failure:
                body = self._record("check", [failure], self._check(failure))
                self._logger.journal.with_room(lambda: write_file(UNFINISHED, body))
            else:
                remove_file(UNFINISHED)
            self._failure, self._stored_failure = failure, None

    def _worst_failure(self) -> "run.RunPoint | None":
        instrument, points = self.channel.instrument, self._points
        suspects = points[-1:] if self._kind == "check" else []
        # One reference alone tells nothing of whether the bath was set, unless it is all that there will be.
        several = len({point.reference for point in points}) > 1
        telling = self._procedure == "short" or (self._procedure == "paper" and several)
        if self._kind == "calibration" and instrument.mpe is not None and telling:
            suspects = [point for point in points if run.worst_error(instrument, [point]) > instrument.mpe]
        if self._kind == "capability" and instrument.mpe is not None:
            middle = sorted(points, key=lambda point: instrument.mean(point.sums))[len(points) // 2]
            suspects = [middle] if run.worst_error(instrument, [middle]) > instrument.mpe else []
        suspects.sort(key=lambda point: -run.worst_error(instrument, [point]))
        for point in suspects:
            try:
                if self._kind == "calibration":
                    run.require_plausible(instrument, points)
                if not self._check(point)["passed"]:
                    return point
            except GaugeError:
                pass  # this reading shows nothing of the sensor
        return None

    def store_failure(self) -> None:
        """The run may never end, so what it has found wrong must count now."""
        if self._failure and not self._stored_failure:
            try:
                self._stored_failure = self._store("check", [self._failure], self._check(self._failure))
            except OSError:
                pass  # a full flash must not stop the measuring; the next boot tries again

    def finish(self, correct: bool) -> "dict[str, Any]":
        """Evaluate and store the run. With `correct`, a calibration also puts a fitted line in force."""
        if not self._points:
            raise GaugeError("the run has no readings")
        if self._kind == "check":
            reply = self._stored_failure or self._store("check", self._points, self._check(self._points[-1]))
        elif self._kind == "calibration":
            if correct:
                self._method["correction"] = "line"
            result = _enacting().evaluate(
                self.channel.instrument, self._points, self._reference_half_width, self._method
            )
            reply = self._store(self._kind, self._points, result)
        else:
            self.store_failure()
            reply = self._store(self._kind, self._points, {})
        self._logger.leave_bench()
        return reply

    def _check(self, point: run.RunPoint) -> "dict[str, Any]":
        deviation, tolerance = run.check(self.channel.instrument, point, self._reference_half_width)
        return {"deviation": deviation, "tolerance": tolerance, "passed": run.passes(deviation, tolerance)}

    def _record(
        self, kind: str, points: "list[run.RunPoint]", result: "dict[str, Any]", now: int = 0
    ) -> bytes:
        facts = {
            "kind": kind,
            "boot": self._logger.journal.boot,
            "uptime": self._logger.clock.uptime(),
            "time": now or self._now(),
            "channel": self.channel.instrument.description,
            "reference_half_width": self._reference_half_width,
            "notes": self._notes,
            "result": result,
        }
        if kind == "calibration" and self._method:
            facts["method"] = self._method
        if kind == "check":  # its reading may be a calibration's, which had a pass
            points = [run.RunPoint(run.REPEAT, point.down, point.reference, point.sums) for point in points]
        body = runs.pack_run(facts, points)
        if len(body) > LONGEST_BODY:
            raise GaugeError("the run is too large to store; use fewer points or shorter notes")
        return body

    def _store(self, kind: str, points: "list[run.RunPoint]", result: "dict[str, Any]") -> "dict[str, Any]":
        """Log a run, and put its outcome in force."""
        logger, instrument, now = self._logger, self.channel.instrument, self._now()
        journal = logger.journal
        logger.close_windows()  # so that all which the run may put in doubt comes before it in the log
        body = self._record(kind, points, result, now)
        address = journal.store(body)
        remove_file(UNFINISHED)
        outcome = {"channel": instrument.name, "run": address}
        if kind == "calibration":
            logger.settings.keep_run(address, body)
            facts = dict(result, time=now, log=journal.cursor.log, run=address, crc=binascii.crc32(body))
            if "reference_channel" in self._names:
                facts["against"] = self._names["reference_channel"]
            before = logger.settings.standing(instrument.name)
            changes = _enacting().standing_after(instrument, points, self._method, facts, before)
            logger.set_standing(self.channel, changes, (kind, outcome))
            errors = [found[1] for found in run.errors_beyond(instrument, points, self._reference_half_width)]
        elif kind == "check":
            outcome["passed"] = result["passed"]
            logger.set_standing(self.channel, self._after_check(points[-1], result), (kind, outcome))
            errors = [] if result["passed"] else [result["deviation"]]
        else:
            journal.event(kind, **outcome)
            errors = []
        if errors:
            self._recall(from_float(max(errors, key=abs)))
        journal.commit()
        return {"log": journal.cursor.log, "run": address, "result": result}

    def _after_check(self, point: run.RunPoint, result: "dict[str, Any]") -> "dict[str, Any]":
        """The worst check that passed is kept, to be held against a narrower MPE or an old certificate."""
        instrument, deviation, tolerance = self.channel.instrument, result["deviation"], result["tolerance"]
        standing, reference = self._logger.settings.standing(instrument.name), point.reference
        checked, least_limit = standing["checked"], standing["least_limit"]
        if result["passed"]:
            least_limit = max(least_limit, run.least_limit(instrument, point, self._reference_half_width))
        if checked and checked in instrument.failures:
            checked = None
        changes = {
            "failures": run.failures_after(instrument, reference, deviation, tolerance),
            "checked": checked,
            "least_limit": least_limit,
        }
        if result["passed"] and (
            not checked or checked[0] == reference or abs(deviation) > abs(to_float(checked[1]))
        ):
            changes["checked"] = [reference, from_float(deviation)]
            changes["checked_by"] = [self._now(), self._reference_half_width]
        return changes

    def _recall(self, error: int) -> None:
        """The channels that were calibrated against this one may have taken over its error."""
        name = self.channel.instrument.name
        for other in self._logger.rig.channels:
            calibration = other.instrument.calibration
            if calibration and calibration.get("against") == name:
                event = ("reference-failed", {"channel": other.instrument.name, "reference_channel": name})
                self._logger.set_standing(other, {"failures": [[None, error]]}, event)
