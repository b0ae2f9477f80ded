"""Texas Instruments' TMP117 thermometer."""

from micropython import const

from gaugecore.fixed import ONE
from node.drivers.base import Driver, SensorError, bands, signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gaugecore.options import Options
    from node.hardware import Hardware

_RESULT = const(0x00)
_CONFIGURATION = const(0x01)
_OFFSET = const(0x07)
_ID = const(0x0F)
_DEVICE_MASK = const(0x0FFF)  # the rest of the ID is the revision
_DEVICE = const(0x117)
_ONE_SHOT = const(0x0C20)  # of eight averages
_DONE = const(0x2420)  # data ready, not running freely, and still our settings
_DONE_MASK = const(0x37E0)


class TMP117(Driver):
    """Every sample sets the chip up, since at power-on it loads whatever its EEPROM holds."""

    unit = "°C"
    conversion = ["linear", 0, ONE, 128]
    accuracy = bands((-20, 50, 100), (-40, 70, 150), (-40, 100, 200), (-55, 125, 250), (-55, 150, 300))
    minimum_period_ms = 250

    def __init__(self, options: "Options", hardware: "Hardware") -> None:
        bus, address = hardware.i2c(options, (0x48, 0x49, 0x4A, 0x4B))
        self._chip = hardware.i2c_device(bus, address, options.where)

    def sample(self) -> "Iterator[int]":
        chip = self._chip
        self._identify()
        chip.write_word(_OFFSET, 0)
        chip.write_word(_CONFIGURATION, _ONE_SHOT)
        chip.read_word(_CONFIGURATION)  # clears the ready flag of any older conversion
        yield 150  # 124 ms, and a fifth more for a slow clock
        if chip.read_word(_CONFIGURATION) & _DONE_MASK != _DONE:
            raise SensorError("no conversion; the chip may have lost power")
        # There is no CRC, and all ones or all zeros would pass for 0 °C.
        word = chip.read_word(_RESULT)
        if word != chip.read_word(_RESULT):
            raise SensorError("two reads differ")
        self._identify()
        counts = signed(word)
        if not -70 * 128 <= counts <= 170 * 128:
            raise SensorError("impossible temperature")
        self.counts = counts

    def _identify(self) -> None:
        if self._chip.read_word(_ID) & _DEVICE_MASK != _DEVICE:
            raise SensorError("no TMP117 at this address")
