"""The LED tells the worst of the channels' last windows, in a pattern of two seconds."""

from machine import Pin

from gaugecore.window import DISTRUSTED
from node.channel import Channel

SLOT_MS = 250
_WELL, _DOUBT, _BAD, _ALARM = 0b00000001, 0b00000101, 0b01010101, 0b01111111


class Led:
    def __init__(self, pin: "int | str") -> None:
        self._pin = Pin(pin, Pin.OUT)
        self._pin.value(0)
        self._slot = 0

    def step(self, channels: "list[Channel]", flash_fails: bool, alarming: bool) -> None:
        pattern = _BAD if flash_fails else _WELL
        if alarming:
            pattern = _ALARM
        for channel in channels:
            pattern |= _pattern(channel)
        self._pin.value(pattern >> self._slot & 1)
        self._slot = (self._slot + 1) % 8


def _pattern(channel: Channel) -> int:
    if channel.rejected:
        return _BAD
    if not channel.closed:
        return _DOUBT
    result = channel.closed[3]
    if result.verdict == "fail" or result.state == "fault" or result.state in DISTRUSTED:
        return _BAD
    return _WELL if result.state == "ok" and result.verdict != "indeterminate" else _DOUBT
