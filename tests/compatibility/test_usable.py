from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator, signals
from wavepact.errors import InputError

STEREO, UHF = signals("4", 100_000), signals("G", 471_250)
SWIDNICA = "99.7 100 99.8 100 99.0 100 76.1 99.9 99.3 100 90.7 99.7 100 95.3 92.4 89.9"
SLESIN = "99.8 90.6 97.8 57.3 99.7 87.3 64.2 93.7 98.8 82.3 99.2 98.6"


def with_usable(**settings):
    return Calculator(Basis.default().override({"usable": settings}))


@pytest.mark.parametrize(
    ("nuisance", "expected"),
    [([64, 72, 60, 50, 45], 76.42), ([60], 60), ([60] * 2, 66.40), ([60] * 20, 81.41)],
)
def test_simplified_multiplication_at_half_the_locations(nuisance, expected):
    usable = with_usable(probability=0.5).usable_dbuv_m(STEREO, nuisance)
    assert usable == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("factors_pct", "probability", "receivable"), [(SWIDNICA, 0.532, True), (SLESIN, 0.211, False)]
)
def test_printouts_of_the_period(calculator, factors_pct, probability, receivable):
    """Each printed factor implies a nuisance field under a wanted field of 80 dB(µV/m)."""
    factors = [float(pct) / 100 for pct in factors_pct.split() if pct != "100"]
    nuisance = [80 - NormalDist(0, 8.3 * 2**0.5).inv_cdf(factor) for factor in factors]
    printed = with_usable(probability=probability).usable_dbuv_m(STEREO, nuisance)
    assert printed == pytest.approx(80, abs=0.05)
    assert (calculator.usable_dbuv_m(STEREO, nuisance) <= 80) == receivable


@given(st.lists(st.floats(-50, 180), max_size=30), st.booleans())
def test_the_product_over_the_twenty_strongest_is_p(calculator, nuisance, uhf):
    wanted, sigma_db, minimum = (UHF, 9.5, 65) if uhf else (STEREO, 8.3, 54)
    usable = calculator.usable_dbuv_m(wanted, nuisance)
    phi = NormalDist(0, sigma_db * 2**0.5).cdf
    product = np.prod([phi(usable - level) for level in sorted(nuisance)[-20:]])
    assert usable >= minimum
    assert product == pytest.approx(0.45, abs=1e-4) or (usable == minimum and product > 0.45)


def test_the_power_sum_includes_the_minimum_field():
    usable = with_usable(method="power_sum").usable_dbuv_m(STEREO, [54, 54, 54, -np.inf])
    assert usable == pytest.approx(54 + 10 * np.log10(4))


def test_a_nuisance_field_must_be_a_number(calculator):
    with pytest.raises(InputError, match="finite"):
        calculator.usable_dbuv_m(STEREO, [60, np.nan])
