"""Monte Carlo beside suncal, MetroloPy and a plain numpy script, each timed as a whole process.

Run it with `make bench-monte-carlo`, on Linux or macOS. The programs take turns, so that a change in the
machine's load touches them all, and their answers are compared before their times are.
"""

import argparse
import json
import statistics
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

from benchmarks.timing import ROOT, Cost, compile_our_packages, gaugenode, run
from gaugenode.cli.output import print_table

BUDGETS = {
    "micrometer": ROOT / "examples/micrometer.toml",
    "end-gauge": ROOT / "examples/gum-h1-end-gauge.toml",
    "three-outputs": ROOT / "benchmarks/three_outputs.toml",
}
CASES = (
    ("micrometer", 10**6, ("gaugenode", "numpy", "metrolopy", "suncal")),
    ("micrometer", 10**7, ("gaugenode", "numpy", "metrolopy", "suncal")),
    ("micrometer", 10**8, ("gaugenode",)),
    ("end-gauge", 10**7, ("gaugenode", "metrolopy", "suncal")),
    ("three-outputs", 10**6, ("gaugenode", "suncal")),
)
EXACT_HALF_WIDTH = 1.394444  # of the micrometer budget; the tests derive it by quadrature


def command(program: str, budget: str, trials: int, peers: Path) -> list[object]:
    if program == "gaugenode":
        return gaugenode("budget", BUDGETS[budget], "--trials", trials, "--seed", 1, "--json")
    script = ROOT / f"benchmarks/monte_carlo_peers/with_{program}.py"
    return [sys.executable if program == "numpy" else peers, script, budget, trials]


def require_agreement(answers: dict[str, dict[str, Any]]) -> None:
    """The ends of a shortest interval wander far more than those of a symmetric one."""
    ours = answers["gaugenode"]
    for program, theirs in answers.items():
        for key, tolerance in (("interval", 0.02), ("shortest", 0.15)):
            if any(abs(a - b) > tolerance * ours["u"] for a, b in zip(ours[key], theirs[key], strict=True)):
                sys.exit(f"{program} gives another {key}: {theirs[key]}, not {ours[key]}")


def measure(peers: Path, repeats: int) -> dict[tuple[str, int, str], Cost]:
    medians = {}
    for budget, trials, programs in CASES:
        costs: dict[str, list[Cost]] = {program: [] for program in programs}
        # The large cases are slow and steady; the first has warmed the file cache for them.
        for _ in range(repeats if trials == 10**6 else min(repeats, 3)):
            answers = {}
            for program in programs:
                cost, output = run(command(program, budget, trials, peers))
                figures = json.loads(output[output.index("{") :])  # after any warnings
                figures = figures.get("outputs", [figures])[0]
                answers[program] = figures.get("mc", figures)
                costs[program].append(cost)
            require_agreement(answers)
        for program in programs:
            medians[budget, trials, program] = Cost(
                *map(statistics.median, zip(*costs[program], strict=True))
            )
    return medians


def many_inputs(model: str) -> float:
    """Seconds for 500 inputs of five kinds, with the default number of trials."""
    kinds = ('"normal"', '"rectangular"', '"triangular"', '"arcsine"', '"t", dof = 9')
    lines = [
        f"inputs.x{i} = {{value = 1, u = {0.01 + i / 5000}, distribution = {kinds[i % 5]}}}"
        for i in range(500)
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "many.toml")
        path.write_text("\n".join([f'model = "{model}"', *lines]))
        return statistics.median(run(gaugenode("budget", path, "--json"))[0].seconds for _ in range(3))


def convolution() -> tuple[float, float]:
    """Milliseconds, and the half-width's relative error."""
    # Imported late: on Linux a child's peak memory starts from its parent's.
    from gaugenode.files.settings.budgets import read_budget
    from gaugenode.uncertainty.convolution import convolve

    budget = read_budget(BUDGETS["micrometer"])
    seconds = statistics.median(timeit.repeat(lambda: convolve(budget), number=1, repeat=51))
    return 1000 * seconds, abs(convolve(budget).half_width / EXACT_HALF_WIDTH - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="a Python that has suncal and MetroloPy")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    compile_our_packages()
    costs = measure(options.peers, options.repeats)
    print_table(
        ["budget", "trials", "program", "median s", "processor s", "peak MiB"],
        [
            [budget, f"{trials:.0e}", program, f"{seconds:.2f}", f"{processor:.2f}", f"{peak:.0f}"]
            for (budget, trials, program), (seconds, processor, peak) in costs.items()
        ],
    )

    def speedup(budget: str, trials: int, *peers: str) -> float:
        return (
            min(costs[budget, trials, peer].seconds for peer in peers)
            / costs[budget, trials, "gaugenode"].seconds
        )

    small, medium, large = (costs["micrometer", 10**power, "gaugenode"] for power in (6, 7, 8))
    growth = (large.seconds - medium.seconds) / (10 * (medium.seconds - small.seconds))
    long_sum = many_inputs(" + ".join(f"x{i}" for i in range(500)))
    long_model = many_inputs(" + ".join(f"x{i} * x{i + 1}" for i in range(0, 500, 2)))
    milliseconds, error = convolution()
    targets = [
        ("1e6 trials, times faster than suncal", speedup("micrometer", 10**6, "suncal"), "≥", 6),
        ("1e6 trials, times faster than MetroloPy", speedup("micrometer", 10**6, "metrolopy"), "≥", 3),
        ("1e7 trials, time over the numpy script's", 1 / speedup("micrometer", 10**7, "numpy"), "≤", 0.6),
        ("1e7 trials, MiB", medium.mebibytes, "≤", 120),
        ("1e8 trials, time of an added trial over that at 1e7 (1 is linear)", growth, "≤", 1.2),
        ("1e8 trials, MiB", large.mebibytes, "≤", 250),
        (
            "GUM H.1, times faster than the faster library",
            speedup("end-gauge", 10**7, "suncal", "metrolopy"),
            "≥",
            3,
        ),
        (
            "units and three outputs, times faster than suncal",
            speedup("three-outputs", 10**6, "suncal"),
            "≥",
            3,
        ),
        ("a sum of 500 inputs, s", long_sum, "≤", 3),
        ("a non-linear model of 500 inputs, s", long_model, "≤", 3),
        ("convolution, ms", milliseconds, "≤", 10),
        ("convolution, relative error of the half-width", error, "≤", 1e-4),
    ]
    print()
    print_table(
        ["what", "measured", "target", "met"],
        [
            [
                what,
                f"{got:.3g}",
                f"{sign} {goal:g}",
                "yes" if (got >= goal if sign == "≥" else got <= goal) else "NO",
            ]
            for what, got, sign, goal in targets
        ],
    )


if __name__ == "__main__":
    main()
