import pytest

from tests.support.conference import connect
from wavepact_platform.local import LocalPlatform


@pytest.fixture(scope="package")
def running(tmp_path_factory):
    with LocalPlatform(tmp_path_factory.mktemp("lasting")) as platform:
        yield platform


@pytest.fixture
def lasting(running, monkeypatch):
    """A platform whose data these tests may damage. Commands find it as the local one."""
    monkeypatch.setenv("WAVEPACT_HOME", str(running.directory))
    monkeypatch.delenv("WAVEPACT_SERVER", raising=False)
    return running


@pytest.fixture
def operator(lasting):
    with connect(lasting, deadline_s=120) as connected:
        yield connected
