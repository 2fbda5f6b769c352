import pytest

from wavepact.compatibility.calculator import Calculator


@pytest.fixture(scope="session")
def calculator():
    return Calculator()
