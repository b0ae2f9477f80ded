"""Running a few lines in place of the firmware, to see how the simulated board behaves beneath it."""

import contextlib
import socket
import textwrap

from gaugenode.device.simulator import Simulator
from gaugenode.errors import GaugeError
from tests.support import unavailable

START = 1_800_000_000
PROFILE = "rp2"  # tests/firmware/conftest.py sets each in turn
_HEAD = """
import builtins, machine, micropython, os, select, sys, time
seen = builtins.seen = []
def idle(ms=-1):
    select.poll().ipoll(ms)
"""


def simulator(directory, interpreter="micropython", **settings):
    # A loaded machine must not pass for a hang.
    settings = {"speed": 0, "start": START, "hang_seconds": 120, "profile": PROFILE, **settings}
    try:
        return Simulator(directory, interpreter=interpreter, **settings)
    except GaugeError as error:
        if "not installed" in str(error):
            unavailable("MicroPython")
        raise


def board(tmp_path, program="", **settings):
    """A simulator whose main.py is `program`, which may leave things in the list `seen`."""
    firmware = tmp_path / "firmware"
    firmware.mkdir(exist_ok=True, parents=True)
    (firmware / "main.py").write_text(_HEAD + textwrap.dedent(program) + "\nidle()\n")
    return simulator(tmp_path / "node", firmware=firmware, **settings)


def seen(sim):
    assert sim.prompt is None
    return sim.execute("result = seen")


@contextlib.contextmanager
def plugged_in(sim):
    with socket.create_connection(("127.0.0.1", int(sim.port.rpartition(":")[2])), timeout=60) as link:
        sim.look()  # by the end of which the board knows of its host
        yield link


def receive(link, count):
    with link.makefile("rb", buffering=0) as file:
        data = b""
        while len(data) < count and (part := file.read(count - len(data))):
            data += part
    return data
