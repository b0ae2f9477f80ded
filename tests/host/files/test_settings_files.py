import pytest

from gaugenode import GaugeError, read_configuration, read_plan
from tests.support import EXAMPLES

CONFIGURATION = 'name = "Склад"\r\n[channels.t]\r\nsensor\N{NO-BREAK SPACE}= "sht4x"\r\nupper = 20.0002\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_configuration_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "node.toml").write_bytes(CONFIGURATION.encode(encoding))
    assert read_configuration(tmp_path / "node.toml") == {
        "name": "Склад",
        "channels": [{"name": "t", "sensor": "sht4x", "upper": "20.0002"}],
    }


@pytest.mark.parametrize("read", [read_configuration, read_plan])
def test_a_code_page_is_refused_and_not_guessed(tmp_path, read):
    (tmp_path / "file.toml").write_bytes(CONFIGURATION.encode("cp1251"))
    with pytest.raises(GaugeError, match="save it as UTF-8"):
        read(tmp_path / "file.toml")


def test_a_plan_file(tmp_path):
    plan = read_plan(EXAMPLES / "plan-displacement.toml")
    assert (plan.references, plan.reference_half_width) == ([0, 10, 20, 30, 40], 0.005)
    assert plan.notes == {"standard": "gauge blocks"}
    (tmp_path / "plan.toml").write_text("references = [0, 10]")
    with pytest.raises(GaugeError, match="'channel' is missing"):
        read_plan(tmp_path / "plan.toml")
