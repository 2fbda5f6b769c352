import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.requirements import missing

pytest_plugins = ["tests.support.platform"]

settings.register_profile(
    "wavepact",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("wavepact")


@pytest.fixture(scope="session")
def data():
    """The folder of reference data, which may not be redistributed."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WAVEPACT_TEST_DATA", default))
    if not folder.is_dir():
        missing(f"the reference data is not at {folder}; set WAVEPACT_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def client(platform):
    """The operator's connection to the one real platform of the run."""
    from tests.support.conference import connect

    with connect(platform) as connected:
        yield connected
