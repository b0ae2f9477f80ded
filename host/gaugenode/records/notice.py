"""What `monitor` passes on."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Notice:
    """`event` is "alarm", "fault" or "silent". `id` is the same each time that one notice is delivered."""

    id: str
    event: str
    node: str
    node_name: str
    simulated: bool
    time: str
    message: str
    channel: str | None = None
    rule: str | None = None

    def as_json(self) -> dict[str, Any]:
        return asdict(self)
