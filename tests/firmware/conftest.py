import pytest

from gaugenode.device.simulator.simulator import PROFILES
from tests.simulator import programs


@pytest.fixture(params=PROFILES)
def each_profile(request, monkeypatch):
    monkeypatch.setattr(programs, "PROFILE", request.param)
    return request.param
