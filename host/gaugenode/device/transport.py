"""Requests and replies over a port that may drop, flip or double bytes."""

import binascii
import os
import random
import time
from collections.abc import Callable, Iterator
from typing import Any

import serial

from gaugecore.wire import frames
from gaugenode.errors import GaugeError, LinkError, NodeError, PortBusyError

Message = dict[str, Any]

_FIRST_RESEND = 0.3
_LONGEST_LINE = 65536
_STAGE_BYTES = 128


def default_patience() -> float:
    """Seconds to wait for a reply."""
    try:
        return float(os.environ.get("GAUGENODE_TIMEOUT", 5))
    except ValueError:
        raise GaugeError("GAUGENODE_TIMEOUT must be a number of seconds") from None


class Transport:
    def __init__(self, port: serial.Serial, name: str, patience: float) -> None:
        self.port = port
        self.name = name
        self.bytes_moved = 0
        self.protocol = frames.PROTOCOL  # or the node's, once it has answered in an older one
        self._patience = patience
        self._number = random.getrandbits(32)
        self._partial = b""
        self._heard = b""
        self._has_answered = False

    def request(self, message: Message, data: bytes = b"") -> frames.Frame:
        """Send until answered. The node knows a repeated request, and does not carry it out twice."""
        if len(frames.encode(frames.REQUEST, 0, message, data)) > frames.LONGEST_REQUEST:
            text = frames.pack_json(message)
            if len(text) > frames.LONGEST_STAGED:
                raise GaugeError(
                    f"this is more than the {frames.LONGEST_STAGED} bytes that a node takes at once"
                )
            for offset in range(0, len(text), _STAGE_BYTES):
                self.request({"op": "stage", "offset": offset}, text[offset : offset + _STAGE_BYTES])
            message = {"op": "staged", "crc": binascii.crc32(text)}
        number = self._next_number()
        return self._exchange(lambda _: (number, message, data))

    def request_afresh(self, build: Callable[[int], Message]) -> frames.Frame:
        """For a request that is safe to repeat: `build(attempt)` words each attempt anew."""
        return self._exchange(lambda attempt: (self._next_number(), build(attempt), b""))

    def _next_number(self) -> int:
        self._number = (self._number + 1) & 0xFFFFFFFF
        return self._number

    def _exchange(self, build: Callable[[int], tuple[int, Message, bytes]]) -> frames.Frame:
        deadline = time.monotonic() + self._patience
        numbers: list[int] = []
        silence = _FIRST_RESEND * self._patience / 5
        self._heard = b""
        try:
            while time.monotonic() < deadline:
                number, message, data = build(len(numbers))
                numbers.append(number)
                line = b"\r\n" + frames.encode(frames.REQUEST, number, message, data, self.protocol) + b"\r\n"
                self.port.write(line)
                self.bytes_moved += len(line)
                for line in self._lines(silence, deadline):
                    reply = frames.decode(frames.REPLY, line)
                    if reply and reply.number in numbers and reply.version < self.protocol:
                        self.protocol = reply.version  # it has refused the request, so ask again
                        break
                    if reply and reply.number in numbers:
                        return self._accept(reply)
                    if not reply and self._has_answered and line.startswith(frames.MARKER):
                        break  # the reply came damaged, so there is no use in waiting
                else:
                    silence = min(1.5 * silence, self._patience / 4)
        except serial.SerialTimeoutException:
            pass
        except OSError as error:
            if self._has_answered:
                raise LinkError(f"the link to {self.name} broke; check the cable and try again") from error
            raise PortBusyError(
                f"{self.name} closed at once; it is busy with another program, or gone"
            ) from error
        raise LinkError(self._diagnosis())

    def _lines(self, silence: float, deadline: float) -> Iterator[bytes]:
        quiet_at = time.monotonic() + silence
        while True:
            while (end := self._partial.find(b"\n")) >= 0:
                line, self._partial = self._partial[:end].strip(), self._partial[end + 1 :].lstrip(b"\n")
                if line:
                    yield line
            if time.monotonic() >= min(quiet_at, deadline):
                return
            if chunk := self.port.read(max(1, self.port.in_waiting)):
                self.bytes_moved += len(chunk)
                self._heard = (self._heard + chunk)[-400:]
                self._partial = (self._partial + chunk.replace(b"\r", b"\n"))[-_LONGEST_LINE:]
                if frames.MARKER in self._partial:  # a long reply is on its way over a slow port
                    quiet_at = time.monotonic() + silence

    def _accept(self, reply: frames.Frame) -> frames.Frame:
        self._has_answered = True
        if reply.version > frames.PROTOCOL:
            raise LinkError(
                f"the node speaks protocol {reply.version}, and this gaugenode {frames.PROTOCOL};"
                " upgrade gaugenode"
            )
        if "error" in reply.message:
            raise NodeError(str(reply.message["error"]))
        return reply

    def _diagnosis(self) -> str:
        if b">>>" in self._heard:
            return (
                f"{self.name} has MicroPython at its prompt, and no logger running;"
                " reset the board, or run `gaugenode install`"
            )
        if self._has_answered:
            return f"the node on {self.name} stopped answering; check its cable and power, and try again"
        if self._heard:
            return f"the device on {self.name} is not a gaugenode; choose another port (`gaugenode ports`)"
        return f"nothing answers on {self.name}; check the port and the power, or run `gaugenode install`"
