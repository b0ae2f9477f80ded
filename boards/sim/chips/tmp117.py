"""Texas Instruments TMP117. It senses °C."""

from .i2c import WordChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_READY = 1 << 13
_MODE = 3 << 10
_SHUTDOWN = 1 << 10


class TMP117(WordChip):
    """`eeprom` overrides the registers that it loads at power-on, as on a part that has been used."""

    def __init__(
        self,
        sense: "Callable[[], float]",
        now_us: "Callable[[], int]",
        address: int = 0x48,
        eeprom: "dict[int, int] | None" = None,
        serial: int = 1,
    ) -> None:
        self.sense, self.serial = sense, serial
        self.eeprom = eeprom or {}
        super().__init__(now_us, address)

    def power_on(self) -> None:
        self.registers = {0: 0x8000, 1: 0x0220, 2: 0x6000, 3: 0x8000, 7: 0, 15: 0x0117}
        self.registers.update({5: self.serial >> 32, 6: self.serial >> 16 & 0xFFFF, 8: self.serial & 0xFFFF})
        self.registers.update(self.eeprom)
        self.pointer = 0
        self._start()

    def store(self, register: int, word: int) -> None:
        self._convert()
        if register == 1:
            self.registers[1] = self.registers[1] & 0xF000 | word & 0x0FFC
            self._start()
        elif register in (2, 3, 7):
            self.registers[register] = word

    def load(self, register: int) -> int:
        self._convert()
        word = self.registers.get(register, 0)
        if register in (0, 1):
            self.registers[1] &= ~_READY
        return word

    def _start(self) -> None:
        configuration = self.registers[1]
        self._done_at: int | None = None
        if configuration & _MODE != _SHUTDOWN:
            self._done_at = self.now_us() + 15_500 * (1, 8, 32, 64)[configuration >> 5 & 3]

    def _convert(self) -> None:
        if self._done_at is None or self.now_us() < self._done_at:
            return
        self.registers[0] = (round(self.sense() / 0.0078125) + self.registers[7]) & 0xFFFF
        self.registers[1] |= _READY
        if self.registers[1] & _MODE == _MODE:
            self.registers[1] ^= _MODE ^ _SHUTDOWN
        self._start()
