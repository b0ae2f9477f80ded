"""A run in progress. Nothing of it takes effect before `finish`, so an interrupted one changes nothing."""

import binascii

from gaugecore import run
from gaugecore.errors import GaugeError
from gaugecore.fixed import from_float
from gaugecore.options import Options
from gaugecore.wire.log import LONGEST_BODY
from gaugecore.wire.runs import pack_run
from node.logger import Logger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LARGEST = 10**18
_PAUSED_AFTER = 15 * 60  # seconds of silence, after which nothing shows that the sensor is on the bench
_ABANDONED_AFTER = 12 * 3600  # long enough for any bath to settle


class Run:
    def __init__(self, logger: Logger, request: Options) -> None:
        self._logger = logger
        self.channel = logger.channel(request.text("channel", 32))
        self._kind = request.choice("kind", run.KINDS)
        self._reference_half_width = request.integer("reference_half_width", 0, _LARGEST)
        self._notes = request.raw("notes", {})
        self._points: list[run.Point] = []
        self._now()
        self._channels = [self.channel]
        self._names = {"kind": self._kind, "channel": self.channel.instrument.name}
        if isinstance(self._notes, dict) and "reference_channel" in self._notes:
            self._channels.append(logger.channel(self._notes["reference_channel"]))
            self._names["reference_channel"] = self._notes["reference_channel"]
        self._began = self._last_heard = logger.clock.uptime()
        self._paused_at: int | None = None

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
            self._logger.serve([])
            self._logger.journal.event("run-paused", **self._names)
        return silence > _ABANDONED_AFTER

    def drop(self, reason: str) -> None:
        self._logger.close_windows()
        self._logger.leave_bench()
        self._logger.journal.event("run-abandoned", reason=reason, **self._names)

    def status(self) -> "dict[str, Any]":
        uptime = self._logger.clock.uptime()
        facts: dict[str, Any] = dict(self._names)
        facts["seconds"] = uptime - self._began
        facts["silent_seconds"] = uptime - self._last_heard
        facts["paused"] = self._paused_at is not None
        return facts

    def _now(self) -> int:
        utc_ms = self._logger.clock.utc_ms()
        if utc_ms is None:
            raise GaugeError("the node does not know the date; set its clock first")
        return utc_ms // 1000

    def keep(self, request: Options) -> None:
        """Keep the channel's last reading as point `index`, in place of any that was there."""
        self.hear()
        channel = self.channel
        if channel.reading_wanted or channel.reading_rejected or not channel.reading.sums().n:
            raise GaugeError("there is no complete reading to keep")
        index = request.integer("index", 0, min(len(self._points), run.MOST_POINTS - 1))
        point = run.Point(
            request.integer("pass", 0, run.MOST_POINTS),
            request.choice("down", (False, True)),
            request.integer("reference", -_LARGEST, _LARGEST),
            channel.reading.sums(),
        )
        self._points[index : index + 1] = [point]
        for on_bench in self._channels:
            # Without a sample, a slow channel would log no window of its time on the bench.
            if on_bench.latest is not None and not on_bench.samples.sums().n:
                on_bench.samples.add(on_bench.latest)

    def finish(self, correct: bool) -> "dict[str, Any]":
        """Evaluate and store the run. With `correct`, a calibration also puts a fitted line in force."""
        logger, points, instrument = self._logger, self._points, self.channel.instrument
        journal = logger.journal
        if not points:
            raise GaugeError("the run has no readings")
        now = self._now()
        result: dict[str, Any] = {}
        if self._kind == "calibration":
            result = self._classify(correct)
        elif self._kind == "check":
            deviation, tolerance = run.check(instrument, points[-1], self._reference_half_width)
            passed = run.passes(deviation, tolerance)
            result = {"deviation": deviation, "tolerance": tolerance, "passed": passed}
        logger.close_windows()  # so that all which the run may put in doubt comes before it in the log
        facts = {
            "kind": self._kind,
            "boot": journal.boot,
            "uptime": logger.clock.uptime(),
            "time": now,
            "channel": instrument.description,
            "reference_half_width": self._reference_half_width,
            "notes": self._notes,
            "result": result,
        }
        body = pack_run(facts, points)
        if len(body) > LONGEST_BODY:
            raise GaugeError("the run is too large to store; use fewer points or shorter notes")
        address = journal.store(body)
        outcome = {"channel": instrument.name, "run": address}
        if self._kind == "calibration":
            logger.settings.keep_run(address, body)
            calibration = {key: value for key, value in result.items() if key != "kappa"}
            due = now + 86400 * instrument.description["valid_days"]
            calibration.update({"time": now, "due": due})
            calibration.update({"log": journal.cursor.log, "run": address, "crc": binascii.crc32(body)})
            logger.set_standing(self.channel, calibration, [], (self._kind, outcome))
        elif self._kind == "check":
            outcome["passed"] = result["passed"]
            failures = run.failures_after(instrument, points[-1].reference, deviation, tolerance)
            logger.set_standing(self.channel, instrument.calibration, failures, (self._kind, outcome))
        else:
            journal.event(self._kind, **outcome)
        logger.leave_bench()
        journal.commit()
        return {"log": journal.cursor.log, "run": address, "result": result}

    def _classify(self, correct: bool) -> "dict[str, Any]":
        instrument, points = self.channel.instrument, self._points
        if correct:
            instrument = instrument.with_correction(run.fit_correction(instrument, points))
        found = run.classify(instrument, points, self._reference_half_width)
        low, high = run.calibrated_range(points)
        return {
            "kappa": found.kappa,
            "class": round(10 * found.paper_class),
            "bounding_class": round(10 * found.bounding_class),
            "error": run.worst_error(instrument, points),
            "low": low,
            "high": high,
            "repeatability": from_float(run.repeatability(instrument, points)),
            "correction": instrument.correction,
        }
