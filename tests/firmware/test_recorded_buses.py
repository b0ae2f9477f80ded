"""Real chips' replies, from sigrok's captures, through the drivers."""

import json
import os
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from tests.firmware.test_drivers import PATH
from tests.support import ROOT, reference_folder

# The models answer with the recorded bytes in place of their own.
REPLAY = """
import json, sys
from rig import Rig
from node.drivers.ds3231 import DS3231
from sim.chips.ds18b20 import DS18B20
from sim.chips.i2c import I2CChip
from sim.chips.sht3x import SHT3x

def thermometer(reply):
    class Chip(SHT3x):
        def send(self, count):
            return super().send(count) and reply
    rig = Rig()
    rig.attach(Chip(rig.sense, rig.now_us, 0x45, serial=0))
    return rig.read(rig.driver("sht3x", address=0x45))

def probe(rom, reply):
    class Chip(DS18B20):
        def _convert(self):  # the alarm limits, and so the CRC, are those that the driver has written
            self.memory[:2], self.memory[5:] = reply[:2], reply[5:8]
    rig = Rig()
    chip = rig.attach(Chip(rig.sense, rig.now_us))
    chip.rom = rom
    driver = rig.driver("ds18b20")
    from node.drivers.one_wire import _checked
    _checked(reply)
    return rig.read(driver), driver.serial, driver.facts["clone_limit"] is not None

def clock(reply):
    class Chip(I2CChip):
        power_on = lambda self: None
        receive = lambda self, data, stop: True
        send = lambda self, count: reply + bytes(7) + bytes((0x1C, 0x08))
    rig = Rig()
    rig.attach(Chip(rig.now_us, 0x68))
    return DS3231(rig.hardware).read()

cases = json.load(sys.stdin)
print(json.dumps([globals()[sys.argv[1]](*map(bytes.fromhex, case)) for case in cases]))
"""


def replayed(chip, pattern):
    text = (reference_folder("recorded") / "buses" / "decoded.txt").read_text("utf-8")
    cases = [found.groups() for found in re.finditer(pattern, text)]
    result = subprocess.run(
        [sys.executable, "-c", REPLAY, chip],
        input=json.dumps(cases),
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, PATH))},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_an_sht31():
    values = replayed("thermometer", r"45r ((?:\w\w ?){6})!")
    assert (len(values), round(values[0], 2), round(values[-1], 2)) == (12, 25.84, 26.24)


def test_three_ds18b20s_of_which_two_are_clones():
    readings = replayed("probe", r"55 ((?:\w\w ){8})BE ((?:\w\w ?){9})")
    assert {tuple(one) for one in readings} == {
        (0x182 / 16, "28ee94f72716018d", True),
        (0x181 / 16, "28ee875425160233", True),
        (0x1AC / 16, "289bcfc80000003f", False),
        (0x198 / 16, "289bcfc80000003f", False),
    }


def test_a_ds3231():
    times = [datetime(2020, 9, 7, *clock, tzinfo=UTC).timestamp() for clock in ((14, 5, 53), (13, 56, 0))]
    assert replayed("clock", r"68r ((?:\w\w ?){7})!") == pytest.approx(times, abs=0)
