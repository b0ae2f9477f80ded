"""The node on an emulated RP2040, by that chip's own clock. Run it with `make bench-node`.

The emulator counts cycles, so the figures do not depend on this computer, but for its own turnaround.
"""

import contextlib
import os
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from gaugenode.cli.output import print_table
from gaugenode.device.install.installer import install
from gaugenode.device.syncing import sync
from gaugenode.store.database import open_database
from tests.pico import scenes
from tests.pico.emulator import NO_IMAGE, PATIENCE, Pico, emulated_pico, image, repl_with
from tests.support import ROOT

Row = tuple[str, str, str]
TRANSFER_WINDOWS = 2000  # both ways cost the same for each further byte, and a full log would take an hour


def arithmetic() -> Iterator[Row]:
    scripts = ROOT / "benchmarks" / "node_on_chip.py", ROOT / "tests" / "shared" / "channels.py"
    with emulated_pico() as pico, repl_with(pico, *scripts) as repl:
        repl.run("import node_on_chip")
        adding, closing = repl.evaluate("node_on_chip.adding(), node_on_chip.closing()")
        closing["a table, a twin and alarms"] = repl.evaluate("node_on_chip.closing_watched()")
    for signal, ((ours, heap), (welford, its_heap)) in sorted(adding.items()):
        yield (
            f"adding a sample: {signal}",
            f"{ours:.0f} µs, {heap:g} B; Welford {welford:.0f} µs, {its_heap:g} B; {ours / welford:.2f}×",
            "0 B, at most 1×",
        )
    for case, milliseconds in sorted(closing.items()):
        yield f"closing a window: {case}", f"{milliseconds:.1f} ms", "under 20 ms"


def sampling(installed: bytes, folder: Path) -> Iterator[Row]:
    with (
        emulated_pico(installed) as pico,
        scenes.node_on(pico) as node,
        open_database(folder / "fast.db", create=True) as database,
    ):
        _, *plain, committed = scenes.sample_fast(pico, node, database, 8.2)[:4]
    for what, windows in (("between commits", plain), ("with a commit", [committed])):
        taken = statistics.median(window.sums.n for window in windows)
        missed = statistics.median(window.missed for window in windows)
        yield (
            f"ADC at 1 ms, 2 s window {what}",
            f"{taken:g} taken, {missed:g} counted as missed",
            "2000 in all",
        )


def memory(installed: bytes) -> Iterator[Row]:
    heaps = []
    for filesystem in (installed, scenes.with_log(installed, 45_000)):
        with emulated_pico(filesystem) as pico, scenes.node_on(pico) as node:
            node.configure({"window": 86400, "channels": [scenes.SHT4X, scenes.GAUGE | {"period": "0.02"}]})
            for seconds in (0.2, 40):
                pico.run_for(seconds)
                heaps.append(scenes.heap_used(node))
    yield "heap at 10 and 2,000 samples in a window", f"{heaps[0]} B, {heaps[1]} B", "constant"
    yield "heap with an empty and a full log", f"{heaps[1]} B, {heaps[3]} B", "constant"


@contextlib.contextmanager
def _cost(pico: Pico, costs: list[list[float]]) -> Iterator[None]:
    before = pico.now(), pico.busy(), pico.bytes_moved()
    yield
    costs.append([b - a for a, b in zip(before, (pico.now(), pico.busy(), pico.bytes_moved()), strict=True)])


def transfer(installed: bytes, folder: Path) -> Iterator[Row]:
    costs: list[list[float]] = []
    with emulated_pico(scenes.with_log(installed, TRANSFER_WINDOWS)) as pico:
        with scenes.node_on(pico) as node, open_database(folder / "log.db", create=True) as database:
            stored = node.request("log")["bytes"]
            with _cost(pico, costs):
                sync(node, database)
        scenes.mpremote(pico)  # so that stopping the logger is no part of the copy's cost
        with _cost(pico, costs):
            scenes.mpremote(pico, "fs", "cp", "-r", ":gaugenode/log", str(folder))
    assert sum(file.stat().st_size for file in (folder / "log").iterdir()) >= stored
    ours, theirs = costs
    for place, what in enumerate(("elapsed", "with the core awake")):
        figures = f"sync {ours[place]:.2f} s, mpremote {theirs[place]:.2f} s"
        yield f"{stored} B of log, {what}", f"{figures}; {ours[place] / theirs[place]:.2f}×", "at most 1×"
    figures = f"sync {ours[2] / stored:.2f}, mpremote {theirs[2] / stored:.2f}"
    yield "bytes on the wire over bytes stored", figures, ""


def main() -> None:
    if not image():
        print(f"Skipped: {NO_IMAGE}")
        return
    os.environ["GAUGENODE_TIMEOUT"] = str(PATIENCE)
    with emulated_pico() as pico:
        print(f"MicroPython {install('pico', pico.port()).micropython} on an emulated RP2040 at 125 MHz")
        installed = pico.filesystem()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [*arithmetic(), *sampling(installed, folder), *memory(installed), *transfer(installed, folder)]
    print_table(("what", "median", "target"), rows)


if __name__ == "__main__":
    main()
