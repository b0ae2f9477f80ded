"""Starting an emulated Pico."""

import contextlib
import multiprocessing
import os
import sys
from pathlib import Path

from gaugenode import bundle
from gaugenode.device.install import firmware
from gaugenode.device.install.repl import open_repl

NO_IMAGE = "GAUGENODE_PICO_UF2 is not set to a MicroPython image for the Pico (from micropython.org)"
PATIENCE = 120  # seconds for a reply: the emulator is many times slower than the chip


def image():
    name = os.environ.get("GAUGENODE_PICO_UF2")
    return Path(name) if name else None


class Pico:
    """Passes each call on to the `board.Board` in the emulator's process."""

    def __init__(self, pipe):
        self._pipe = pipe

    def __getattr__(self, name):
        def call(*arguments):
            self._pipe.send((name, arguments))
            return self._pipe.recv()

        return call


def _serve(pipe, uf2, filesystem):
    from tests.pico.rebuild import FOLDER

    sys.path.insert(0, str(FOLDER))
    from tests.pico.board import Board

    Board(uf2, filesystem).serve(pipe)


@contextlib.contextmanager
def emulated_pico(filesystem=None):
    """A Pico that has just been plugged in, blank or with the `filesystem` of an earlier one."""
    if not image().is_file():
        raise FileNotFoundError(f"GAUGENODE_PICO_UF2 names {image()}, which is not a file")
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, image(), filesystem), daemon=True)
    process.start()
    theirs.close()
    try:
        yield Pico(ours)
    finally:
        process.kill()
        process.join()
        ours.close()


@contextlib.contextmanager
def repl_with(pico, *scripts):
    """The raw REPL of a blank `pico`, once all of gaugecore and these source files are compiled onto it."""
    modules = firmware.modules_of(bundle.CORE) | {script.name: script for script in scripts}
    with open_repl(pico.port(), PATIENCE) as repl:
        repl.hold_watchdog()
        for folder in sorted(firmware.folders(modules)):
            repl.run(f"os.mkdir({folder!r})")
        for path, data in firmware.compiled(modules).items():
            repl.write(path, data)
        yield repl
