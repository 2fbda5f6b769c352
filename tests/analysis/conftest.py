import pytest

from wavepact.analysis.study import study
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.examples import example


@pytest.fixture(scope="session")
def calculator():
    return Calculator()


@pytest.fixture(scope="session")
def run(calculator):
    """Answer a request on some stations, with the default basis or some settings changed."""

    def answer(stations, request, **settings):
        chosen = Calculator(calculator.basis.override(settings)) if settings else calculator
        return study(Network(chosen, stations), request)

    return answer


@pytest.fixture(scope="session")
def poland(calculator):
    return Network(calculator, example("poland"))


@pytest.fixture(scope="session")
def stockholm(calculator):
    return Network(calculator, example("stockholm-1961"))
