"""The laboratory's profile, and its command."""

import re
from datetime import date

import pytest

from gaugenode.files.settings.profile import BLANK, load_profile
from gaugenode.records.profile import Profile
from tests.support import error_line, gaugenode, gaugenode_json

FILLED = '''[laboratory]
name = "Café Metrology"
address = """
  1 Street
  Town
"""
[standards."Bath 1"]
serial = "0421"
valid_until = 2028-06-30
'''


def test_the_command_makes_a_blank_profile_once(tmp_path):
    path = tmp_path / "new" / "profile.toml"
    assert "Made a blank profile" in gaugenode("profile", "--profile", path).stderr
    assert load_profile(path) == Profile()
    path.write_text(FILLED, encoding="utf-8")
    assert "1 Street, Town" in gaugenode("profile", "--profile", path).stdout
    assert gaugenode_json("profile", "--profile", path)["standards"][0]["valid_until"] == "2028-06-30"


def test_the_blanks_own_example_works(tmp_path):
    path = tmp_path / "default-profile.toml"  # where $GAUGENODE_PROFILE points
    assert load_profile() == Profile()
    path.write_text(re.sub(r"^# (?=\[|\w+ =)", "", BLANK, flags=re.M))
    assert load_profile().standard("Gauge  Blocks").certificate == "2026/118"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_editors_save_it(tmp_path, encoding):
    (tmp_path / "p.toml").write_text(FILLED, encoding=encoding, newline="\r\n")
    profile = load_profile(tmp_path / "p.toml")
    assert (profile.laboratory.name, profile.laboratory.address) == ("Café Metrology", "1 Street\nTown")
    assert profile.standard("bath 1").valid_until == date(2028, 6, 30)


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "p.toml").write_text('[laboratory]\naddress = "Łódź"', encoding="cp1250")
    assert "save it as UTF-8" in error_line(gaugenode("profile", "--profile", tmp_path / "p.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[laboratory]\nadress = "x"', "did you mean 'address'"),
        ("[standard.a]", "did you mean 'standards'"),
        ('[standards]\nserial = "1"', "'serial' is not in a table"),
        ("[standards.a]\nserial = 1.10", "'serial' must be a text"),
        ("[standards.a]\nserial = 421", "'serial' must be a text"),
        ('[standards.a]\nvalid_until = "01/02/2028"', "written as 2028-06-30"),
        ('[standards.a]\nvalid_until = "2028-02-30"', "written as 2028-06-30"),
        ("[standards.a]\n[standards.A]", "'A' needs a name of its own"),
        ("[laboratory]\nname = “x”", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_and_the_file_is_kept(tmp_path, text, message):
    path = tmp_path / "p.toml"
    path.write_text(text, encoding="utf-8")
    line = error_line(gaugenode("profile", "--profile", path))
    assert message in line
    assert "p.toml" in line
    assert path.read_text(encoding="utf-8") == text
