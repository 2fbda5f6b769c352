import pytest

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator, load_basis
from wavepact.errors import InputError


def test_a_basis_survives_its_bytes():
    basis = Basis.default().override({"usable": {"probability": 0.5}})
    assert Basis.from_bytes(basis.to_bytes()).digest == basis.digest != Basis.default().digest


def test_a_file_changes_only_what_it_names(tmp_path):
    (path := tmp_path / "basis.toml").write_text('\ufeff[fm]\r\nenvironment = "urban"\r\n', "utf-8")
    basis = Basis.load(path)
    assert basis.minimum_field_dbuv_m("4", 100_000) == 66
    assert basis.override({"fm": {"environment": "rural"}}) == Basis.default()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[usable]\nprobability = 45", r"usable\.probability is 45"),
        ("[usable]\nprobabilty = 0.5", r"usable\.probabilty"),
        ("[fm]\nthreshold_dbuv_m = nan", "finite"),
        ("[fm]\nselection_khz = 500", "must run from 0 to 500 kHz"),
        ("[fm.ratios]\nmono_75 = [[400, 1, 1], [0, 1, 1]]", "must rise"),
        ("[usable.sigma_db]\nVI = 8", "the keys must be"),
        ("probability 0.5", "is TOML"),
        ('curves = "itu:0"', "--curves"),
    ],
)
def test_a_faulty_setting_is_named(tmp_path, text, message):
    (path := tmp_path / "basis.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_basis(path)


def test_another_sea_mask_is_refused():
    with pytest.raises(InputError, match="names the sea mask 'coarse'"):
        Calculator(Basis.default().override({"sea": {"mask": "coarse"}}))
