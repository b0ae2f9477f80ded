"""What a whole process costs, on Linux or macOS."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    mebibytes: float


def compile_our_packages() -> None:
    """As pip does on installing."""
    for package in ("host", "shared"):
        compileall.compile_dir(ROOT / package, quiet=1)


def gaugenode(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "gaugenode", *arguments]


def run(command: list[object], most: int = -1) -> tuple[Cost, str]:
    """The cost, and up to `most` bytes of the output.

    On Linux a child's peak memory starts from its parent's, so stay small.
    """
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as child:
        output = child.stdout.read(most).decode(errors="replace")
        while child.stdout.read(2**20):
            pass
        _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{command} failed:\n{output}")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak), output
