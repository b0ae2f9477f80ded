"""Where a monitor's news goes."""

from collections.abc import Sequence

from gaugenode.device.status import Status
from gaugenode.records.notice import Notice


class Outlet:
    """No method may wait for anything, since the syncs would wait with it. `name` is one of the outbox's."""

    name = ""

    def show(self, status: Status) -> None:
        """A node has answered."""

    def lose(self, node: str) -> None:
        """A node has fallen silent."""

    def deliver(self, waiting: Sequence[Notice]) -> list[Notice]:
        """Called again and again with all that wait. Returns those that have now arrived."""
        raise NotImplementedError

    def close(self) -> None:
        """The monitor is ending."""
