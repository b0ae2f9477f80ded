"""A 1-Wire bus on MicroPython's bit-level routines, with a search that lets other channels run."""

import _onewire
import machine

from node.drivers.base import SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SEARCH_ROM = b"\xf0"
_MOST_CHIPS = 16


class OneWireBus:
    def __init__(self, number: int) -> None:
        self._number = number
        self._pin: machine.Pin | None = None
        self.roms: list[bytes | None] = []  # of the channels on it

    def command(self, data: bytes) -> None:
        """Reset the bus and send `data`."""
        if self._pin is None:
            self._pin = machine.Pin(self._number, machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
        if not _onewire.reset(self._pin):
            raise SensorError("no answer")
        for byte in data:
            _onewire.writebyte(self._pin, byte)

    def read(self, count: int) -> bytes:
        """Bytes that end in their CRC."""
        return _checked(bytes(_onewire.readbyte(self._pin) for _ in range(count)))

    def search(self) -> "Iterator[bytes]":
        """Each chip's ROM. The bus is free between two of them."""
        # Each entry is a branch not yet taken: the ROM bits that lead to it, and how many those are.
        branches = [(0, 0)]
        for _ in range(_MOST_CHIPS):
            rom, known = branches.pop()
            self.command(_SEARCH_ROM)
            for index in range(64):
                no_zeros, no_ones = _onewire.readbit(self._pin), _onewire.readbit(self._pin)
                if no_zeros and no_ones:
                    raise SensorError("no answer")
                if index >= known:
                    if no_zeros:
                        rom |= 1 << index
                    elif not no_ones:
                        branches.append((rom | 1 << index, index + 1))
                _onewire.writebit(self._pin, rom >> index & 1)
            yield _checked(rom.to_bytes(8, "little"))
            if not branches:
                return
        raise SensorError(f"more than {_MOST_CHIPS} chips on the bus")


def _checked(data: bytes) -> bytes:
    if not any(data):  # which the CRC would pass
        raise SensorError("bus stuck low")
    if _onewire.crc8(data):
        raise SensorError("no answer" if min(data) == 0xFF else "bad CRC")
    return data
