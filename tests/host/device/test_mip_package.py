"""The package.json files for mip. `python -m tests.host.device.test_mip_package` writes them anew."""

import json

import pytest

from gaugecore import __version__
from gaugenode.device.install.firmware import boards, sources
from tests.support import ROOT


def packages():
    common = {path: source.relative_to(ROOT).as_posix() for path, source in sources("pico").items()}
    del common["board.json"]
    own = {f"boards/{name}/package.json": {"board.json": "board.json"} for name in boards()}
    return {"package.json": common} | own


@pytest.mark.parametrize(("path", "urls"), packages().items())
def test_a_package_lists_what_install_copies(path, urls):
    expected = {"version": __version__, "urls": [list(pair) for pair in urls.items()]}
    assert json.loads((ROOT / path).read_bytes()) == expected, __doc__


if __name__ == "__main__":
    for path, urls in packages().items():
        pairs = ",\n".join(f"    {json.dumps(pair)}" for pair in urls.items())
        (ROOT / path).write_text(f'{{\n  "version": "{__version__}",\n  "urls": [\n{pairs}\n  ]\n}}\n')
