"""The addressees of a notice. The desk states them in the log, and the verifier checks them."""

from wavepact.errors import NotFound
from wavepact.procedure.article4 import Notice
from wavepact.procedure.conference import Conference
from wavepact.procedure.coordination import consultations
from wavepact.stations import Station, administration_of


def administrations_to_ask(conference: Conference, notice: Notice) -> tuple[str, ...]:
    """List the admitted administrations that must be asked about a notice, sorted by symbol.

    They are those whose borders lie within the Annex 4 or aeronautical distance of one of its
    stations, and those whose borders are unknown.
    """
    others = conference.members.administrations - {notice.sender}
    with_television = {
        administration_of(version.id)
        for version in conference.register.latest.values()
        if version.system == "D" and 80_000 < version.frequency_khz < 100_000
    }
    stations = [change.new for change in notice.act.changes if change.new]

    def is_near(symbol: str, station: Station) -> bool:
        try:
            basis = conference.basis
            return bool(
                consultations(station, basis, among=[symbol], with_television=with_television)
            )
        except NotFound:
            return True  # an administration whose borders are unknown is always asked

    return tuple(s for s in sorted(others) if any(is_near(s, station) for station in stations))
