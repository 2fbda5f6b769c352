"""Life after adoption."""

import pytest

from tests.support.chamber import Chamber
from tests.support.conference import border_stations
from tests.support.stations import station
from wavepact.audit import views
from wavepact.audit.plan import Plan
from wavepact.audit.record import RecordQueries
from wavepact.audit.trial import try_draft
from wavepact.errors import Refusal
from wavepact.procedure import acts

OUT = ("POL/1", "CZE/1")


@pytest.fixture
def chamber():
    chamber = Chamber(border_stations() | {"E": []})
    chamber.adopt()
    return chamber


def notice_of(chamber, entry):
    return RecordQueries(chamber.conference).requests(views.RequestQuery(entry=entry)).items[0]


def replies(chamber, entry):
    return {reply.administration: reply.state for reply in notice_of(chamber, entry).replies}


def appendix(chamber):
    chamber.close()
    plan = Plan.of(chamber.conference)
    return plan.stations.take(~plan.in_plan).ids


def test_a_station_leaves_the_appendix_with_its_agreement_or_when_it_needs_none(chamber):
    assert appendix(chamber) == ["CZE/1", "POL/1"]
    chamber.agree("POL", "CZE", pairs=[OUT])
    assert appendix(chamber) == ["CZE/1"]
    chamber.modify("CZE/1", erp_dbw=0)
    assert appendix(chamber) == []


def test_a_notice_goes_to_the_near_and_changes_nothing_yet(chamber):
    notice = chamber.modify("POL/1", erp_dbw=43)
    assert replies(chamber, notice) == {"CZE": "awaited", "D": "awaited"}
    assert chamber.station("POL/1").erp_dbw == 40


def test_reminders_go_out_on_days_50_and_70_and_silence_past_day_100_is_agreement(chamber):
    notice, reminded = chamber.modify("POL/1", erp_dbw=43), []
    for days in (49, 1, 19, 1, 30):
        chamber.wait(days)
        reminded.append(notice_of(chamber, notice).replies[0].reminded_on_days)
    assert reminded == [(), (50,), (50,), (50, 70), (50, 70)]
    assert notice_of(chamber, notice).state == "pending"
    clock = chamber.wait(1)
    assert chamber.station("POL/1").erp_dbw == 43
    assert chamber.state(*OUT) == ("tacit", clock)
    assert appendix(chamber) == ["CZE/1"]


def test_even_with_every_agreement_a_change_waits_out_the_28_days(chamber):
    notice = chamber.modify("POL/1", erp_dbw=43)
    agreement = chamber.countersign("CZE", notice)
    chamber.countersign("D", notice)
    chamber.wait(28)
    assert chamber.station("POL/1").erp_dbw == 40
    chamber.wait(1)
    assert chamber.state(*OUT) == ("accepted", agreement)


def test_one_who_asks_to_be_listed_gets_a_period_of_its_own(chamber):
    notice = chamber.modify("POL/1", erp_dbw=43)
    chamber.wait(28)
    chamber.submit("E", acts.AskListing(entry=notice))
    chamber.wait(100)
    assert replies(chamber, notice) == {"CZE": "tacit", "D": "tacit", "E": "awaited"}
    chamber.wait(1)
    assert notice_of(chamber, notice).state == "agreed"


def test_day_29_is_too_late_to_be_listed(chamber):
    notice = chamber.modify("POL/1", erp_dbw=43)
    chamber.wait(29)
    with pytest.raises(Refusal, match="too-late"):
        chamber.submit("E", acts.AskListing(entry=notice))


def test_asking_for_information_gives_114_days_to_refuse(chamber):
    notice = chamber.modify("POL/1", erp_dbw=43)
    chamber.submit("CZE", acts.AskInformation(entry=notice, question="Which antenna?"))
    chamber.wait(114)
    with pytest.raises(Refusal, match="too-late"):
        chamber.submit("D", acts.Refuse(entry=notice, reason="late"))
    chamber.submit("CZE", acts.Refuse(entry=notice, reason="3 dB is too much"))
    chamber.wait(365)
    assert chamber.station("POL/1").erp_dbw == 40
    chamber.countersign("CZE", notice)
    assert chamber.station("POL/1").erp_dbw == 43


def test_a_package_or_a_filing_cannot_get_round_the_article(chamber):
    with pytest.raises(Refusal, match="article-4"):
        chamber.agree("POL", "CZE", [chamber.change("POL/1", erp_dbw=43)])
    with pytest.raises(Refusal, match="article-4"):
        chamber.file("POL", [station("POL/2")])


def test_an_appendix_station_can_ask_for_its_agreements_as_it_stands(chamber):
    chamber.modify("POL/1")
    chamber.wait(101)
    assert appendix(chamber) == ["CZE/1"]


def test_the_reference_value_falls_with_the_plan_and_never_rises(chamber):
    assert "CZE/1" not in chamber.conference.reference_usable_cdb
    chamber.agree("POL", "CZE", pairs=[OUT, OUT[::-1]])
    chamber.close()
    at_entry_cdb = chamber.conference.reference_usable_cdb["CZE/1"]
    chamber.modify("POL/1", erp_dbw=35)
    chamber.close()
    assert chamber.conference.reference_usable_cdb["CZE/1"] == at_entry_cdb - 500

    def acceptance_is_due(erp_dbw):
        draft = views.Draft(sender="POL", changes=[chamber.change("POL/1", erp_dbw=erp_dbw)])
        shifts = try_draft(chamber.calculation, draft).usable
        return next(shift.acceptance_due for shift in shifts if shift.station == "CZE/1")

    assert acceptance_is_due(35.4)
    assert not acceptance_is_due(35.6)
    chamber.modify("POL/1", erp_dbw=40)
    chamber.wait(101)
    chamber.close()
    assert chamber.conference.reference_usable_cdb["CZE/1"] == at_entry_cdb - 500
