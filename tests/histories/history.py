"""A random life of a simulated node, from a seed. A kind of event is a method that ACTS lists."""

import contextlib
import math
import random

from gaugenode.calibration.imported import Imported
from gaugenode.calibration.plan import Plan
from gaugenode.calibration.table import CalibrationTable, Point
from gaugenode.device import runs
from gaugenode.device.client import connect
from gaugenode.device.importing import import_calibration
from gaugenode.device.operator import Operator
from gaugenode.device.placing import deploy, retrieve
from gaugenode.device.simulator import Simulator
from gaugenode.device.syncing import sync
from gaugenode.errors import GaugeError, LinkError
from gaugenode.store.database import open_database
from gaugenode.store.merging import merge
from gaugenode.store.remarks import acknowledge
from gaugenode.store.voiding import void
from gaugenode.text import length
from tests.firmware.field import compiled_firmware
from tests.histories.truth import DAY, TrueBoot, Truth

START = 1_780_272_000  # 2026-06-01
MINUTE, HOUR = 60, 3600
NORMAL = 5.0
# Each act's weight in an eventful history, and in a calm one.
ACTS = {
    "quiet": (6, 8),
    "door": (2, 0.5),
    "room_fails": (1.5, 0),
    "room_drifts": (1, 0),
    "calibration": (2.5, 1.5),
    "check": (3.5, 2),
    "certificate": (0.7, 0.7),
    "mistake": (1.2, 1),
    "sensor_fault": (1, 0),
    "sensor_dies": (0.7, 0),
    "sensor_shifts": (0.7, 0),
    "sensor_lies": (1.5, 0),
    "new_limits": (1, 0.5),
    "new_channels": (1.2, 1),
    "away": (1.2, 0.6),
    "acknowledgement": (0.7, 0.3),
    "power_cut": (2, 0.3),
    "sync": (4, 3),
    "merge": (1, 1),
}
_CLOCK_ERRORS = (0, 100, -100, HOUR, HOUR, HOUR, -HOUR, -HOUR, 400 * DAY)
_ENDINGS = ("stored",) * 5 + (
    "stopped",
    "terminal closed",
    "terminal closed",
    "power cut",
    "cut as it is stored",
)
_CUT_BEFORE_SETTINGS = (
    "import machine, node.settings\nnode.settings.Settings.store = lambda *_: machine.reset()"
)
_SENSORS = {"air": "sht4x", "shelf": "tmp117", "rack": "tmp117"}


class Laptop:
    def __init__(self, name, clock_error, db):
        self.name, self.clock_error, self.db = name, clock_error, db

    def __str__(self):
        if not self.clock_error:
            return self.name
        return f"{self.name} ({length(abs(self.clock_error))} {'fast' if self.clock_error > 0 else 'slow'})"


class Technician(Operator):
    """Takes `pace` seconds over each reference. At the one numbered `gives_up_at`, raises `giving_up`."""

    moves = True

    def __init__(self, history, chips, pace, wrong_by, gives_up_at, giving_up):
        self._history, self._chips, self._pace, self._wrong_by = history, chips, pace, wrong_by
        self._left, self._giving_up = gives_up_at, giving_up

    def place(self, step, approach):
        if self._left == 0:
            raise self._giving_up
        self._left -= 1
        for chip in self._chips:
            self._history.expose(chip, step.reference + self._wrong_by)
        self._history.sim.run_for(self._pace)
        return step.reference

    def wait(self):
        self._history.sim.run_for(0.3)

    def review(self):
        """The last reading is in, so the sensors go back."""
        if self._left == 0:
            raise self._giving_up
        self._history.return_sensors()


