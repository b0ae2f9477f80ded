"""The notices that `monitor` has yet to deliver, so that neither a restart nor a dead broker loses one."""

import json
from collections.abc import Collection

from gaugenode.records.log import StoredNode
from gaugenode.records.notice import Notice
from gaugenode.store.connection import transaction
from gaugenode.store.database import Database

OUTLETS = ("command", "mqtt")  # each is a column, which is 1 while a notice waits for it


class Outbox:
    def __init__(self, database: Database, outlets: Collection[str]) -> None:
        self._database, self._connection = database, database.connection
        self._wanted = [outlet in outlets for outlet in OUTLETS]

    def add(self, notice: Notice) -> bool:
        """Returns whether it is new, to this database or to one of these outlets."""
        known = self._connection.execute(
            "SELECT command, mqtt FROM notices WHERE key = ?", (notice.id,)
        ).fetchone()
        # 0 is an outlet that was not in use, and 2 one that has had the notice.
        marks = [max(mark, wanted) for mark, wanted in zip(known or (0, 0), self._wanted, strict=True)]
        if known and marks == list(known):
            return False
        self._write(
            "INSERT OR REPLACE INTO notices VALUES (?, ?, ?, ?)",
            notice.id,
            json.dumps(notice.as_json()),
            *marks,
        )
        return True

    def waiting(self, outlet: str) -> list[Notice]:
        """Oldest first."""
        query = f"SELECT contents FROM notices WHERE {outlet} = 1 ORDER BY rowid"
        return [Notice(**json.loads(text)) for (text,) in self._connection.execute(query)]

    def delivered(self, outlet: str, notice: Notice) -> None:
        self._write(f"UPDATE notices SET {outlet} = 2 WHERE key = ?", notice.id)

    def remember(self, node: str) -> None:
        self._write("INSERT OR IGNORE INTO monitored VALUES (?)", node)

    def remembered(self) -> list[StoredNode]:
        """The nodes that a monitor has watched, and whose silence is therefore news."""
        ids = {node for (node,) in self._connection.execute("SELECT node FROM monitored")}
        return [node for node in self._database.nodes() if node.id in ids]

    def _write(self, statement: str, *values: object) -> None:
        with transaction(self._connection):
            self._connection.execute(statement, values)
