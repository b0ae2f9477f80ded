"""What is on the port instead of a working node gets one clear line."""

import contextlib
import errno
import os
import socket
import threading

import pytest
import serial

from gaugecore.wire import frames
from gaugenode.device import ports
from tests.support import error_line, gaugenode


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setenv("GAUGENODE_TIMEOUT", "0.5")


@contextlib.contextmanager
def device(answer):
    """A port whose device answers each chunk that it gets; an answer of None hangs up."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            while not over.is_set():
                with contextlib.suppress(OSError), server.accept()[0] as client:
                    while (data := client.recv(4096)) and (reply := answer(data)) is not None:
                        client.sendall(reply)

        server.settimeout(0.05)
        over, thread = threading.Event(), threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        over.set()
        thread.join()


def hello_only(data, version=1):
    request = frames.decode(frames.REQUEST, data.strip())
    hello = dict.fromkeys(("node", "name", "board", "simulated", "firmware", "python", "utc_ms"), "")
    if request.message["op"] != "hello":
        return b""
    return frames.encode(frames.REPLY, request.number, hello, version=version) + b"\r\n"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda data: b"", "nothing answers"),
        (lambda data: b"$GPGGA,,,,,,0,00,,,M,,M,,*66\r\n", "not a gaugenode"),
        (lambda data: bytes(range(11, 256)) * 2000, "not a gaugenode"),
        (lambda data: data + b">>> ", "at its prompt"),
        (lambda data: None, "busy"),
        (hello_only, "stopped answering"),
        (lambda data: hello_only(data, version=frames.PROTOCOL + 1), "upgrade gaugenode"),
    ],
)
def test_the_wrong_thing_on_the_port(answer, words):
    with device(answer) as port:
        result = gaugenode("status", "--port", port)
    assert words in error_line(result)
    assert len(result.output.splitlines()) == 1


def test_no_board(monkeypatch):
    monkeypatch.setattr(ports, "candidates", list)
    for command in (["status"], ["sync"], ["sync", "--all"]):
        assert "no board is plugged in" in error_line(gaugenode(*command))


def test_no_such_port(tmp_path):
    assert "there is no port" in error_line(gaugenode("status", "--port", tmp_path / "ttyACM9"))
    assert "cannot be opened" in error_line(gaugenode("status", "--port", "modem://1"))


def test_a_simulator_that_is_not_running():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = gaugenode("status", "--port", f"socket://127.0.0.1:{unused.getsockname()[1]}")
    assert "gaugenode sim" in error_line(result)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_port_that_another_program_holds():
    ends = os.openpty()
    with serial.Serial(os.ttyname(ends[1]), exclusive=True) as held:
        assert "is busy" in error_line(gaugenode("status", "--port", held.port))
    for end in ends:
        os.close(end)


def test_a_forbidden_port(monkeypatch, tmp_path):
    def forbidden(port):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", forbidden)
    assert "dialout" in error_line(gaugenode("status", "--port", tmp_path / "ttyACM0"))


class Esp32Bridge(serial.SerialBase):
    """Resets its chip while RTS is asserted and DTR is not, which its own opening and closing cause."""

    def __init__(self):
        super().__init__()
        self.lines = {"rts": False, "dtr": False}
        self.resets = 0

    def _drive(self, line, level):
        self.lines[line] = level
        self.resets += self.lines["rts"] and not self.lines["dtr"]

    def _update_rts_state(self):
        self._drive("rts", self.rts)

    def _update_dtr_state(self):
        self._drive("dtr", self.dtr)

    def open(self):
        self.is_open = True
        self._update_rts_state()
        self._update_dtr_state()

    def close(self):
        self._drive("dtr", False)
        self._drive("rts", False)


def test_opening_and_closing_does_not_reset_an_esp32(monkeypatch):
    careless, bridge = Esp32Bridge(), Esp32Bridge()
    careless.open()
    careless.close()
    assert careless.resets == 2
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: bridge)
    monkeypatch.setattr(ports, "_WINDOWS", True)
    port = ports.open_port("COM5")
    assert bridge.lines == {"rts": True, "dtr": True}
    ports.close_port(port)
    assert bridge.resets == 0
