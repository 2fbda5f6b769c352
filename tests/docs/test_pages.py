"""Every Python block of the manual runs, and so do the commands of the how-to pages.

A page is followed from top to bottom in an empty folder. A test supplies only what the page takes
for granted: the reader's own files, and the moves of the other parties.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

import wavepact as wp
from tests.docs.manual import PAGES, ROOT, blocks, steps
from tests.support.cli import wavepact
from tests.support.conference import Meeting, border_stations
from wavepact.procedure.acts import Acceptance
from wavepact.proofs.keys import SigningKey
from wavepact_client.simulation import Cooperative, Scenario, simulate
from wavepact_platform.local import LocalPlatform

WAITS_FOR_A_PERSON = ("wavepact up", "wavepact simulate --play POL")
WITH_SERVICES = {
    "docs/tutorial.md",
    "docs/jobs.md",
    *(
        f"docs/how-to/{name}.md"
        for name in ("simulate", "delegation", "audit", "operate", "python")
    ),
}
WITH_PYTHON = {page for page in PAGES if any(block[0] == "python" for block in blocks(page))}


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("WAVEPACT_HOME", str(tmp_path / "home"))
    for name in ("SERVER", "KEY", "CONFERENCE", "LEDGER_KEY", "OPERATOR_KEY", "PASSPHRASE"):
        monkeypatch.delenv(f"WAVEPACT_{name}", raising=False)


@pytest.fixture
def follow(monkeypatch):
    """Follow a page, and return the module in which its Python ran.

    `before` maps a line of the page to what happens just before that line. `done` maps a command
    that has been run already to what it printed.
    """

    def run(line):
        words = shlex.split(line, comments=True)
        if not words or line in WAITS_FOR_A_PERSON:
            return ""
        if words[0] == "export":
            return monkeypatch.setenv(*words[1].split("="))
        if words[0] == "wavepact" and not re.search("[$>]", line):
            return wavepact(*words[1:]).out  # in this process, which saves the imports
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        shell = subprocess.run(line, shell=True, **options)
        assert shell.returncode == 0, f"{line}\n{shell.stderr}"
        return shell.stdout

    def follow(page, before=None, done=None):
        pending, module = dict(before or {}), types.ModuleType("page")
        monkeypatch.setitem(sys.modules, "page", module)  # a dataclass looks up its module
        for language, code, prose in blocks(page):
            if language == "python":
                exec(compile(code, page, "exec"), vars(module))
            elif not page.startswith("docs/how-to/"):
                continue
            elif language in ("csv", "toml"):
                Path(re.findall(rf"`(\w+\.{language})`", prose)[-1]).write_text(code, "utf-8")
            for line, shown in steps(language, code):
                pending.pop(line, lambda: None)()
                printed = (done or {}).get(line) or run(line)
                if shown is not None:
                    pattern = re.escape(shown).replace("…\\\n", ".*").replace("…", ".*")
                    assert re.fullmatch(pattern, printed, re.DOTALL), f"$ {line}\n{printed}"
        assert not pending
        return module

    return follow


@pytest.fixture
def local(platform, monkeypatch):
    """Make the shared platform the one that commands and `connect` find."""
    monkeypatch.setenv("WAVEPACT_HOME", str(platform.directory))


@pytest.fixture(scope="module")
def simulation(platform, tmp_path_factory):
    """The folder that `wavepact simulate` writes, and what it prints."""
    folder = tmp_path_factory.mktemp("simulation")
    venue = ["--server", platform.address, "--operator-key", platform.connection.operator_key_file]
    return folder, wavepact("simulate", "--out", folder, *venue).out


@pytest.fixture
def poland(client, local):
    """A conference in which `poland.pem` is the key of Poland's delegation."""
    meeting = Meeting(client, {symbol: stations_of(symbol) for symbol in ("POL", "CZE")})
    meeting.keys["POL"].save("poland.pem")
    return meeting


def stations_of(*symbols):
    return wp.example().owned_by(*symbols)


@pytest.mark.parametrize("page", sorted(WITH_PYTHON - WITH_SERVICES))
@pytest.mark.slow
def test_a_page_that_needs_no_services(page, follow):
    wp.save(stations_of("DNK"), "register.xlsx")
    follow(page)


