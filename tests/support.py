"""What tests in several folders need."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from gaugenode.cli.main import cli

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
REFERENCES = ROOT.parent / "shared"
NO_REFERENCES = "needs the third-party reference files in ../shared"


def gaugenode(*arguments, stdin=None):
    """Run the command line in this process; the result has exit_code, stdout and stderr."""
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], input=stdin)


def gaugenode_json(*arguments, stdin=None):
    result = gaugenode(*arguments, "--json", stdin=stdin)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def error_line(result):
    """The one line of a command that failed in the way that it should."""
    assert result.exit_code == 1, result.output
    line = result.stderr.splitlines()[-1]
    assert line.startswith("Error: ")
    assert "a fault in gaugenode" not in line
    return line


def unavailable(what):
    """Skip for lack of a tool. tests/conftest.py makes that a failure in CI."""
    pytest.skip(f"{what} is not installed")


def reference_folder(name):
    """A folder of third-party reference files, which the project does not ship."""
    if not REFERENCES.is_dir():
        pytest.skip(NO_REFERENCES)
    assert (REFERENCES / name).is_dir(), f"../shared has no folder {name}"
    return REFERENCES / name
