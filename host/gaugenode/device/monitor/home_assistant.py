"""The discovery messages by which Home Assistant finds a node's channels."""

from typing import Any

from gaugenode.device.status import ChannelStatus, Status

_DEVICE_CLASSES = {"°C": "temperature", "mm": "distance", "V": "voltage"}


def discovery(
    status: Status, channel: ChannelStatus, slug: str, state_topic: str, availability: list[str], expiry: int
) -> dict[str, dict[str, Any]]:
    """By topic, one message for each of the channel's entities. A value is stale after `expiry` seconds."""
    shared = {
        "state_topic": state_topic,
        "availability": [{"topic": topic} for topic in availability],
        "availability_mode": "all",
        "expire_after": expiry,
        "device": {
            "identifiers": [f"gaugenode_{status.node}"],
            "name": (status.name or status.node) + " (simulated)" * status.simulated,
            "model": f"gaugenode on {status.board}",
            "sw_version": status.firmware,
        },
    }
    number = {"unit_of_measurement": channel.unit, "state_class": "measurement"}
    kind = {"device_class": _DEVICE_CLASSES[channel.unit]} if channel.unit in _DEVICE_CLASSES else {}
    # U has no device class, or a conversion to °F would add 32 to it.
    entities: dict[str, dict[str, Any]] = {"value": number | kind, "U": number, "state": {}, "verdict": {}}
    messages = {
        ("sensor", key): extra | {"value_template": f"{{{{ value_json.{key} }}}}"}
        for key, extra in entities.items()
    }
    messages["binary_sensor", "alarm"] = {
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json.alarm else 'OFF' }}",
    }
    return {
        f"homeassistant/{component}/gaugenode_{status.node}/{slug}_{key}/config": shared
        | message
        | {
            "name": channel.name if key == "value" else f"{channel.name} {key}",
            "unique_id": f"gaugenode_{status.node}_{slug}_{key}",
        }
        for (component, key), message in messages.items()
    }