class History:
    """`after_sync(laptop, result, status)` is called at each sync."""

    def __init__(self, seed, folder, after_sync):
        self.seed, self.folder, self._after_sync = seed, folder, after_sync
        self.random = choose = random.Random(seed)
        self.calm = choose.random() < 0.25
        self.truth = Truth(has_chip=choose.random() < 0.55)
        self.window, self.period = choose.choice([(60, 10), (300, 10), (300, 30), (900, 60), (3600, 60)])
        honest = self.calm or choose.random() < 0.3
        self.laptops = [
            Laptop(
                f"laptop {name}",
                0 if honest or name == "A" else choose.choice(_CLOCK_ERRORS),
                folder / f"{name}.db",
            )
            for name in "ABC"[: choose.randint(1, 3)]
        ]
        self.channels = {"air": (2, 8)}  # each with its limits, or None
        if choose.random() < 0.6:
            self.channels["shelf"] = choose.choice([(2, 8), None])
        # Where the channels have alarms: the seconds beyond a limit, and whether those count in all.
        self.truth.rule = choose.choice(
            [None, None, None, (10 * MINUTE, False), (30 * MINUTE, False), (HOUR, True)]
        )
        self._twins = choose.random() < 0.5  # whether the second channel is compared with the first
        self._deploys = choose.random() < 0.5
        self._in_use = self.laptops[-1]
        self.story = []
        self.moments = []  # when each thing in the story happened
        self.quiet_spells = []
        self._room, self._shift = NORMAL, 0.0
        self._failed_at = {name: set() for name in _SENSORS}
        self._dead = set()
        self._confused = False
        self._references_used = set()

    @contextlib.contextmanager
    def lived(self):
        choose = self.random
        wiring = {chip: {"senses": chip} for chip in ("sht4x", "tmp117")}
        wiring |= {"ds3231": {}} if self.truth.has_chip else {}
        factory = {"window": 60, "channels": [{"name": "factory", "sensor": "tmp117", "period": 10}]}
        options = {"wiring": wiring, "ppm": choose.uniform(-40, 40), "firmware": compiled_firmware()}
        options["board"] = {"default": factory | {"clock": self._clock()}}
        with Simulator(self.folder / "node", seed=self.seed, speed=0, start=START, **options) as self.sim:
            self._set_room(NORMAL)
            self._note_boot()
            self.sim.run_for(choose.uniform(1, 200))
            self._tell(f"{'with' if self.truth.has_chip else 'no'} DS3231, windows of {self.window} s")
            self._tell(f"alarms after {self.truth.rule}")
            self._configure()
            if self._deploys:
                self._deploy(choose.uniform(0, 40 * MINUTE))
                self.truth.deployed = self.truth.off_site[0][1]
            for _ in range(choose.randint(6, 14)):
                (act,) = choose.choices(list(ACTS), [weights[self.calm] for weights in ACTS.values()])
                getattr(self, act)()
                self.sim.run_for(choose.choice([5, 90, 400]))
            self.sim.run_for(self.window)
            for laptop in reversed(self.laptops):
                if laptop is self.laptops[0] or not laptop.db.exists() or choose.random() < 0.5:
                    self.sync(laptop)
            for laptop in self.laptops[1:]:
                self.merge(laptop, self.laptops[0])
            for laptop in self.laptops[1:]:
                self.merge(self.laptops[0], laptop)
            yield self

    # The acts.

    def quiet(self):
        if self._room != NORMAL and self.random.random() < 0.7:
            self._tell("the room is mended")
            self._set_room(NORMAL, over=self.random.choice([0, 10 * MINUTE]))
        seconds = self.random.uniform(10 * MINUTE, 80 * MINUTE) + 2 * self.window
        self._tell(f"nothing happens for {length(seconds)}")
        self.quiet_spells.append((self.sim.now(), self.sim.now() + seconds))
        self.sim.run_for(seconds)

    def door(self):
        before, peak = self._room, self.random.uniform(7, 14)
        seconds = self.random.uniform(20, 10 * MINUTE)
        self._tell(f"a door lets the room reach {peak:.1f} °C for {length(seconds)}")
        self._set_room(peak, over=self.random.choice([0, 60]))
        self.sim.run_for(seconds)
        self._set_room(before, over=self.random.choice([0, 120]))

    def room_fails(self):
        value = self.random.choice([15, 15, 9, -1])
        self._tell(f"the room fails, and stays at {value} °C")
        self._set_room(value)
        self.sim.run_for(self.random.uniform(0, 40 * MINUTE))

    def room_drifts(self):
        value, seconds = self.random.uniform(1, 10), self.random.uniform(20 * MINUTE, 90 * MINUTE)
        self._tell(f"the room drifts to {value:.1f} °C in {length(seconds)}")
        self._set_room(value, over=seconds)

    def calibration(self):
        correction = self.random.choice([None, None, "line", "table", "offset"])
        short = self.random.random() < 0.35
        name, others = self._usable_channel()
        reference = None
        if name == "air" and others and not self._failed_at[others[0]] and self.random.random() < 0.4:
            reference = others[0]
        references = [0, 5, 10] if reference else [-1, 5, 11]
        plan = Plan(
            name,
            references,
            0.05,
            reference,
            repeats=3,
            samples=2,
            settle=0,
            short=short,
            correction=correction,
        )
        self._run("calibration", plan, self.random.choice([0, 0, 0, 0, 20, 20, 120, 120, 17 * MINUTE]), 0)

    def check(self):
        name, _ = self._usable_channel()
        plan = Plan(name, [self.random.choice([1, 5, 9])], 0.04, samples=10, settle=0)
        wrong_by = 0.9 if not self.calm and self.random.random() < 0.2 else 0
        self._run("check", plan, self.random.choice([0, 0, 60, 20 * MINUTE]), wrong_by)

    def certificate(self):
        """A true one, from before any knock."""
        name, _ = self._usable_channel()
        if name == "air" and self._shift:
            return
        laptop = self._laptop()
        self._tell(f"{laptop} enters a certificate for '{name}'")
        table = CalibrationTable([Point(1, "up", at, at) for at in (-5, 0, 5, 10, 15)])
        with self._plugged_in(laptop) as node:
            self._close_open_runs(taken_over=True)
            import_calibration(
                node, Imported(name, table, reference_u=0.05, corrected=False, correction="table")
            )

    def mistake(self):
        """A run against a wrong standard. It is voided after a while, in which anything may happen."""
        choose = self.random
        name, _ = self._usable_channel()
        if (
            self._failed_at[name]
            or (name == "air" and self._shift)
            or (self.truth.bench[name][-1:] and self.truth.bench[name][-1][1] > self.sim.now())
        ):
            return
        self._confuse_twins()
        laptop, kind = self._laptop(), choose.choice(["check", "calibration"])
        self._tell(f"{laptop} leads a {kind} of '{name}' with a standard 0.9 °C off")
        references = [5] if kind == "check" else [-1, 5, 11]
        plan = Plan(
            name,
            references,
            0.04,
            samples=10,
            settle=0,
            short=True,
            correction=choose.choice(["line", "table"]),
        )
        with self._plugged_in(laptop) as node:
            self._close_open_runs(taken_over=True)
            began = self.sim.now()
            technician = Technician(self, [_SENSORS[name]], 5, choose.choice([-0.9, 0.9]), math.inf, None)
            finished = (runs.check if kind == "check" else runs.calibrate)(node, plan, technician)
            node_id = node.id
        self.truth.bench[name].append([began, self.sim.now(), True])
        self.sim.run_for(5)
        getattr(self, choose.choice(["quiet", "door", "room_fails"]))()
        with self._plugged_in(laptop) as node, open_database(laptop.db, create=True) as database:
            sync(node, database, now=lambda: self.sim.now() + laptop.clock_error)
            self._tell(f"{laptop} voids it")
            run = database.run_at(node_id, finished.log, finished.seq)
            void(database, run, "wrong standard", "somebody", self.sim.now() + laptop.clock_error)
        self.sync(laptop)

    def sensor_fault(self):
        chip, kind = self.random.choice([("sht4x", "absent"), ("sht4x", "crc"), ("tmp117", "absent")])
        if chip not in self._dead:
            seconds = self.random.uniform(5, 30 * MINUTE)
            self._tell(f"the {chip} has the fault '{kind}' for {length(seconds)}")
            with self._unseen([name for name in _SENSORS if _SENSORS[name] == chip]):
                self.sim.fault(chip, kind)
                self.sim.run_for(seconds)
                self.sim.fault(chip, None)

    def sensor_dies(self):
        """For good. Somebody may just then give its channel limits."""
        self._tell("the tmp117 dies")
        self.sim.fault("tmp117", "absent")
        self._dead.add("tmp117")
        for name in ("shelf", "rack"):
            self.truth.blind[name].append([self.sim.now(), math.inf])
        if self.channels.get("shelf", ()) is None:
            self.channels["shelf"] = (2, 8)
            self._configure()

    def sensor_shifts(self):
        if not self._shift:
            self._confuse_twins()
            self._shift = self.random.choice([-1.6, 1.6])
            self._tell(f"a knock makes 'air' read {self._shift:+} °C off")
            self.truth.shifted["air"].append([self.sim.now(), math.inf])
            self.return_sensors()

    def sensor_lies(self):
        """One of two twins freezes, jumps or drifts, for long enough to be noticed, and is then mended."""
        choose, truth = self.random, self.truth
        busy = any(runs and runs[-1][1] > self.sim.now() for runs in truth.bench.values())
        if (
            not self._twins
            or len(self.channels) < 2
            or self._dead
            or busy
            or self._confused
            or any(truth.doubted.values())
        ):
            return
        name, kind = choose.choice(list(self.channels)), choose.choice(["frozen", "jumps", "drifts"])
        self._tell(f"the sensor of '{name}' lies: {kind}")
        self._set_room(NORMAL)
        self.sim.run_for(2 * self.window)
        began, over, size = self.sim.now(), 4 * self.window * (kind != "jumps"), choose.choice([-2, 2])
        if kind == "frozen":
            self.sim.fault(_SENSORS[name], "frozen")
            self._set_room(NORMAL + size, over)
        else:
            self.sim.shift(_SENSORS[name], size, over=over)
            self.sim.run_for(over)
        self.sim.run_for(10 * self.window)
        truth.unfit[name].append([began + over + self.window, self.sim.now()])
        truth.shifted[name].append([began, self.sim.now()])
        self.sim.fault(_SENSORS[name], None)
        self.sim.shift(_SENSORS[name], 0)
        self._set_room(NORMAL)
        self.sim.run_for(7 * self.window)
        truth.quarrels.append([began - self.window, self.sim.now()])

    def _confuse_twins(self):
        """One of them reads wrongly, perhaps for good, and they may not have agreed for a long time."""
        self._confused = True
        if self._twins:
            self.truth.quarrels.append([-math.inf, math.inf])

    def new_limits(self):
        self.channels[self.random.choice(list(self.channels))] = self.random.choice(
            [(2, 8), (0, 9), (2, 18), (4, 7)]
        )
        self._configure()

    def new_channels(self):
        """The second channel comes, goes or gets another name."""
        old = next((name for name in self.channels if name != "air"), None)
        new = self.random.choice([name for name in ("shelf", "rack", None) if name != old])
        if old:
            del self.channels[old]
            self._failed_at[old].clear()
            self._end(self.truth.unfit[old])
        if new:
            self.channels[new] = self.random.choice([(2, 8), (2, 8), None])
        self._configure()

    def away(self):
        """To a desk that may be as cool as the room."""
        if not self._deploys or any(
            runs and runs[-1][1] > self.sim.now() for runs in self.truth.bench.values()
        ):
            return
        laptop = self._laptop()
        self._tell(f"{laptop} retrieves the sensors")
        with self._plugged_in(laptop) as node:
            retrieve(node, "somebody")
        self._deploy(self.random.choice([2, 5, 15, 50]) * MINUTE)

    def acknowledgement(self):
        laptop = self._laptop()
        self.sync(laptop)
        with open_database(laptop.db) as database:
            node = database.node()
            if any(channel["unacknowledged"] for channel in node.status["channels"]):
                self._tell(f"{laptop} acknowledges the alarms")
                acknowledge(database, node, "seen", "somebody", now=self.sim.now() + laptop.clock_error)
        self.sync(laptop)

    def power_cut(self):
        seconds = self.random.choice([2, 30, 10 * MINUTE, 30 * MINUTE, 50 * MINUTE, 3 * HOUR, 20 * HOUR])
        self._tell(f"no power for {length(seconds)}")
        self._cut(seconds)
        if self.random.random() < 0.6:  # somebody comes to look
            self._in_use = self.random.choice(self.laptops)
            self.sim.run_for(self.random.uniform(0, 20 * MINUTE))
            self.sync(self._in_use)

    def sync(self, laptop=None):
        laptop = laptop or self._laptop()
        self._tell(f"{laptop} syncs")
        with self._plugged_in(laptop) as node, open_database(laptop.db, create=True) as database:
            result = sync(node, database, now=lambda: self.sim.now() + laptop.clock_error)
            status = node.status()
        self._after_sync(laptop, result, status)

    def merge(self, source=None, target=None):
        source, target = (
            source or self.random.choice(self.laptops),
            target or self.random.choice(self.laptops),
        )
        if source is not target and source.db.exists():
            self._tell(f"{source.name} is merged into {target.name}")
            with open_database(target.db, create=True) as database:
                merge(database, source.db)

    # What they are made of.

    def _tell(self, what):
        self.moments.append(self.sim.now())
        seconds = round(self.moments[-1] - START)
        self.story.append(f"{seconds // HOUR:3}:{seconds // 60 % 60:02}:{seconds % 60:02}  {what}")

    def _deploy(self, seconds_on_the_desk):
        choose, laptop, left = self.random, self._laptop(), self.sim.now()
        desk, after = choose.choice([21, 21, NORMAL]), choose.choice([0, 0, 3 * MINUTE])
        for chip in ("sht4x", "tmp117"):
            self.expose(chip, desk)
        self.sim.run_for(seconds_on_the_desk)
        if choose.random() < 0.2:
            self._cut(30)
        self._tell(f"{laptop} deploys them after {length(after)}, from a desk at {desk} °C")
        self.return_sensors()
        with self._plugged_in(laptop) as node:
            deploy(node, "somebody", after=after)
        self.truth.off_site.append([left, self.sim.now() + after])
        self.sim.run_for(after + 3)

    def _laptop(self):
        """Mostly the one that was used last."""
        if self.random.random() < 0.3:
            self._in_use = self.random.choice(self.laptops)
        return self._in_use

    def _clock(self):
        return "ds3231" if self.truth.has_chip else "none"

    def expose(self, chip, value, over=0):
        self.sim.set(chip, value + self._shift * (chip == "sht4x"), over=over)

    def return_sensors(self):
        for chip in ("sht4x", "tmp117"):
            self.expose(chip, self._room)

    def _set_room(self, value, over=0):
        now = self.sim.now()
        self.truth.room += [(now, self._room), (now + over + 1e-3, value)]
        self._room = value
        for chip in ("sht4x", "tmp117"):
            self.expose(chip, value, over)
        self.sim.run_for(over + 0.01)

    def _note_boot(self):
        began = self.sim.look()["booted"]
        self.truth.boots[len(self.truth.boots) + 1] = TrueBoot(began)

    @property
    def _boot(self):
        return self.truth.boots[len(self.truth.boots)]

    @contextlib.contextmanager
    def _unseen(self, names):
        start = self.sim.now()
        yield
        for name in names:
            self.truth.blind[name].append([start, self.sim.now()])

    def _cut(self, seconds):
        with self._unseen(_SENSORS):
            self._boot.ended = self.sim.now()
            self._close_open_runs()
            self.sim.power_cut(seconds)
        self._note_boot()

    def _end(self, intervals):
        for interval in intervals:
            interval[1] = min(interval[1], self.sim.now())

    def _close_open_runs(self, taken_over=False):
        for name, intervals in self.truth.bench.items():
            if taken_over and intervals and intervals[-1][1] > self.sim.now():
                self.truth.blind[name].append([intervals[-1][0], self.sim.now()])
            self._end(intervals)

    @contextlib.contextmanager
    def _plugged_in(self, laptop):
        """Every command that changes anything tells the node the time."""
        with connect(self.sim.port, patience=60) as node:
            node.set_clock(lambda: self.sim.now() + laptop.clock_error)
            self._boot.clocks.append(laptop.clock_error)
            if laptop.clock_error:
                self.truth.wrong_clock_days.add((self.sim.now() + laptop.clock_error) // DAY)
            yield node

    def _configure(self):
        laptop = self._laptop()
        self._tell(f"{laptop} configures {self.channels}")
        tables = []
        for name, limits in self.channels.items():
            table = {"name": name, "sensor": _SENSORS[name], "period": self.period, "mpe": "0.5"}
            if name != "air":
                table |= {"grade": "TMP117"} | ({"compare_with": "air"} if self._twins else {})
            if limits and self.truth.rule:
                seconds, in_all = self.truth.rule
                table["alarms"] = [
                    f"{side} {level} for {seconds}s" + " in all" * in_all
                    for side, level in zip(("below", "above"), limits, strict=True)
                ]
            tables.append(table | dict(zip(("lower", "upper"), limits or (), strict=False)))
        with self._plugged_in(laptop) as node:
            node.configure({"window": self.window, "clock": self._clock(), "channels": tables})
        self._close_open_runs()
        for intervals in self.truth.limits.values():
            self._end(intervals)
        for name, limits in self.channels.items():
            if limits:
                self.truth.limits[name].append([self.sim.now(), math.inf, *limits])

    def _usable_channel(self):
        """One that can be calibrated or checked, and the others that can."""
        names = [name for name in self.channels if _SENSORS[name] not in self._dead]
        name = self.random.choice(names)
        return name, [other for other in names if other != name]

    def _run(self, kind, plan, pace, wrong_by):
        choose, name = self.random, plan.channel
        ending = "stored" if self.calm else choose.choice(_ENDINGS)
        laptop = self._laptop()
        what = (
            f"a {kind} of '{name}' at {plan.references}"
            + ", short" * plan.short
            + f", with a {plan.correction}" * bool(plan.correction)
        )
        what += f", against '{plan.reference_channel}'" * bool(plan.reference_channel)
        what += f", with a standard {wrong_by} °C off" * bool(wrong_by)
        self._tell(f"{laptop} leads {what}, taking {length(pace)} a point: {ending}")
        names = [name, *filter(None, [plan.reference_channel])]
        if (
            self._twins and pace >= 15 * MINUTE
        ):  # the node takes the sensor in the bath to be back at its site
            self.truth.quarrels.append([self.sim.now() - self.window, math.inf])
        stored = ending in ("stored", "cut as it is stored")
        gives_up_at = math.inf if stored else choose.randrange(4 if kind == "calibration" else 2)
        giving_up = GaugeError("stopped") if ending == "stopped" else LinkError("gone")
        technician = Technician(
            self, [_SENSORS[one] for one in names], pace, wrong_by, gives_up_at, giving_up
        )
        with self._plugged_in(laptop) as node:
            if ending == "cut as it is stored":
                self.sim.execute(_CUT_BEFORE_SETTINGS)
            self._close_open_runs(taken_over=True)
            began = self.sim.now()
            try:
                (runs.calibrate if kind == "calibration" else runs.check)(node, plan, technician)
            except GaugeError as error:
                if error is not giving_up and ending != "cut as it is stored":
                    raise
        self.return_sensors()
        now = self.sim.now()
        for one in names:
            end = now + 15 * MINUTE if ending == "terminal closed" else now
            self.truth.bench[one].append([began, end, ending == "stored" or (stored and kind == "check")])
        if stored:
            self._note_result(kind, plan, wrong_by, in_force=ending == "stored")
        elif kind == "check" and gives_up_at:  # its reading was taken
            self._note_result(kind, plan, wrong_by, in_force=False)
        elif gives_up_at > (not plan.short) and name == "air" and self._shift:
            self.truth.doubted[name].append([-math.inf, now])
        if ending == "power cut":
            self._cut(choose.choice([5, 10 * MINUTE]))
        elif ending == "cut as it is stored":
            self._boot.ended = now
            self._note_boot()
            for one in _SENSORS:
                self.truth.blind[one].append([now - 1, now])
        elif ending == "terminal closed" and choose.random() < 0.5:
            self.room_fails()

    def _note_result(self, kind, plan, wrong_by, in_force):
        truth, name, now = self.truth, plan.channel, self.sim.now()
        shifted = name == "air" and truth.shifted[name] and truth.shifted[name][-1][1] == math.inf
        failed = bool(wrong_by)
        if shifted:
            truth.unfit[name].append([truth.shifted[name][-1][0], math.inf])
            failed = True
        elif wrong_by:
            truth.unfit[name].append([now, math.inf])
        if failed:
            truth.doubted[name].append([-math.inf, now + 15 * MINUTE * (not in_force)])
            if name in self._references_used:
                truth.doubted["air"].append([-math.inf, math.inf])
        if plan.reference_channel:
            self._references_used.add(plan.reference_channel)
        if failed and (kind == "check" or not in_force):
            self._failed_at[name].add(plan.references[0] if kind == "check" else None)
        elif in_force and kind == "check":
            self._failed_at[name].discard(plan.references[0])
        elif in_force:
            if plan.short and plan.reference_channel and self._failed_at[name] & {1, 9}:
                # Its measured references may lie just beyond a tenth of the range from the failure.
                truth.quarrels.append([self.sim.now() - self.window, math.inf])
            self._failed_at[name].clear()
            if shifted and plan.correction:
                self._end(truth.shifted[name])
                shifted = False
        if in_force and not (shifted or self._failed_at[name]):
            self._end(truth.unfit[name])
