import re
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support.cli import wavepact
from tests.support.stations import station
from wavepact.audit import views
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import InputError
from wavepact.examples import example
from wavepact.formats import write_stations
from wavepact.procedure.acts import Acceptance, Change
from wavepact.stations import StationTable
from wavepact_client.remedies import appraise
from wavepact_client.simulation import (
    Cooperative,
    Firm,
    OverFiling,
    Scenario,
    ShortHanded,
    simulate,
)

MANUAL = Path(__file__).resolve().parents[2] / "docs/simulation.md"


def pair(excess_db, ref="1", frequency_khz=100_000):
    """The Polish one exceeds the threshold at the Czech one, and so burdens it, by this much."""
    common = {"frequency_khz": frequency_khz}
    weak = station(f"CZE/{ref}", lat_deg=50.1, lon_deg=15.6, erp_dbw=0, **common)
    strong = station(f"POL/{ref}", lat_deg=50.6, lon_deg=16.4, **common)
    margin_db = Calculator().budget(strong, weak).margin_db
    return [strong.replace(erp_dbw=round(strong.erp_dbw + margin_db + excess_db, 2)), weak]


def two_countries():
    return StationTable.of(s for s in example() if s.administration in ("POL", "CZE"))


class Poland:
    """Makes one proposal in round 2, as a person would."""

    def __init__(self, client, propose):
        self._client, self._propose = client, propose

    def seat(self, conference, keys):
        self.delegation = self._client.delegation(conference, keys["POL"])

    def have_finished(self, round):
        if round == 2:
            self.entry = self._propose(self.delegation).index
        return True


def answered(client, stations, propose, czech=Cooperative):
    people = Poland(client, propose)
    scenario = Scenario(rounds=2, people=frozenset({"POL"}), strategies={"CZE": czech})
    return simulate(client, stations, scenario, people=people).requests().items


def accept_as_is(poland):
    acceptances = [
        Acceptance(
            interferer=c.interferer, victim=c.victim, nuisance_cdb=round(100 * c.nuisance_dbuv_m)
        )
        for c in poland.my_collisions().items
    ]
    return poland.propose("CZE", acceptances=acceptances)


def test_what_costs_little_is_accepted(client):
    [proposal] = answered(client, pair(0.5), accept_as_is)
    assert proposal.state == "agreed"


def test_what_costs_more_is_countered_with_a_concession_asked(client):
    proposal, counter = answered(client, pair(0.5) + pair(6, "2", 95_000), accept_as_is)
    assert (proposal.state, counter.counters) == ("countered", proposal.entry)
    assert re.match(r"POL/2 would raise the usable field of CZE/2 by 6\.0. dB", counter.remarks)
    assert [change.station for change in counter.changes] == ["POL/2"]
    assert "POL/1" in {acceptance.interferer for acceptance in counter.acceptances}


def test_an_acceptance_is_judged_by_the_level_that_it_would_allow(client):
    blank_cheque = [Acceptance(interferer="POL/1", victim="CZE/1", nuisance_cdb=9_000)]
    proposal, _ = answered(client, pair(0.5), lambda pl: pl.propose("CZE", (), blank_cheque))
    assert proposal.state == "countered"


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"erp_dbw": -20}, "CZE/1 would lose 20.00 dB"),
        ({"lat_deg": 49.0}, "we do not add, withdraw or remake CZE/1"),
        (None, "we do not add, withdraw or remake CZE/1"),
    ],
)
def test_harm_to_its_station_is_refused_with_the_reason(client, fields, reason):
    stations = pair(-5)
    old = stations[1]
    change = Change.replace(old, old.replace(**fields)) if fields else Change.withdraw(old)
    [proposal] = answered(client, stations, lambda poland: poland.propose("CZE", [change]))
    assert proposal.state == "refused"
    assert reason in proposal.reason


def test_a_firm_delegation_wants_something_back(client):
    stations = [s for n in range(4) for s in pair(0.2, str(n), 90_000 + 3_000 * n)]
    assert answered(client, stations, accept_as_is)[0].state == "agreed"
    proposal, *_ = requests = answered(client, stations, accept_as_is, Firm)
    assert proposal.state != "agreed"
    assert "bring us nothing" in proposal.reason + requests[-1].remarks


