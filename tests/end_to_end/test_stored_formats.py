"""What users stored with an earlier format opens whole.

`tests/fixtures` has a flash image and a database of each format version, both from `story`. They are
never made again: for a new version, add a pair with `python -m tests.end_to_end.test_stored_formats N`.
"""

import gzip
import sys
import tempfile
from pathlib import Path

import pytest

from gaugenode.calibration.plan import Plan
from gaugenode.demo import BenchOperator
from gaugenode.device import runs
from gaugenode.device.client import connect
from gaugenode.device.simulator import Simulator
from gaugenode.store.database import open_database
from tests.end_to_end.nodes import GAUGE, THERMOMETER, stored_windows, synced
from tests.support import ROOT, gaugenode, gaugenode_json

FIXTURES = ROOT / "tests" / "fixtures"
VERSIONS = [1]
CONFIG = {"name": "Kühlraum", "clock": "ds3231", "channels": [GAUGE | {"mpe": "0.5"}, THERMOMETER]}
START = 1_798_761_600  # 2027-01-01
BOARD = {"flash_kib": 256, "log_kib": 128, "speed": 0}


def story(sim, db):
    """A corrected calibration and a check; then, after a power cut, ten minutes each at 20 mm, at 35 mm
    and with the gauge unplugged."""
    with connect(sim.port) as node:
        node.configure(CONFIG)
        operator = BenchOperator(sim, "displacement")
        runs.calibrate(node, Plan("displacement", [0, 20, 40], 0.005, correct=True), operator)
        runs.check(node, Plan("displacement", [20], 0.005), operator)
    sim.run_for(120)
    sim.power_cut()
    sim.run_for(599.5)
    sim.set("displacement", 35)
    sim.run_for(600)
    sim.fault("laser", "stuck-low")
    sim.run_for(602)
    synced(sim, db)


def unpacked(name, target):
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(gzip.decompress((FIXTURES / name).read_bytes()))
    return target


def assert_tells_the_story(db):
    windows = [window for window in stored_windows(db, "displacement") if window.boot == 2]
    assert [window.verdict for window in windows] == ["pass"] * 10 + ["fail"] * 10 + ["no-data"] * 10
    for window, truth in zip(windows, [20] * 10 + [35] * 10, strict=False):
        assert abs(window.value - truth) < window.U < 0.5
        assert START < window.end.time < START + 7200
        assert window.agrees
    with open_database(db) as database:
        assert (database.node().name, database.node().lost) == ("Kühlraum", 0)
        assert [(run.kind, len(run.points), run.adjusted) for run in database.runs()] == [
            ("calibration", 45, True),
            ("check", 1, False),
        ]
    assert gaugenode_json("runs", "--db", db)["runs"][0]["agrees"]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_database_opens_whole(version, tmp_path):
    db = unpacked(f"database-{version}.db.gz", tmp_path / "old.db")
    assert_tells_the_story(db)
    assert gaugenode("merge", db, "--db", tmp_path / "new.db").exit_code == 0
    assert_tells_the_story(tmp_path / "new.db")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_flash_boots_with_its_configuration_calibration_and_log(version, tmp_path):
    unpacked(f"flash-{version}.bin.gz", tmp_path / "node" / "flash.bin")
    old = unpacked(f"database-{version}.db.gz", tmp_path / "old.db")
    with Simulator(tmp_path / "node", start=START + 86400, **BOARD) as sim:
        sim.run_for(61)
        with connect(sim.port) as node:
            assert node.configuration() == CONFIG
            assert node.status().channels[0].state == "ok"
        assert synced(sim, tmp_path / "new.db").damaged == 0
        assert synced(sim, old).new == 2
    assert_tells_the_story(tmp_path / "new.db")
    assert len(stored_windows(old)) == len(stored_windows(tmp_path / "new.db"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with Simulator(folder, start=START, **BOARD) as simulator:
            story(simulator, Path(folder, "database.db"))
        for stem, suffix in (("flash", "bin"), ("database", "db")):
            with (FIXTURES / f"{stem}-{sys.argv[1]}.{suffix}.gz").open("xb") as file:
                file.write(gzip.compress(Path(folder, f"{stem}.{suffix}").read_bytes(), mtime=0))