def test_no_page_is_left_out():
    assert {page for page in PAGES if "/how-to/" in page} <= WITH_SERVICES
    # `test_tutorial.py` runs the first.
    assert [block[0] for block in blocks("docs/tutorial.md")].count("python") == 1


@pytest.mark.filterwarnings("ignore:.*no frequency is given")
def test_simulating(platform, local, simulation, follow, monkeypatch):
    monkeypatch.setenv("WAVEPACT_SERVER", platform.address)
    page = follow("docs/how-to/simulate.md", done={"wavepact simulate": simulation[1]})
    assert Path("comparison/comparison.csv").exists()
    assert page.record.status.phase == "adopted"


def test_auditing(simulation, follow, capsys):
    shutil.copytree(simulation[0], "conference")
    follow("docs/how-to/audit.md")
    assert "POL" in capsys.readouterr().out


def test_python(simulation, poland, follow, capsys):
    shutil.copytree(simulation[0], "conference")
    follow("docs/how-to/python.md")
    assert "signed as entry" in capsys.readouterr().out


def test_jobs(poland, follow):
    assert follow("docs/jobs.md").changes


def test_a_delegation(client, local, follow):
    meeting = Meeting(client, {"CZE": stations_of("CZE")})
    wp.save(wp.example(), "stations.csv")

    def admit():
        meeting.secretariat.admit("POL", Path("poland.pub").read_text().strip())

    def next_round():
        meeting.close()
        meeting.secretariat.open_round()

    def edit():
        first, *others = wp.load_stations("mine.xlsx")
        wp.save([first.replace(erp_dbw=first.erp_dbw - 1), *others], "mine.xlsx")

    def propose():
        accepted = Acceptance(interferer="CZE/0025", victim="POL/0138", nuisance_cdb=6_026)
        meeting["CZE"].propose("POL", acceptances=[accepted])

    before = {
        "wavepact conference show": admit,
        "wavepact collisions --station POL/0126": next_round,
        "# edit mine.xlsx": edit,
        "wavepact inbox": propose,
    }
    follow("docs/how-to/delegation.md", before)


@pytest.mark.services
def test_operating(follow, monkeypatch):
    """This has a platform of its own, since a backup takes every conference."""
    stations = border_stations()
    for name in ("poland", "czechia"):
        (key := SigningKey.generate()).save(f"{name}.pem")
        Path(f"{name}.pub").write_text(key.public)
    wp.save(stations["CZE"], "existing.csv")
    wp.save(stations["POL"], "stations.csv")

    def file():
        wavepact("file", "stations.csv", "--key", "poland.pem")

    with LocalPlatform() as platform:
        monkeypatch.setenv("WAVEPACT_HOME", str(platform.directory))
        follow("docs/how-to/operate.md", {"# the delegations file their stations": file})
    assert wp.open_record("record").status.phase == "adopted"


def test_the_strategy_that_keeps_its_frequencies(client, follow):
    def retuned_by_agreement(strategy):
        conference = simulate(client, stations, Scenario(rounds=2, default=strategy))
        agreed = [one for one in conference.requests().items if one.state == "agreed"]
        assert agreed
        changed = [change.new for one in agreed for change in one.changes]
        return [new.id for new in changed if new.frequency_khz != filed_khz[new.id]]

    stations = stations_of("POL", "CZE")
    filed_khz = {station.id: station.frequency_khz for station in stations}
    assert retuned_by_agreement(Cooperative)
    assert not retuned_by_agreement(follow("docs/extending.md").KeepsFrequencies)


def run_example(name):
    return subprocess.check_output([sys.executable, ROOT / "examples" / name], text=True)


@pytest.mark.slow
def test_the_example_that_retunes():
    before, after = map(int, re.findall(r"(\d+) collisions", run_example("retune.py")))
    assert after < before
    assert len(wp.load_stations("retuned.csv")) == len(wp.example())


@pytest.mark.services
def test_the_example_that_simulates():
    assert re.search(r"Agreement \d+ of .*\n  \S+ → \S+: ", run_example("border_agreements.py"))
