"""Telling a node where its sensors are, and which they are. Each counts from the moment that it hears."""

from typing import Any

from gaugenode.device.client import Node
from gaugenode.errors import GaugeError
from gaugenode.records.remark import Remark

_LONGEST_WAIT = 30 * 86400


def deploy(node: Node, by: str, *, after: int = 0, text: str = "") -> Remark:
    """The sensors are at their site from now, or `after` so many seconds in which the node has power."""
    if not 0 <= after <= _LONGEST_WAIT:
        raise GaugeError("a deployment can wait for at most 30d")
    return _tell(node, "deploy", None, by, text, after=after)


def retrieve(node: Node, by: str, *, text: str = "") -> Remark:
    """The sensors are no longer at their site. The time until the next deployment is unseen."""
    return _tell(node, "retrieve", None, by, text)


def swap_sensor(node: Node, channel: str, by: str, text: str) -> Remark:
    """A channel has another sensor of the same kind. That ends its calibration, and starts its drift
    afresh."""
    node.instrument(channel)  # refuses a name that the node does not have
    return _tell(node, "swap", channel, by, text)


def _tell(node: Node, kind: str, channel: str | None, by: str, text: str, **facts: Any) -> Remark:
    if node.transport.protocol < 2:
        raise GaugeError(
            "this node's firmware is too old for that; `gaugenode install` updates it and keeps its log"
        )
    node.set_clock()
    remark = Remark.new(node.id, kind, channel, by, text, node.now(), **facts)
    node.request("remark", kind=kind, details=remark.details)
    return remark