def test_a_short_handed_delegation_signs_few_forms_and_an_over_filer_files_more(client):
    strategies = {"CZE": lambda: ShortHanded(forms_a_round=1), "POL": OverFiling}
    stations = two_countries()
    conference = simulate(client, stations, Scenario(rounds=3, strategies=strategies))
    entries = conference.entries(0, conference.status().size)
    forms = Counter((entry.signers[-1], entry.round) for entry in entries)
    assert (forms["CZE", 2], forms["CZE", 3]) == (1, 1)
    assert forms["POL", 2] > 1
    filed = conference.stations(round=1)
    for station_id, added_db in (("POL/0001", 6), ("CZE/0001", 0)):
        assert filed.find(station_id).erp_dbw == stations.find(station_id).erp_dbw + added_db


def test_a_proposal_handed_over_is_what_the_platform_would_have_shown(client):
    handed, asked = [], []

    class Wary(Cooperative):
        def answer(self, turn, proposal):
            stored = turn.delegation.request(proposal.entry).model_copy(update={"text": ()})
            handed.append((proposal, turn.appraise(proposal.draft)))
            asked.append((stored, appraise(turn.delegation, stored.draft, brief=True)))
            return super().answer(turn, proposal)

    simulate(client, two_countries(), Scenario(rounds=3, strategies={"POL": Wary, "CZE": Wary}))
    assert len(handed) > 1
    assert handed == asked


def test_the_manuals_scenario_and_strategy_run(client, tmp_path):
    blocks = dict(re.findall(r"```(toml|python)\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    (tmp_path / "mine.py").write_text(blocks["python"])
    (path := tmp_path / "hard.toml").write_text(blocks["toml"])
    scenario = Scenario.load(path)
    conference = simulate(client, example(), scenario)
    assert len(conference.status().rounds) == 4
    assert conference.basis().fm.threshold_dbuv_m == 57
    refused = conference.requests(views.RequestQuery(to="SVK", state="refused")).items
    assert "it costs us too much" in {proposal.reason for proposal in refused}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rounds = 0", "rounds is 0"),
        ("round = 3", "round is 3"),
        ("rounds = ", "is TOML in UTF-8"),
        ('default = "person"', "accepted are cooperative, firm"),
        ('delegations.pol = "firm"', "delegations.pol"),
        ("delegations.POL = {patience = 1}", "has no setting 'patience'"),
        ("delegations.POL = {tolerance_db = -1}", "tolerance_db is -1"),
        ('delegations.POL = "absent.py:Mine"', "cannot load 'absent.py:Mine'"),
        ('delegations.POL = "pathlib:Path"', "no subclass of Strategy"),
        ('delegations.POL = "wavepact_client.simulation:Strategy"', "abstract"),
        ("basis.fm.threshold = 3", "basis: fm.threshold"),
    ],
)
def test_a_bad_scenario_is_named(tmp_path, text, message):
    (path := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        Scenario.load(path)


def test_scenarios_are_compared_over_seeds(venue, tmp_path):
    write_stations(tmp_path / "two.csv", two_countries())
    for name, text in (("usual", ""), ("absent", "delegations.CZE = {forms_a_round = 0}")):
        (tmp_path / f"{name}.toml").write_text(f'stations = ["two.csv"]\nrounds = 2\n{text}')
    scenarios = tmp_path / "usual.toml", tmp_path / "absent.toml"
    rows = wavepact("compare", *scenarios, *venue, "--seeds", 2, "--out", tmp_path, "--json").json
    table = {(row["administration"], row["scenario"]): row for row in rows}
    assert table["CZE", "absent"]["in_plan_pct"] < table["CZE", "usual"]["in_plan_pct"]
    assert table["CZE", "absent"]["concessions_won"] == 0
    assert table["CZE", "usual"]["concessions_won"] == table["POL", "usual"]["concessions_made"] > 0
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 1 + 2 * 2 * 2
    assert (tmp_path / "POL.png").read_bytes().startswith(b"\x89PNG")


def test_a_person_plays_by_the_printed_instructions(venue, tmp_path, monkeypatch):
    write_stations(path := tmp_path / "two.csv", StationTable.of(pair(0.5)))
    command = [sys.executable, "-m", "wavepact_cli", "simulate", path, *venue, "--out", tmp_path]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "--play", "pol", "--rounds", "2"], text=True, **pipes) as run:
        for line in run.stderr:
            for setting in shlex.split(line)[1:] if line.strip().startswith("export") else ():
                monkeypatch.setenv(*setting.split("=", 1))
            if line.startswith("Round 2 waits for POL"):
                break
        wavepact("remedies", "--measure", "acceptance", "--sign", 1)
        printed, _ = run.communicate("\n")
    assert "Cleared: 1 accepted." in printed
