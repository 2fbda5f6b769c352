"""Old import paths and names give the very objects that replaced them."""

import ast
import json
import pickle
import subprocess
import sys
from importlib import import_module

import pytest

from tests.stored.interface import INTERFACES, ROOT
from wavepact._aliases import ALIASES

pytestmark = pytest.mark.filterwarnings("error")
SOURCES = sorted([*ROOT.glob("libs/**/*.py"), *ROOT.glob("services/**/*.py")])


def resolve(name):
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute) if attribute else import_module(module)


def test_each_old_name_is_its_new_one():
    assert [old for old, new in ALIASES.items() if resolve(old) is not resolve(new)] == []


def test_each_row_is_for_a_released_name_and_leads_to_a_present_one():
    released = [json.loads(path.read_text())["python"] for path in INTERFACES.glob("*.json")]
    for old, new in ALIASES.items():
        module, _, name = old.partition(":")
        assert any(module in each and (not name or name in each[module]) for each in released), old
        module, _, name = new.partition(":")
        assert import_module(module).__name__ == module
        assert not name or name in vars(import_module(module)), new


def test_no_present_name_hides_an_old_one():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts[1:]) for p in SOURCES}
    assert not {path.removesuffix(".__init__") for path in paths} & ALIASES.keys()


def test_the_source_uses_no_old_name_and_has_no_forwarding_file():
    for path in SOURCES:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                used = {node.module}
                used |= {f"{node.module}{mark}{a.name}" for a in node.names for mark in ".:"}
                assert not used & ALIASES.keys(), path
        only_imports = all(isinstance(n, ast.Import | ast.ImportFrom | ast.Expr) for n in tree.body)
        assert not only_imports or path.stem in ("__init__", "__main__"), path


@pytest.mark.parametrize(
    "program",
    [
        "from wavepact.radio.keeper import UsableKeeper",
        "import wavepact.radio.p1546.prediction; wavepact.radio.p1546.prediction.predict",
        "from wavepact.radio import curves; curves.Curves",
        "from wavepact.procedure.book import *; Book, Tally, CollisionRegister",
        "from wavepact.stations import *; Ragged, Station",
        "from wavepact_cli.platform.local import LocalPlatform",
        "from wavepact_client.link import Link",
        "from wavepact_ledger.memory import Memory",
    ],
)
@pytest.mark.slow
def test_an_old_import_works_as_the_first_of_a_program(program):
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


def test_a_pickle_that_names_an_old_class_opens():
    found = pickle.loads(b"cwavepact.procedure.pairs\nGrant\n.")
    assert found is resolve("wavepact.procedure.pairs:StandingAcceptance")


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("wavepact.radio.nothing")
    with pytest.raises(AttributeError, match="Nothing"):
        resolve("wavepact.procedure.book:Nothing")
