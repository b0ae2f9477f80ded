"""The bodies of log records. The first byte of a body tells its kind."""

import struct

from gaugecore.sums import Sums
from gaugecore.window import STATES, VERDICTS, Assessment
from gaugecore.wire.frames import pack_json, unpack_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CONTEXT, SETUP, EVENT, RUN, STATE = 1, 2, 3, 4, 5
WINDOW = 0x40  # plus the channel's place in the setup
_P_STEPS = 10000


def pack_message(kind: int, message: "dict[str, Any]") -> bytes:
    return bytes((kind,)) + pack_json(message)


def unpack_message(body: bytes) -> "dict[str, Any]":
    """The JSON of any record but a window."""
    end = body.find(b"\0")
    return unpack_json(body[1:] if end < 0 else body[1:end])


def put(out: bytearray, numbers: "tuple[int, ...]") -> None:
    """Append unsigned integers of any size, seven bits a byte (LEB128)."""
    for number in numbers:
        while number > 127:
            out.append(number & 127 | 128)
            number >>= 7
        out.append(number)


def fold(number: int) -> int:
    """A signed integer as an unsigned one: 0, −1, 1, −2 become 0, 1, 2, 3."""
    return number << 1 if number >= 0 else ~number << 1 | 1


def unfold(number: int) -> int:
    return ~(number >> 1) if number & 1 else number >> 1


def put_sums(out: bytearray, sums: Sums) -> None:
    put(out, (sums.n,))
    if sums.n:
        first = sums.first
        put(out, (fold(first), fold(sums.last - first), first - sums.minimum, sums.maximum - first))
        put(out, (fold(sums.total), sums.squares, fold(sums.products)))


class Reader:
    """Takes numbers from a body; raises ValueError where they are cut short or impossible."""

    def __init__(self, body: bytes, place: int) -> None:
        self._body = body
        self._place = place

    def more(self) -> bool:
        return self._place < len(self._body)

    def take(self, count: int) -> bytes:
        self._place += count
        if self._place > len(self._body):
            raise ValueError("record cut short")
        return self._body[self._place - count : self._place]

    def number(self) -> int:
        number = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("number too long")

    def sums(self) -> Sums:
        n = self.number()
        if not n:
            return Sums(0, 0, 0, 0, 0, 0, 0, 0)
        first, last, below, above, total, squares, products = [self.number() for _ in range(7)]
        first, total = unfold(first), unfold(total)
        if n * squares < total * total:
            raise ValueError("impossible sums")
        return Sums(
            n, first, first + unfold(last), first - below, first + above, total, squares, unfold(products)
        )


def pack_window(
    channel: int, end: int, duration: int, sums: Sums, rejected: int, missed: int, result: Assessment
) -> bytes:
    """`end` is the uptime in seconds."""
    out = bytearray((WINDOW + channel,))
    status = STATES.index(result.state) | VERDICTS.index(result.verdict) << 4 | result.flags << 7
    put(out, (end, duration, rejected, missed, status))
    put_sums(out, sums)
    if sums.n:
        out.extend(struct.pack("<f", result.expanded))
    if result.p_conform is not None:
        put(out, (round((1 - result.p_conform) * _P_STEPS),))
    return bytes(out)


class WindowRecord:
    """A window as the node logged it. `expanded` and `p_conform` are None where it had none."""

    def __init__(self, body: bytes) -> None:
        reader = Reader(body, 1)
        self.channel = body[0] - WINDOW
        self.end, self.duration, self.rejected, self.missed, status = [reader.number() for _ in range(5)]
        if status & 15 >= len(STATES) or status >> 4 & 7 >= len(VERDICTS):
            raise ValueError("unknown status")
        self.state = STATES[status & 15]
        self.verdict = VERDICTS[status >> 4 & 7]
        self.flags = status >> 7
        self.sums = reader.sums()
        self.expanded: float | None = struct.unpack("<f", reader.take(4))[0] if self.sums.n else None
        self.p_conform = 1 - reader.number() / _P_STEPS if reader.more() else None
