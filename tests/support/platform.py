"""One real platform for the whole test run. Each test convenes a conference of its own on it."""

import pytest

from wavepact_platform.local import LocalPlatform


@pytest.fixture(scope="session")
def platform():
    with LocalPlatform() as running:
        yield running
