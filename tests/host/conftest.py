import pytest

from gaugenode.store.database import open_database
from tests.host.logs import MadeUpLog, play_eventful


@pytest.fixture(scope="session")
def eventful(tmp_path_factory):
    return play_eventful(tmp_path_factory.mktemp("eventful"))


@pytest.fixture
def database(tmp_path):
    with open_database(tmp_path / "default.db", create=True) as opened:
        opened.connection.execute("PRAGMA synchronous = OFF")
        yield opened


@pytest.fixture
def log(database):
    return MadeUpLog(database)
