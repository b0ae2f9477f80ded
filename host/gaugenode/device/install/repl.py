"""MicroPython's raw REPL, through mpremote, on a board whose watchdog may be running."""

import base64
import contextlib
import io
import struct
from collections.abc import Iterator
from typing import Any

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from gaugenode.device import ports
from gaugenode.errors import LinkError, NodeError

_ATTEMPTS = 3
_CHUNK = 4096
_LONGEST_ANSWER = 65536  # bytes, so that a device which never stops talking is given up
ABANDONED_AFTER = 300  # seconds

# No call stops a watchdog. An ESP32's takes a long timeout; an RP2's takes 8 s at most, so a timer feeds it
# for that long. Either way the board restarts if the computer goes away.
_HOLD_WATCHDOG = f"""
import binascii, machine, os, sys
if sys.platform == 'esp32':
    _hold = machine.WDT(timeout={ABANDONED_AFTER * 1000}).feed
elif sys.platform == 'rp2':
    _watchdog = machine.WDT(timeout=8000)
    def _hold():
        global _left
        _left = {ABANDONED_AFTER}
    def _feed(timer):
        global _left
        _left -= 1
        if _left > 0:
            _watchdog.feed()
    _hold()
    _timer = machine.Timer(period=1000, callback=_feed)
else:
    def _hold():
        pass
"""


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's, on a port that is already open: its own way of opening one can reset an ESP32."""

    def __init__(self, port: serial.Serial) -> None:
        self.serial = port
        self.in_raw_repl = self.mounted = self.is_pty = False
        self.use_raw_paste = True
        self.fell_silent = False

    def read_until(self, _count: int, ending: bytes, **_timeouts: Any) -> bytes:
        """Waits until the port has been silent for its timeout, where mpremote's own naps for 10 ms at
        a time."""
        data = b""
        while not data.endswith(ending):
            byte = self.serial.read(1)
            self.fell_silent = not byte
            if not byte or len(data) > _LONGEST_ANSWER:
                break
            data += byte
        return data


class Repl:
    def __init__(self, port: serial.Serial, name: str, patience: float) -> None:
        self._port, self._name, self._patience = port, name, patience
        self._transport = _Transport(port)

    def break_in(self) -> None:
        """Stop whatever runs. A node takes Ctrl-C only once its port is quiet, hence several attempts."""
        self._port.timeout = self._patience / 2
        for _ in range(_ATTEMPTS):
            # mpremote prints what it read when it fails.
            with self._link(), contextlib.suppress(TransportError), contextlib.redirect_stdout(io.StringIO()):
                self._transport.enter_raw_repl()
                self._port.timeout = 4 * self._patience
                return
        raise LinkError(
            f"no MicroPython answers on {self._name}; put MicroPython from micropython.org on the board,"
            " or choose another port with --port"
        )

    def hold_watchdog(self) -> None:
        self.run(_HOLD_WATCHDOG)

    def run(self, code: str) -> str:
        """Returns what the code printed."""
        with self._link():
            return str(self._transport.exec(code).decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        with self._link():
            return self._transport.eval(f"({expression})")

    def write(self, path: str, data: bytes) -> None:
        """In Base64, which is half as long as the literals of mpremote's `fs cp`."""
        for start in range(0, len(data) or 1, _CHUNK):
            self.run(
                f"_hold()\nwith open({path!r}, {'ab' if start else 'wb'!r}) as _file:\n"
                f" _file.write(binascii.a2b_base64({base64.b64encode(data[start : start + _CHUNK])!r}))\n"
                " _file.flush()"  # closing alone would hide a full disk
            )

    def restart(self) -> None:
        """A hard reset, since leaving the raw REPL would not start main.py. A USB port vanishes with it."""
        self._port.timeout = self._patience
        with contextlib.suppress(LinkError), self._link():
            self._transport.exec_raw_no_follow("import machine, time; time.sleep_ms(100); machine.reset()")

    @contextlib.contextmanager
    def _link(self) -> Iterator[None]:
        try:
            yield
        except TransportExecError as error:
            reason = error.error_output.strip().splitlines()[-1]
            raise NodeError(f"the board failed with {reason}; run `gaugenode install` again") from error
        except (TransportError, OSError, struct.error, SyntaxError, ValueError) as error:
            if self._transport.fell_silent:
                raise LinkError(
                    f"the board on {self._name} gave no answer in {self._port.timeout:g} s;"
                    " run `gaugenode install`"
                    " again, on a slow link with a larger GAUGENODE_TIMEOUT"
                ) from error
            raise LinkError(
                f"the link to {self._name} broke; check the cable and run `gaugenode install` again"
            ) from error


@contextlib.contextmanager
def open_repl(name: str, patience: float) -> Iterator[Repl]:
    """The board's raw REPL. However the work there ends, the board is restarted."""
    port = ports.open_port(name)
    try:
        repl = Repl(port, name, patience)
        repl.break_in()
        try:
            yield repl
        except LinkError:
            raise
        except BaseException:
            repl.restart()
            raise
        repl.restart()
    finally:
        ports.close_port(port)
