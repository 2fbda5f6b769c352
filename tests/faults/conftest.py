import pytest

from tests.runtime.collector import collecting
from tests.support.conference import connect
from wavepact_platform.local import LocalPlatform


@pytest.fixture(scope="package")
def collector():
    with collecting() as server:
        yield server


@pytest.fixture(scope="package")
def running(tmp_path_factory, collector):
    folder = tmp_path_factory.mktemp("rough")
    with LocalPlatform(folder, workers=2, environment=collector.environment) as platform:
        yield platform


@pytest.fixture
def rough(running):
    """The real services, which each test finds healthy."""
    running.start(*running.restarts)
    running.wait_until_healthy()
    return running


@pytest.fixture
def operator(rough):
    with connect(rough, deadline_s=300) as connected:
        yield connected
