"""A board at its raw REPL, with real littlefs, for the MicroPython unix port. It talks on stdin and stdout.

Its argument is JSON: the flash's folder, what the board says it is, and the flash operation to cut at.
"""

import io
import json
import os
import sys

import vfs

from boards.sim.flash import PAGE, Flash

SETTINGS = json.loads(sys.argv[1])
BANNER = b"raw REPL; CTRL-B to exit\r\n>"
read, write = sys.stdin.buffer.read, sys.stdout.buffer.write


class Stub:
    """Keeps its keywords, and does nothing for any other method."""

    def __init__(self, real=None, **members):
        self.real = real
        for name, member in members.items():
            setattr(self, name, member)

    def __getattr__(self, name):
        return getattr(self.real, name) if self.real else lambda *arguments: None


def start():
    flash = Flash(SETTINGS["folder"], counters, 1, Stub(), sys.exit)
    try:
        filesystem = vfs.VfsLfs2(flash, progsize=PAGE)
    except OSError:
        vfs.VfsLfs2.mkfs(flash, progsize=PAGE)
        filesystem = vfs.VfsLfs2(flash, progsize=PAGE)
    vfs.umount("/")
    vfs.mount(filesystem, "/")
    os.chdir("/")
    sys.path[:] = [""]
    made = []

    def make(**keywords):
        made.append(keywords)
        return Stub()

    identity = bytes.fromhex(SETTINGS["node"])
    implementation = Stub(name=SETTINGS["name"], version=tuple(SETTINGS["version"]), _mpy=SETTINGS["mpy"])
    sys.modules["machine"] = Stub(WDT=make, Timer=make, made=made, reset=sys.exit, unique_id=lambda: identity)
    sys.modules["_onewire"] = Stub()
    sys.modules["os"] = Stub(os, uname=lambda: Stub(machine=SETTINGS["machine"]))
    sys.modules["sys"] = Stub(sys, platform=SETTINGS["platform"], implementation=implementation)


def execute(code, names):
    error = io.StringIO()
    try:
        exec(code, names)
    except Exception as exception:
        sys.print_exception(exception, error)
    write(b"\x04" + error.getvalue().encode() + b"\x04>")


def serve():
    names = {}
    while byte := read(1):
        if byte == b"\x01":
            write(BANNER)
        elif byte == b"\x04":
            write(b"soft reboot\r\n" + BANNER)
        elif byte == b"\x05":  # raw paste, with a window that no command fills
            read(2)
            write(b"R\x01\xff\xff")
            code = bytearray()
            while (byte := read(1)) not in (b"\x04", b""):
                code += byte
            write(b"\x04")
            execute(code.decode(), names)


counters = {"operations": 0, "cuts": [SETTINGS["cut"]]}
start()
serve()
