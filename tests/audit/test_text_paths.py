"""Bundles, reports and the technical basis take their paths as text too."""

import pytest

from tests.support.chamber import Chamber
from tests.support.conference import border_stations
from wavepact.audit.archive import Archive
from wavepact.audit.bundle import Bundle, bundle_in, write_bundle
from wavepact.audit.verify import verify
from wavepact.basis import Basis
from wavepact.reports.exports import export
from wavepact.reports.outputs import write_outputs


@pytest.fixture(scope="module")
def chamber():
    chamber = Chamber(border_stations())
    chamber.close()
    return chamber


@pytest.fixture
def bundle(chamber, tmp_path):
    path = str(tmp_path / "conference.zip")
    write_bundle(path, str(chamber.checkpoint()), chamber.entries, chamber.attachments.items())
    return path


def test_a_bundle_is_found_read_and_verified(chamber, bundle, tmp_path):
    assert bundle_in(str(tmp_path)) == bundle_in(bundle) == tmp_path / "conference.zip"
    with Bundle(bundle) as opened:
        assert list(opened.entries()) == chamber.entries
    assert verify(bundle).checkpoint == chamber.checkpoint()
    assert Archive(bundle).entries(0, 1)[0].kind == "convene"


def test_a_table_is_exported(bundle, tmp_path):
    export(Archive(bundle), "collisions", str(tmp_path / "collisions.csv"))
    assert "POL/1,CZE/1" in (tmp_path / "collisions.csv").read_text(encoding="utf-8")


def test_the_outputs_are_written_into_a_new_folder(bundle, tmp_path):
    write_outputs(Archive(bundle), str(tmp_path / "out"))
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {"plan.csv", "appendix.csv", "collisions.csv", "rounds.csv", "report.html"}


def test_a_basis_is_loaded(tmp_path):
    (tmp_path / "basis.toml").write_text("[usable]\nprobability = 0.5\n", encoding="utf-8")
    assert Basis.load(str(tmp_path / "basis.toml")).usable.probability == 0.5
