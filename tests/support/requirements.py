"""What a test does when something outside the repository is missing."""

import os

import pytest


def missing(message):
    """Skip the test, or fail it where everything is meant to be installed, as under `.ci/run`."""
    if os.environ.get("WAVEPACT_TEST_REQUIRE_ALL"):
        pytest.fail(message)
    pytest.skip(message)
