"""Many JSON objects with the same keys, kept as columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_AT_A_TIME = 10_000


@dataclass(frozen=True)
class Records:
    """`columns` are numpy arrays, of finite numbers or of plain words."""

    columns: dict[str, Any]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in zip(*(column.tolist() for column in self.columns.values()), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def json_parts(self) -> Iterator[str]:
        """The list as JSON, an object a line, in parts of bounded size."""
        fields = [
            f'"{key}": ' + ('"%s"' if column.dtype.kind == "U" else "%r")
            for key, column in self.columns.items()
        ]
        line = "\n    {" + ", ".join(fields) + "}"
        yield "["
        for start in range(0, len(next(iter(self.columns.values()))), _AT_A_TIME):
            rows = zip(
                *(column[start : start + _AT_A_TIME].tolist() for column in self.columns.values()),
                strict=True,
            )
            yield ("," if start else "") + ",".join(map(line.__mod__, rows))
        yield "\n  ]"
