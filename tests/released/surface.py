"""What a release offers to programs: names, parameters, flags and JSON keys.

`python -m tests.released.surface > tests/released/VERSION.json`, with that release installed, records it.
"""

import ast
import dataclasses
import inspect
import json
import shlex
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

import gaugenode
from gaugenode.cli.main import cli

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
_TABLE = "{examples}/displacement.csv --reference-half-width 0.005"
_NODE = "--port {port} --channel displacement --settle 0 --samples 2 --reference-half-width 0.005 --db {db}"
_MOVE = "--move '{python} -m gaugenode bench --dir {folder}/node displacement {{}}'"
COMMANDS = {
    "demo": "demo --out {folder}",
    "bench": "bench --dir {folder}/node displacement 20 --run-for 130",
    "configure --show": "configure --show --port {port}",
    "configure": "configure {folder}/node.toml --port {port}",
    "check": f"check --reference 20 --no-prompt {_NODE}",
    "calibrate": f"calibrate --references 10,20 --repeats 2 {_MOVE} {_NODE}",
    "status": "status --port {port}",
    "watch": "watch --count 1 --port {port}",
    "sync": "sync --port {port} --db {db}",
    "merge": "merge {db} --db {folder}/other.db",
    "runs": "runs --db {db}",
    "fleet": "fleet --db {db}",
    "drift": "drift --db {db}",
    "report": "report --node 'cold store' --out {folder}/page.html --db {db}",
    "report --run": "report --run 1 --out {folder}/page.html --db {db}",
    "export": "export --out {folder}/windows.csv --db {db}",
    "profile": "profile --profile {folder}/profile.toml",
    "stats": "stats {examples}/micrometer.csv",
    "class": f"class {_TABLE} --resolution 0.02",
    "qualify": f"qualify {_TABLE} --mpe 0.2",
    "capability": "capability {examples}/micrometer.csv --reference 20 --reference-expanded 0.0001"
    " --resolution 0.001 --mpe 0.005 --trials 10000",
    "budget": "budget {examples}/micrometer.toml --trials 10000",
    "conform": "conform {examples}/caliper.toml --mpe 50 --value 25",
    "risk": "risk --process-sd 0.12 --u 0.04 --lower 1499.8 --upper 1500.2",
}
EXPORTS = ("windows", "events", "runs", "--run 1")
_CONFIGURATION = """[channels.displacement]
sensor = "adc"
preset = "z4m-w100"
upper = 30
mpe = 1
"""


def parameters(function):
    """Each as its name, its kind, and whether it may be left out."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[one.name, one.kind.name, one.default is not one.empty] for one in found]


def members(thing):
    """By name: the parameters of a method, or None for an attribute."""
    if not inspect.isclass(thing):
        return {}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    ours = [base for base in thing.__mro__ if base.__module__.startswith("gauge")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return dict.fromkeys(fields) | {
        name: parameters(getattr(thing, name)) if callable(getattr(thing, name)) else None
        for name in sorted(names)
    }


def names():
    stub = ast.parse(Path(gaugenode.__file__).with_suffix(".pyi").read_bytes())
    modules = {line.names[0].name: line.module for line in stub.body}
    return {
        name: {"module": modules[name], "parameters": parameters(thing), "members": members(thing)}
        for name, thing in ((name, getattr(gaugenode, name)) for name in sorted(modules))
    }


def flags():
    return {
        name: sorted(
            flag
            for one in cli.get_command(None, name).params
            for flag in one.opts + one.secondary_opts
            if flag[0] == "-"
        )
        for name in cli.list_commands(None)
    }


def keys(value, path=""):
    """Each path through a JSON value, with the kind of what it leads to."""
    if isinstance(value, dict):
        return {f"{path} dict"}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {f"{path} list"}.union(*(keys(item, f"{path}[]") for item in value))
    kind = {str: "text", bool: "flag", int: "number", float: "number"}.get(type(value))
    return {f"{path} {kind}" if kind else path}


def json_keys(folder):
    def run(line):
        result = CliRunner().invoke(cli, shlex.split(line.format(**places)))
        assert result.exit_code == 0, f"{line}: {result.output}"
        return result.stdout

    (folder / "node.toml").write_text(_CONFIGURATION)
    with gaugenode.Simulator(folder / "node", seed=2, speed=100) as sim:
        places = {
            "folder": folder,
            "db": folder / "gaugenode.db",
            "examples": EXAMPLES,
            "python": sys.executable,
        }
        places = {key: Path(path).as_posix() for key, path in places.items()} | {"port": sim.port}
        found = {name: keys(json.loads(run(f"{line} --json"))) for name, line in COMMANDS.items()}
    for what in EXPORTS:
        lines = run(f"export {what} --format jsonl --db {{db}}").splitlines()
        found[f"export {what}"] = set().union(*(keys(json.loads(line)) for line in lines))
    return {name: sorted(paths) for name, paths in found.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        surface = {"names": names(), "flags": flags(), "json": json_keys(Path(temporary))}
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n}"
        for part, table in surface.items()
    ]
    print("{" + ",\n".join(parts) + "}")
