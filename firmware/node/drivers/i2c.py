"""An I2C bus that frees itself after a failure, and one chip on it."""

import machine
from micropython import const

from node.drivers.base import SensorError

_I2C_HZ = const(100_000)  # standard mode, which long leads bear best


class I2CBus:
    def __init__(self, number: int, sda: int, scl: int) -> None:
        self.number = number
        self._pins = sda, scl
        self._i2c: machine.I2C | None = None

    def open(self) -> machine.I2C:
        if self._i2c is None:
            pin = machine.Pin
            sda, scl = (pin(number, pin.OPEN_DRAIN, pin.PULL_UP, value=1) for number in self._pins)
            _free(sda, scl)
            # With the default timeout. An ESP32 counts it in ticks of 10 ms, of which one may end at once.
            self._i2c = machine.I2C(self.number, sda=sda, scl=scl, freq=_I2C_HZ)
        return self._i2c

    def failed(self) -> SensorError:
        """Have the next transfer free the lines and restart the controller first."""
        self._i2c = None
        return SensorError("no answer")


def _free(sda: machine.Pin, scl: machine.Pin) -> None:
    """Clock a chip out of a byte that a reset or a glitch cut short (NXP UM10204, bus clear)."""
    if not sda.value():
        for _ in range(9):
            _hold(scl, 0)
            _hold(scl, 1)
            if sda.value():
                # A START and a STOP, so that the chip does not go on to its next bit.
                _hold(sda, 0)
                _hold(sda, 1)
                break
    if not (sda.value() and scl.value()):
        raise SensorError("I2C bus stuck low")


def _hold(pin: machine.Pin, level: int) -> None:
    # Interpreting these calls takes longer than the 5 µs that a level must last.
    for _ in range(4):
        pin.value(level)


class I2CDevice:
    """One address on a bus. A failed transfer raises SensorError."""

    def __init__(self, bus: I2CBus, address: int) -> None:
        self._bus = bus
        self._address = address
        self._word = bytearray(2)

    def write(self, data: "bytes | bytearray") -> None:
        try:
            # A NACK after the address is no exception: it shortens the count.
            if self._bus.open().writeto(self._address, data) == len(data):
                return
        except OSError:
            pass
        raise self._bus.failed()

    def read(self, buffer: bytearray, register: "int | None" = None) -> None:
        try:
            if register is None:
                self._bus.open().readfrom_into(self._address, buffer)
            else:
                self._bus.open().readfrom_mem_into(self._address, register, buffer)
        except OSError:
            raise self._bus.failed()

    def read_word(self, register: int) -> int:
        """A 16-bit register, high byte first."""
        self.read(self._word, register)
        return self._word[0] << 8 | self._word[1]

    def write_word(self, register: int, word: int) -> None:
        self.write(bytes((register, word >> 8, word & 0xFF)))
