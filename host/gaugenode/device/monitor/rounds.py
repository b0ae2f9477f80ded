"""The monitor's rounds. It has each port for a moment only, so that other commands can have it too."""

import math
import secrets
import sqlite3
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

from gaugenode.device import ports as serial_ports
from gaugenode.device.client import Node, connect
from gaugenode.device.monitor.news import Faults, alarm_notices
from gaugenode.device.monitor.outlet import Outlet
from gaugenode.device.syncing import SyncResult, sync
from gaugenode.errors import GaugeError, LinkError, PortBusyError
from gaugenode.records.notice import Notice
from gaugenode.store.database import Database
from gaugenode.store.outbox import Outbox
from gaugenode.text import iso_time, length

_BETWEEN_FULL_SYNCS = 6 * 3600  # seconds
_BETWEEN_PROBES = 60  # seconds, for a port that has no node
_LONGEST_BUSY = 3600  # seconds for which another program may keep a node from us, as a calibration does
# A long sync gives the port back after both so many seconds and so many bytes, and goes on next time.
_TURN_SECONDS, _TURN_BYTES = 3, 40_000
_GLANCE = 0.1  # seconds between looks at the outlets


class _TurnOver(Exception):
    pass


@dataclass
class _Watched:
    """A node, or a port that was named and has never answered. Times are monotonic."""

    id: str
    name: str = ""
    simulated: bool = False
    port: str | None = None
    heard: float = field(default_factory=time.monotonic)
    busy: float = -math.inf
    reason: str = "it is not plugged in"
    silence: str = field(default_factory=lambda: secrets.token_hex(6))  # names the notice of its next one
    silent: bool = False
    synced: tuple[object, ...] | None = None  # what its status said at the last sync
    fully_synced: float = -math.inf
    faults: Faults = field(default_factory=Faults)


class Monitor:
    """Keeps the nodes on `ports`, or all that are plugged in, synced into `database`.

    It passes notices to the `outlets`, and closes them at the end of a `with`. It calls `tell` with each new
    notice and each sync, and `warn` with what goes wrong.
    """

    def __init__(
        self,
        database: Database,
        ports: Sequence[str] = (),
        outlets: Sequence[Outlet] = (),
        *,
        silent_after: float = 60,
        tell: Callable[[Notice | SyncResult], None] = lambda _: None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._database, self._ports, self._outlets = database, list(ports), outlets
        self._silent_after, self._tell, self._warn = silent_after, tell, warn
        self._outbox = Outbox(database, [outlet.name for outlet in outlets])
        self._watched = {port: _Watched(port, port=port) for port in ports}
        for node in [] if ports else self._outbox.remembered():
            self._watched[node.id] = _Watched(node.id, node.name, node.simulated, silence=f"{node.last_sync}")
        self._probe_at: dict[str, float] = {}
        self._problems: dict[str, str] = {}
        self.answering = 0  # nodes, in the last round

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for outlet in self._outlets:
            outlet.close()

    def round(self) -> None:
        """Visit each port once."""
        names = self._ports or serial_ports.candidates()
        self._probe_at = {name: due for name, due in self._probe_at.items() if name in names}
        self.answering = 0
        for name in names:
            if time.monotonic() >= self._probe_at.get(name, 0):
                self._visit(name)
        try:
            self._notice_silences()
        except sqlite3.OperationalError as error:
            self._complain("database", f"the database: {error}")

    def rest(self, seconds: float, *, until_delivered: bool = False) -> int:
        """Deliver notices for so long. Returns how many deliveries are still due."""
        deadline = time.monotonic() + seconds
        while True:
            left = 0
            for outlet in self._outlets:
                try:
                    waiting = self._outbox.waiting(outlet.name)
                    left += len(waiting)
                    for notice in outlet.deliver(waiting):
                        self._outbox.delivered(outlet.name, notice)
                        left -= 1
                except sqlite3.OperationalError as error:
                    self._complain("database", f"the database: {error}")
            if time.monotonic() >= deadline or (until_delivered and not left):
                return left
            time.sleep(min(_GLANCE, seconds))

    def _visit(self, port: str) -> None:
        here = [one for one in self._watched.values() if one.port == port]
        try:
            with connect(port, wait=0) as node:
                self._look_at(node, port)
            self._problems.pop(port, None)
        except _TurnOver:
            pass
        except PortBusyError:
            for one in here:
                one.busy, one.reason = time.monotonic(), "another program has its port"
        except LinkError as error:
            for one in here:
                one.reason = str(error)
            if not here:
                self._probe_at[port] = time.monotonic() + _BETWEEN_PROBES
            self._complain(port, str(error))
        except (GaugeError, sqlite3.OperationalError) as error:
            for one in here:
                one.reason = f"it cannot be synced: {error}"
            self._complain(port, f"{port} cannot be synced: {error}")

    def _look_at(self, node: Node, port: str) -> None:
        self._watched.pop(port, None)
        watched = self._watched.setdefault(node.id, _Watched(node.id))
        watched.name, watched.simulated, watched.port = node.name, node.simulated, port
        status = node.status()
        seen = (
            status.boot,
            status.windows,
            [(one.alarm, one.unacknowledged, one.state == "fault") for one in status.channels],
        )
        untold = (
            node.transport.protocol > 1 and watched.synced and self._database.remarks(node.id, untold=True)
        )
        if seen != watched.synced or untold or status.time is None:
            self._sync(node, watched, full=status.time is None)
            watched.synced, status = seen, node.status()
        watched.heard, self.answering = time.monotonic(), self.answering + 1
        if watched.silent:
            self._warn(f"{node.name or node.id} answers again")
        watched.silent, watched.silence, watched.reason = False, secrets.token_hex(6), "it is not plugged in"
        for notice in (*alarm_notices(status, self._database), *watched.faults.new(status, self._database)):
            self._post(notice)
        for outlet in self._outlets:
            outlet.show(status)

    def _sync(self, node: Node, watched: _Watched, *, full: bool) -> None:
        began = time.monotonic()
        full |= began - watched.fully_synced > _BETWEEN_FULL_SYNCS

        def progress(done: int, total: int) -> None:
            if _TURN_BYTES < done < total and time.monotonic() - began > _TURN_SECONDS:
                watched.heard = time.monotonic()
                raise _TurnOver

        result = sync(node, self._database, progress=progress, light=not full)
        if full:
            watched.fully_synced = began
            self._outbox.remember(node.id)
        self._tell(result)

    def _notice_silences(self) -> None:
        now = time.monotonic()
        for one in self._watched.values():
            quiet_since = max(one.heard, min(one.busy, one.heard + _LONGEST_BUSY))
            if not one.silent and now - quiet_since > self._silent_after:
                message = f"{one.name or one.id}: silent for {length(now - one.heard)}; {one.reason}"
                when = iso_time(time.time())
                self._post(
                    Notice(
                        f"{one.id}-{one.silence}", "silent", one.id, one.name, one.simulated, when, message
                    )
                )
                one.silent = True
                if one.id != one.port:
                    for outlet in self._outlets:
                        outlet.lose(one.id)

    def _post(self, notice: Notice) -> None:
        if self._outbox.add(notice):
            self._tell(notice)

    def _complain(self, about: str, problem: str) -> None:
        if self._problems.get(about) != problem:
            self._warn(problem)
        self._problems[about] = problem
