"""One real platform for the whole test run, and the mark of the tests that need servers."""

from unittest import mock

import pytest

from wavepact_platform.local import LocalPlatform

_FIXTURES_WITH_SERVERS = {"platform", "running", "running_toys", "launch", "chromium"}


@pytest.fixture(scope="session")
def platform():
    """Each test convenes a conference of its own on it."""
    with LocalPlatform() as running:
        yield running


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _FIXTURES_WITH_SERVERS.intersection(item.fixturenames):
            item.add_marker(pytest.mark.services)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Keep servers out of the quick run: a test without the mark cannot start them."""
    if item.get_closest_marker("services"):
        return (yield)
    refusal = AssertionError("this test starts a platform, so mark it `services`")
    with mock.patch.object(LocalPlatform, "_start", side_effect=refusal):
        return (yield)
