"""A recorded log that a true value follows, read from the simulator's folder as time passes."""

import struct

from .clock import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Microseconds after the first row, and the value. The host writes these, in the order of their times.
_ROW = "<qd"
_ROW_BYTES = 16


class Replay:
    """The file `name`, whose first row is at world time `since`. Each row holds until the next."""

    def __init__(self, folder: str, name: str, since: int) -> None:
        self.name, self._since = name, since
        self._file = open(folder + "/" + name, "rb", 0)  # noqa: SIM115
        self._count = self._file.seek(0, 2) // _ROW_BYTES
        if not self._count:
            raise ValueError("no rows")
        self._index = 0
        self._next_row_due = since
        self._held = self._row(0)[1]

    def state(self) -> "list[Any]":
        return [self.name, self._since]

    def value(self, now: int) -> float:
        if now >= self._next_row_due:
            self._move_to(now - self._since)
        return self._held

    def close(self) -> None:
        self._file.close()

    def _move_to(self, elapsed: int) -> None:
        """Find the last row that is due, by halving, since days may have passed without power."""
        due, not_due = self._index, self._count
        while not_due - due > 1:
            middle = (due + not_due) // 2
            if self._row(middle)[0] <= elapsed:
                due = middle
            else:
                not_due = middle
        self._index, self._held = due, self._row(due)[1]
        self._next_row_due = self._since + self._row(not_due)[0] if not_due < self._count else NEVER

    def _row(self, index: int) -> "tuple[int, float]":
        self._file.seek(index * _ROW_BYTES)
        elapsed, value = struct.unpack(_ROW, self._file.read(_ROW_BYTES))
        return elapsed, value
