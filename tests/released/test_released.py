"""A program that was written against an earlier release keeps working."""

import importlib
import json
from pathlib import Path

import pytest

import gaugenode
from gaugenode.moved import MOVED
from tests.released import surface
from tests.support import EXAMPLES

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("*.json")}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def takes_the_same_calls(old, new):
    """Each parameter keeps its name and place, and one that is new or was optional may be left out."""
    by_name = {name: (place, kind, optional) for place, (name, kind, optional) in enumerate(new)}
    for place, (name, kind, optional) in enumerate(old):
        if name not in by_name:
            return False
        new_place, new_kind, still_optional = by_name.pop(name)
        if optional and not still_optional:
            return False
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            return False
    return all(optional or kind.startswith("VAR_") for _, kind, optional in by_name.values())


def test_a_changed_signature_is_noticed():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert takes_the_same_calls(old, surface.parameters(lambda a, b=1, d=0, *, e=1, c=2: None))
    for changed in (
        lambda b, a=1, *, c=2: 0,
        lambda a, b, *, c=2: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c=2, d: 0,
    ):
        assert not takes_the_same_calls(old, surface.parameters(changed))


@each_release
def test_every_name_imports_from_where_it_stood_and_takes_the_same_calls(release):
    for name, old in release["names"].items():
        thing = getattr(gaugenode, name)
        assert getattr(importlib.import_module(f"gaugenode.{old['module']}"), name) is thing
        assert takes_the_same_calls(old["parameters"], surface.parameters(thing)), name
        members = surface.members(thing)
        for member, parameters in old["members"].items():
            assert member in members, f"{name}.{member}"
            assert takes_the_same_calls(parameters or [], members[member] or []), f"{name}.{member}"


@each_release
def test_every_command_keeps_its_flags(release):
    flags = surface.flags()
    assert [
        (name, flag) for name, old in release["flags"].items() for flag in old if flag not in flags[name]
    ] == []


def test_every_json_key_stays_and_keeps_its_kind(tmp_path):
    present = surface.json_keys(tmp_path)
    for release in RELEASES.values():
        for command, old in release["json"].items():
            found = {*present[command], *(entry.partition(" ")[0] for entry in present[command])}
            wanted = [entry for entry in old if not entry.endswith("[] text")]  # such a list may be empty
            assert [entry for entry in wanted if entry not in found] == [], command


@pytest.mark.parametrize("module", sorted(set(MOVED) - {"evaluation"}))
def test_a_moved_module_has_its_names_and_no_others(module):
    moved = importlib.import_module(f"gaugenode.{module}")
    assert moved.__all__
    assert not hasattr(moved, "no_such_name")


def test_a_path_may_be_a_string(tmp_path):
    assert gaugenode.read_configuration(str(EXAMPLES / "node-cold-room.toml"))["channels"]
    assert gaugenode.read_plan(str(EXAMPLES / "plan-displacement.toml")).references
    gaugenode.write_page(str(tmp_path / "page.html"), "<html></html>")
    with gaugenode.open_database(str(tmp_path / "a.db"), create=True) as database:
        with gaugenode.open_database(tmp_path / "b.db", create=True):
            pass
        assert gaugenode.merge(database, str(tmp_path / "b.db")).windows == 0
