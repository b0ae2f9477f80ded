"""The boards' descriptions, and the configurations that ship with them."""

import json
import os
import re
import subprocess
import sys
import tomllib

import pytest

from tests.support import EXAMPLES, ROOT

# The filesystems that MicroPython's ports/*/boards and partition tables give, in KiB.
FILESYSTEM_KIB = {
    "pico": 1408,
    "pico_w": 848,
    "pico2": 3072,
    "pico2_w": 2560,
    "esp32": 2048,
    "esp32_s3": 2048,
}
BUILD = """
import json, sys
from rig import Rig
from gaugecore.config import Config

for table in json.load(sys.stdin):
    rig = Rig(sys.argv[1])
    built = [(channel, rig.driver(channel["sensor"], **keys)) for channel, keys in Config(table).channels]
    assert all(channel["period_ms"] >= driver.minimum_period_ms for channel, driver in built), table
"""


def load(name):
    return json.loads((ROOT / "boards" / name / "board.json").read_text(encoding="utf-8"))


def default_pins(board):
    buses = [pin for bus in board["i2c"] for pin in bus.values()]
    spi = [board["spi"][signal] for signal in ("sck", "mosi", "miso", "cs")]
    return [*buses, *spi, board["onewire"], *board["gauge"].values(), *board["adc"]["pins"]]


@pytest.mark.parametrize("name", FILESYSTEM_KIB)
def test_a_board_leaves_room_and_no_pin_has_two_jobs(name):
    board = load(name)
    assert (board["name"], board["simulated"]) == (name, False)
    assert FILESYSTEM_KIB[name] - board["log_kib"] >= 300
    pins = default_pins(board)
    assert len(set(pins)) == len(pins)
    assert board["led"] not in pins + board["pins"]


@pytest.mark.parametrize("name", FILESYSTEM_KIB)
def test_the_wiring_table_is_the_boards(name):
    page = (ROOT / "boards" / name / "README.md").read_text(encoding="utf-8")
    other = re.search(r"\((.*README.md)#wiring", page)
    wiring = (ROOT / "boards" / name / other[1]).read_text(encoding="utf-8") if other else page
    cells = re.findall(r"^\|[^|]+\| ([\d, ]+) \|", wiring, re.MULTILINE)
    assert [int(pin) for cell in cells for pin in cell.split(",")] == default_pins(load(name))
    assert f"{load(name)['log_kib']} KiB of a filesystem of {FILESYSTEM_KIB[name]} KiB" in page


@pytest.mark.parametrize("name", [*FILESYSTEM_KIB, "sim"])
def test_the_default_and_every_example_configuration_suit_the_board(name):
    tables = [
        tomllib.loads(file.read_text(encoding="utf-8"), parse_float=str)
        for file in EXAMPLES.glob("node-*.toml")
    ]
    assert tables
    for table in tables:
        table["channels"] = [{"name": channel, **keys} for channel, keys in table["channels"].items()]
    result = subprocess.run(
        [sys.executable, "-c", BUILD, name],
        input=json.dumps([load(name)["default"], *tables]),
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(["firmware", "boards", "tests/firmware/drivers"])},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
