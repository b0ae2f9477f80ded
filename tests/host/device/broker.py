"""A real MQTT broker, amqtt, as a process of its own on loopback; and a subscriber to it."""

import asyncio
import contextlib
import json
import socket
import subprocess
import sys
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support import ROOT


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def broker(port, *, passwords=None, **tls):
    """`passwords` is a file of user:hash lines, and `tls` has a `certfile` and a `keyfile`."""
    listener = {"type": "tcp", "bind": f"127.0.0.1:{port}"} | ({"ssl": True} | tls if tls else {})
    plugin = {"AnonymousAuthPlugin": {"allow_anonymous": True}}
    if passwords:
        plugin = {"FileAuthPlugin": {"password_file": passwords}}
    plugins = {f"amqtt.plugins.authentication.{name}": keys for name, keys in plugin.items()}
    config = json.dumps({"listeners": {"default": listener}, "plugins": plugins}, default=str)
    command = [sys.executable, "-m", "tests.host.device.broker", config]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            yield
        finally:
            process.kill()


@contextlib.contextmanager
def subscriber(port, credentials=(None, None), ca=None):
    """Gives the latest message of each topic."""
    heard = {}
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(*credentials)
    if ca:
        client.tls_set(ca)
    client.on_connect = lambda *_: client.subscribe([("gaugenode/#", 1), ("homeassistant/#", 1)])
    client.on_message = lambda _, __, message: heard.update({message.topic: message.payload.decode()})
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


async def _serve(config):
    from amqtt.broker import Broker

    await Broker(config).start()
    print("ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(json.loads(sys.argv[1])))
