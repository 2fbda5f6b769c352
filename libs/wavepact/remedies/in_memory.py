"""A conference held in memory, so that remedies for plain stations need no platform."""

from collections.abc import Iterable

import numpy as np

from wavepact.compatibility.calculator import Calculator
from wavepact.procedure import acts, editions
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import Form, digest_of
from wavepact.proofs.keys import SigningKey
from wavepact.stations import Station, StationTable

_NAME = "rehearsal"


def in_memory_conference(
    stations: Iterable[Station], calculator: Calculator
) -> ConferenceCalculation:
    """File stations in a new conference in memory, and return its settled calculation.

    Each administration is admitted with a throwaway key. The stations marked protected form the
    reference situation. Stations without a frequency are left out.
    """
    table, basis = StationTable.of(stations), calculator.basis
    symbols = sorted(set(table.administration))
    keys = {signer: SigningKey.generate() for signer in (acts.SECRETARIAT, *symbols)}
    ledger, desk = (SigningKey.generate().public for _ in range(2))
    convene = acts.Convene(
        basis=basis.digest, ledger_key=ledger, desk_key=desk, edition=editions.LATEST.number
    )
    convening = Form(conference=_NAME, signer=acts.SECRETARIAT, act=convene)
    conference = Conference(
        convening.sign(keys[acts.SECRETARIAT]), {basis.digest: basis.to_bytes()}
    )

    def submit(signer: str, act: acts.Act, packed: bytes = b"") -> None:
        form = Form(conference=_NAME, convening=conference.entries[0].leaf, signer=signer, act=act)
        attachments = dict.fromkeys(act.attachments, packed)
        conference.apply(form.sign(keys[signer]), attachments, trusted=True)

    for symbol in symbols:
        submit(acts.SECRETARIAT, acts.Admit(administration=symbol, key=keys[symbol].public))
    table = table.take(table.frequency_khz > 0)
    if table.protected.any():
        packed = table.take(table.protected).pack()
        submit(acts.SECRETARIAT, acts.Protect(stations=digest_of(packed)), packed)
    owners = np.array(table.administration)
    for symbol in symbols:
        if len(own := table.take((owners == symbol) & ~table.protected)):
            packed = own.pack()
            submit(symbol, acts.File(stations=digest_of(packed)), packed)
    calculation = ConferenceCalculation(conference, calculator)
    calculation.settle()
    return calculation
