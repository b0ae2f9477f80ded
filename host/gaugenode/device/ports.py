"""Finding, opening and closing serial ports."""

import contextlib
import errno
import os
import socket
from typing import cast

import serial
from serial.urlhandler import protocol_socket

from gaugenode.errors import LinkError, PortBusyError

# Raspberry Pi, Espressif, MicroPython, and the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI.
_VENDORS = {0x2E8A, 0x303A, 0xF055, 0x10C4, 0x1A86, 0x0403}
_WINDOWS = os.name == "nt"
_READ_SLICE = 0.05
_WRITE_TIMEOUT = 3


def candidates() -> list[str]:
    """The USB ports that may have a board on them."""
    from serial.tools import list_ports

    return sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)


class _SocketPort(protocol_socket.Serial):
    """pyserial's own sleeps 0.3 s on closing, delays small writes, and never counts more than one byte."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self.is_open:
            self._socket.close()
            self.is_open = False

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(16384, socket.MSG_PEEK))
        except BlockingIOError:
            return 0


def open_port(name: str) -> serial.Serial:
    """Open a port name or pyserial URL for this process alone, without resetting an ESP32.

    An ESP32 resets whenever RTS is asserted and DTR is not, so DTR is first on and last off.
    """
    try:
        port: serial.Serial
        if name.startswith("socket://"):
            port = cast("serial.Serial", _SocketPort())
            port.port = name
        else:
            port = serial.serial_for_url(name, do_not_open=True, baudrate=115200, exclusive=True)
        port.timeout, port.write_timeout = _READ_SLICE, _WRITE_TIMEOUT
        if _WINDOWS:  # its drivers raise the two lines in an order of their own
            port.rts = port.dtr = False
        port.open()
    except (OSError, ValueError) as error:
        raise _why_not(name, error) from error
    with contextlib.suppress(OSError):  # a pseudo-terminal has no such lines
        port.dtr = True
        port.rts = True
    return port


def close_port(port: serial.Serial) -> None:
    with contextlib.suppress(OSError):
        port.rts = False
        port.dtr = False
    with contextlib.suppress(OSError):
        port.close()


def _why_not(name: str, error: Exception) -> LinkError:
    code = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):  # the latter is Windows
        return PortBusyError(
            f"{name} is busy; close the program that has it open (Thonny, a terminal, another gaugenode)"
        )
    if code in (errno.EACCES, errno.EPERM):
        return LinkError(
            f"you may not open {name}; on Linux, join the group that owns it (often dialout) and log in again"
        )
    if code == errno.ECONNREFUSED:
        return LinkError(f"nothing listens at {name}; start `gaugenode sim` and use the port that it prints")
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return LinkError(f"there is no port {name}; check the cable, and see `gaugenode ports`")
    return LinkError(f"{name} cannot be opened as a serial port ({error}); see `gaugenode ports`")
