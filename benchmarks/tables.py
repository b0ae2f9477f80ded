"""`stats`, `assess`, `class` and `qualify` on a million rows, beside a pandas script. All are whole
processes."""

import argparse
import json
import math
import random
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import compile_our_packages, gaugenode, run
from gaugenode.cli.output import print_table

PANDAS = """
import sys, pandas
readings = pandas.read_csv(sys.argv[1])["reading"]
print(readings.mean(), readings.std(), readings.autocorr())
"""
_LEVELS = (0, 10, 20, 30, 40, 30, 20, 10)


def write(log: Path, table: Path, rows: int) -> None:
    """A log of time and reading, and the same with a reference that goes up and down."""
    noise = random.Random(1)
    with log.open("w") as plain, table.open("w") as calibration:
        plain.write("time,reading\n")
        calibration.write("time,reference,reading\n")
        for row in range(rows):
            when, error = (
                time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(1_800_000_000 + row)),
                noise.gauss(0, 0.02),
            )
            level = _LEVELS[row % len(_LEVELS)]
            plain.write(f"{when},{5 + error:.4f}\n")
            calibration.write(f"{when},{level},{level + error:.4f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    compile_our_packages()
    with tempfile.TemporaryDirectory(prefix="gaugenode-bench-") as folder:
        log, table = Path(folder, "log.csv"), Path(folder, "table.csv")
        write(log, table, options.rows)
        judged = (table, "--reference-half-width", 0.005, "--json")
        commands = {
            "pandas script": [sys.executable, "-c", PANDAS, log],
            "stats": gaugenode("stats", log, "--json"),
            # With a limit in the noise, there are as many excursions as a log can have.
            "assess": gaugenode(
                "assess", log, "--upper", 5.02, "--accuracy", 0.01, "--alarm", "above 5.02 for 8s", "--json"
            ),
            "class": gaugenode("class", *judged, "--resolution", 0.0001),
            "qualify": gaugenode("qualify", *judged, "--mpe", 0.2),
        }
        rounds = [
            {name: run(command, most=10**5) for name, command in commands.items()}
            for _ in range(options.repeats)
        ]
    outputs = {name: output for name, (_, output) in rounds[0].items()}
    ours = json.loads(outputs["stats"][outputs["stats"].index("{") :])
    for key, theirs in zip(("mean", "s", "lag1"), map(float, outputs["pandas script"].split()), strict=True):
        if not math.isclose(ours[key], theirs, rel_tol=1e-9, abs_tol=1e-5 if key == "lag1" else 0):
            sys.exit(f"stats and pandas disagree on {key}: {ours[key]} and {theirs}")
    for name in ("class", "qualify"):
        if not re.search(rf'"n": {options.rows},', outputs[name]):
            sys.exit(f"{name} did not read every row")
    costs = {
        name: [statistics.median(part) for part in zip(*(one[name][0] for one in rounds), strict=True)]
        for name in commands
    }
    peer = costs["pandas script"][0]
    rows = [
        (name, f"{seconds:.2f}", f"{seconds / peer:.2f}", f"{peak:.0f}")
        for name, (seconds, _, peak) in costs.items()
    ]
    print_table(("command", "median s", "times the script's", "peak MiB"), rows)
    print("Targets: stats at most 1 times the script, in 200 MiB; the others 5 times, in 500 MiB.")


if __name__ == "__main__":
    main()
