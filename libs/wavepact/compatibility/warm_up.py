"""Load or compile every kernel of the calculation before the first request needs it."""

from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.stations import Station


def warm_up() -> None:
    """Load or compile the kernels by running a small calculation, and wait until that is done.

    If several processes start together on an empty cache, one compiles for all.
    """
    calculator = Calculator()
    one = Station(
        administration="A",
        ref="1",
        frequency_khz=100_000,
        lat_deg=0,
        lon_deg=0,
        erp_dbw=30,
        heff_m=(100,),
    )
    other = one.replace(administration="B")
    network = Network(calculator, [one, other])
    network.survey()
    network.collisions([one.id])
    network.levels([one.id], [other.id])
    network.spectrum(one)
    calculator.budget(one, other)
