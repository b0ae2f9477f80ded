"""Maxim DS18B20 with its own supply, slot by slot. It senses °C."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    # A chip's side of a transaction: it yields the bit that it puts on the line, and is sent the line.
    Slots = Generator[int, int, None]


def with_crc(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8C if crc & 1 else crc >> 1
    return data + bytes((crc,))


class DS18B20:
    """Faults: "absent"; "stuck-low" and "stuck-high" answer a reset and then read as zeros or ones;
    "power-on" browns out before every read; "crc" flips a bit; "weak-power" converts to 127.94 °C.

    `eeprom` is the alarm limits and the configuration that it loads at power-on. A `clone` keeps
    byte 6 of its scratchpad at 0x0C, and one with a `serial` of over four bytes shows by its ROM too.
    """

    FAULTS = ("absent", "power-on", "stuck-low", "stuck-high", "crc", "weak-power")

    def __init__(
        self,
        sense: "Callable[[], float]",
        now_us: "Callable[[], int]",
        serial: int = 1,
        eeprom: bytes = b"\x4b\x46\x7f",
        clone: bool = False,
    ) -> None:
        self.sense = sense
        self.now_us = now_us
        self.serial, self.clone = serial, clone
        self.eeprom = eeprom
        self.fault: str | None = None
        self._slots: Slots | None = None
        self._level = 1
        self.power_on()

    def power_on(self) -> None:
        self.rom = with_crc(b"\x28" + self.serial.to_bytes(6, "little"))
        self.memory = bytearray(b"\x50\x05" + self.eeprom + b"\xff\x0c\x10")
        self._done_at: int | None = None

    def reset(self) -> bool:
        if self.fault == "absent":
            self.power_on()
            self._slots, self._level = None, 1
            return False
        self._slots = self._transaction()
        self._level = next(self._slots)
        return True

    def write_bit(self, bit: int) -> None:
        if self._slots:
            try:
                self._level = self._slots.send(1 if bit else 0)
            except StopIteration:
                self._slots, self._level = None, 1

    def read_bit(self) -> int:
        level = self._level
        self.write_bit(1)  # to the chip, a read slot looks like a written one
        return {"stuck-low": 0, "stuck-high": 1, "absent": 1}.get(self.fault or "", level)

    def scratchpad(self) -> bytes:
        if self.fault == "power-on":
            self.power_on()
        data = with_crc(bytes(self.memory))
        return bytes((data[0] ^ 0x20,)) + data[1:] if self.fault == "crc" else data

    def _transaction(self) -> "Slots":
        command = yield from _receive(1)
        if command == b"\xf0":
            for bit in _bits(self.rom):
                yield bit
                yield 1 - bit
                if (yield 1) != bit:
                    break
            return
        if command == b"\x33":
            yield from _bits(self.rom)
        elif command == b"\x55":
            if (yield from _receive(8)) != self.rom:
                return
        elif command != b"\xcc":
            return
        command = yield from _receive(1)
        self._convert()
        if command == b"\x44":
            self._done_at = done_at = self.now_us() + (93_750 << (self.memory[4] >> 5))
            while self.now_us() < done_at:
                yield 0
        elif command == b"\xbe":
            yield from _bits(self.scratchpad())
        elif command == b"\x4e":
            self.memory[2:5] = yield from _receive(3)
            self.memory[4] = self.memory[4] & 0x60 | 0x1F

    def _convert(self) -> None:
        if self._done_at is None or self.now_us() < self._done_at:
            return
        self._done_at = None
        undefined = 7 >> (self.memory[4] >> 5)
        word = 0x07FF if self.fault == "weak-power" else round(self.sense() * 16) & 0xFFFF | undefined
        self.memory[0], self.memory[1], self.memory[6] = word & 0xFF, word >> 8, 0x10 - (word & 0x0F)
        if self.clone:
            self.memory[6] = 0x0C


def _bits(data: bytes) -> "Slots":
    for byte in data:
        for index in range(8):
            yield byte >> index & 1


def _receive(count: int) -> "Generator[int, int, bytes]":
    data = bytearray(count)
    for index in range(8 * count):
        bit = yield 1
        data[index // 8] |= bit << index % 8
    return bytes(data)
