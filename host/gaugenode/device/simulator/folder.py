"""The folder in which a simulated node's flash and world outlast the simulator."""

import json
import struct
import sys
from pathlib import Path
from typing import IO, Any

from gaugenode.errors import GaugeError
from gaugenode.files.saving import start_of

_VERSION = 1
_BLOCK_KIB = 4


def lock(directory: Path) -> IO[bytes] | None:
    """The folder's lock, held until it is closed or the process dies; None if another holds it."""
    file = (directory / "lock").open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        return None
    return file


def write_whole(path: Path, data: bytes) -> None:
    draft = path.with_suffix(".new")
    draft.write_bytes(data)
    draft.replace(path)


def remove_stale_address(directory: Path) -> None:
    """Delete the bench.json that a killed simulator has left, and no other file of that name."""
    path = directory / "bench.json"
    if not path.exists():
        return
    if not path.read_bytes().startswith(b'{"node": "socket://'):
        raise GaugeError(f"{path} is not a simulator's, and would be lost; use another folder")
    path.unlink()


def load_world(directory: Path) -> dict[str, Any] | None:
    path = directory / "world.json"
    if not path.exists():
        return None
    try:
        world: dict[str, Any] = json.loads(path.read_bytes())
        if world["version"] > _VERSION:
            raise GaugeError(f"{directory} is from a newer gaugenode; upgrade, or use another folder")
        return {key: world[key] for key in ("seed", "now", "real_time", "boot", "state")}
    except (ValueError, KeyError, TypeError) as error:
        raise GaugeError(f"{path} is damaged; delete it, which keeps the node's flash") from error


def save_world(directory: Path, world: dict[str, Any]) -> None:
    write_whole(directory / "world.json", json.dumps({"version": _VERSION, **world}).encode())


def replay_files(world: dict[str, Any]) -> set[str]:
    """The names of the files that true values follow."""
    replays = (world["state"] or {}).get("replays", {})
    return {Path(name).name for name, _ in replays.values()}


def prepare_flash(directory: Path, size_kib: int) -> None:
    """Make a blank flash, unless there is one already, and its erase counters."""
    flash, erases = directory / "flash.bin", directory / "erases.bin"
    if not flash.exists():
        write_whole(flash, b"\xff" * (size_kib * 1024))
        erases.unlink(missing_ok=True)
    size = flash.stat().st_size
    if size < 16 * _BLOCK_KIB * 1024 or size % (_BLOCK_KIB * 1024):
        raise GaugeError(f"{flash} is not a flash image of 16 or more {_BLOCK_KIB} KiB blocks; delete it")
    if not (directory / "world.json").exists():
        _refuse_foreign_flash(flash)
    counters = 4 * size // (_BLOCK_KIB * 1024)
    if not erases.exists() or erases.stat().st_size != counters:
        write_whole(erases, bytes(counters))


def _refuse_foreign_flash(flash: Path) -> None:
    """The board would format it. littlefs keeps its name in one of the first two blocks."""
    start = start_of(flash, 2 * _BLOCK_KIB * 1024)
    blank = not start.strip(b"\xff")
    if not blank and b"littlefs" not in start:
        raise GaugeError(f"{flash} is not a node's flash, and would be formatted; use another folder")


def erase_counts(directory: Path) -> list[int]:
    return [count for (count,) in struct.iter_unpack("<I", (directory / "erases.bin").read_bytes())]
