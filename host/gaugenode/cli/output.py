"""Printing results: JSON for programs, lines and tables for people."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from gaugenode.text import Table, printable


def print_json(result: dict[str, Any], *, one_line: bool = False) -> None:
    """One object on standard output. JSON has no infinity, so that becomes null."""
    click.echo(json.dumps(_finite(result), indent=None if one_line else 2))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say(line: str = "") -> None:
    click.echo(printable(line))


def note(line: str) -> None:
    """Progress, on standard error."""
    click.echo(printable(line), err=True)


def warn(line: str) -> None:
    note(f"Warning: {line}")


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Aligned columns that are never cut or wrapped, since a shortened number misleads."""
    cells = [[printable("-" if cell is None else str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    click.echo("\n".join(table_lines(header, rows)))


def exit_unless_pass(strict: bool, *verdicts: str | None) -> None:
    """With --strict, anything but passes, no verdict at all included, ends in status 3."""
    if strict and set(verdicts) != {"pass"}:
        raise click.exceptions.Exit(3)


def save_report(path: Path, page: str, inputs: Sequence[Path | None] = ()) -> None:
    from gaugenode.report.page import write_page

    write_page(path, page, inputs)
    note(f"Wrote {path}")


def warn_of(warnings: Sequence[str]) -> None:
    for line in warnings:
        warn(line)


def print_tables(headline: str, *tables: Table) -> None:
    say(headline)
    for header, rows in tables:
        say()
        print_table(header, rows)
