"""Publishing to an MQTT broker. paho's own thread connects and sends, so a dead broker holds nothing up."""

import contextlib
import json
import os
import re
import socket
import ssl
import zlib
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion

from gaugenode.device.monitor.home_assistant import discovery
from gaugenode.device.monitor.outlet import Outlet
from gaugenode.device.status import Status
from gaugenode.errors import GaugeError
from gaugenode.records.notice import Notice

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE = 30  # seconds
_PUBLISHED = ("value", "U", "unit", "state", "verdict", "alarm")


def _slug(name: str) -> str:
    """A name as one level of a topic. Where that changes it, a checksum keeps it apart from others."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{zlib.crc32(name.encode()):08x}"


def _setting(name: str) -> str | None:
    return os.environ.get(f"GAUGENODE_MQTT_{name}") or None


class MqttOutlet(Outlet):
    """`url` is mqtt://HOST[:PORT][/PREFIX] or mqtts://…; credentials and TLS come from the environment.

    `identity` tells this monitor from others on its computer. Values count as stale after `expiry` seconds.
    """

    name = "mqtt"

    def __init__(
        self, url: str, warn: Callable[[str], None] = lambda _: None, *, identity: str = "", expiry: int = 120
    ) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
        except (ValueError, KeyError):
            host = None
        if not host or re.search(r"[+#]", url.rpartition("@")[2]):
            raise GaugeError("write the broker as mqtt://HOST, mqtts://HOST:8883 or mqtt://HOST/PREFIX")
        if parts.username or parts.password:
            raise GaugeError(
                "a password in the URL shows in the list of processes;"
                " set GAUGENODE_MQTT_USERNAME and GAUGENODE_MQTT_PASSWORD"
            )
        self._warn, self._expiry, self._broker = warn, expiry, f"{host}:{port}"
        self._prefix = parts.path.strip("/") or "gaugenode"
        own_id = f"{zlib.crc32(f'{socket.gethostname()} {identity}'.encode()):08x}"
        self._own_topic = f"{self._prefix}/monitor-{own_id}/availability"
        self._retained: dict[str, str] = {}  # what this connection has said, by topic
        self._on_their_way: dict[str, MQTTMessageInfo] = {}
        self._problem: str | None = None
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id=f"gaugenode-{own_id}")
        if _setting("PASSWORD") and not _setting("USERNAME"):
            raise GaugeError("GAUGENODE_MQTT_PASSWORD is set; set GAUGENODE_MQTT_USERNAME too")
        client.username_pw_set(_setting("USERNAME"), _setting("PASSWORD"))
        if parts.scheme == "mqtts" or _setting("CA") or _setting("CERT"):
            client.tls_set_context(_tls())
        client.will_set(self._own_topic, "offline", qos=1, retain=True)
        client.on_connect = self._connected
        client.on_connect_fail = lambda *_: self._tell("cannot be reached, or its certificate is not trusted")
        client.reconnect_delay_set(1, 10)
        client.connect_async(host, port, _KEEPALIVE)
        client.loop_start()

    def _connected(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._tell(f"refuses us ({reason}); check GAUGENODE_MQTT_USERNAME and GAUGENODE_MQTT_PASSWORD")
            return
        self._problem = None
        client.publish(self._own_topic, "online", qos=1, retain=True)
        for topic, payload in self._retained.copy().items():  # a broker that has restarted may have none
            client.publish(topic, payload, retain=True)

    def _tell(self, problem: str) -> None:
        if problem != self._problem:
            self._warn(f"the broker at {self._broker} {problem}; alarms wait for it")
        self._problem = problem

    def _retain(self, topic: str, payload: str) -> None:
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._client.publish(topic, payload, retain=True)

    def show(self, status: Status) -> None:
        availability = f"{self._prefix}/{status.node}/availability"
        current = set()
        for channel in status.channels:
            slug = _slug(channel.name)
            topic = f"{self._prefix}/{status.node}/{slug}/state"
            messages = discovery(status, channel, slug, topic, [self._own_topic, availability], self._expiry)
            facts = {key: getattr(channel, key) for key in _PUBLISHED}
            facts |= {"node": status.node, "node_name": status.name, "channel": channel.name}
            messages[topic] = facts | {
                "simulated": status.simulated,
                "time": status.time,
                "uptime": status.uptime,
            }
            for key, message in messages.items():
                self._retain(key, json.dumps(message))
            current |= set(messages)
        for topic in self._retained.keys() - current:  # of a channel that has been removed
            if status.node in topic and topic != availability:
                self._retain(topic, "")
        self._retain(availability, "online")

    def lose(self, node: str) -> None:
        self._retain(f"{self._prefix}/{node}/availability", "offline")

    def deliver(self, waiting: Sequence[Notice]) -> list[Notice]:
        """A notice has arrived once the broker has said so."""
        done = []
        for notice in waiting:
            sent = self._on_their_way.get(notice.id)
            if sent and sent.rc:  # the link went just then
                del self._on_their_way[notice.id]
            elif sent and sent.is_published():
                del self._on_their_way[notice.id]
                done.append(notice)
            elif not sent and self._client.is_connected():
                levels = [
                    self._prefix,
                    _slug(notice.node),
                    notice.channel and _slug(notice.channel),
                    notice.event,
                ]
                topic, payload = "/".join(filter(None, levels)), json.dumps(notice.as_json())
                self._on_their_way[notice.id] = self._client.publish(topic, payload, qos=1, retain=True)
        return done

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._client.publish(self._own_topic, "offline", qos=1, retain=True).wait_for_publish(2)
        self._client.disconnect()
        self._client.loop_stop()


def _tls() -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=_setting("CA"))
        if certificate := _setting("CERT"):
            context.load_cert_chain(certificate, _setting("KEY"))
    except OSError as error:
        raise GaugeError(
            f"GAUGENODE_MQTT_CA, _CERT and _KEY must name PEM files: {error.strerror or error}"
        ) from None
    return context
