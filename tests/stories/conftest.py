import contextlib

import pytest

from gaugenode.report.svg import Plot
from tests.stories.site import running


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a site with the arguments of `running`. `start.stop()` ends it before the test does."""
    with contextlib.ExitStack() as stack:

        def started(*arguments, **keys):
            return stack.enter_context(running(tmp_path, monkeypatch, *arguments, **keys))

        started.stop = stack.close
        yield started


@pytest.fixture(autouse=True)
def _blank_plots(pytestconfig, monkeypatch):
    """The stories read a page's words, and its plots would take half their time."""
    if not pytestconfig.getoption("thorough"):
        monkeypatch.setattr(Plot, "__call__", lambda *arguments, **keys: "")
