"""The least that one interferer must give up, on its own frequency, to settle its collisions."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Final, NamedTuple

import numpy as np

from wavepact.compatibility.network import Network
from wavepact.geo import sphere
from wavepact.remedies import measures
from wavepact.remedies.tuning import COLLISION_DB
from wavepact.remedies.views import Measure
from wavepact.stations import Station, StationTable

NEW_ANTENNA_DB: Final = 3.0
"""The cost given to a change of polarisation, which needs a new antenna."""
_HEIGHT_STEPS = 20


class RequiredCut(NamedTuple):
    """The fall in nuisance field that one collision requires of its interferer."""

    victim: str
    excess_db: float
    relief_db: float
    """By how much the nuisance field must fall to clear it, or to be accepted."""
    crossed_relief_db: float
    """The same, if the interferer changes its polarisation."""


class Reduction(NamedTuple):
    """A new version of an interferer, with its cost and the collisions that it leaves open."""

    station: Station
    cost_db: float
    unsettled: list[RequiredCut]

    @property
    def weight_db(self) -> float:
        """The cost plus a penalty for each collision left open. The lowest is the best."""
        return self.cost_db + sum(COLLISION_DB + need.excess_db for need in self.unsettled)


def least_reduction(
    network: Network,
    station: Station,
    needs: Sequence[RequiredCut],
    allowed: Collection[Measure],
    max_loss_db: float,
) -> Reduction:
    """Find the cheapest mix of attenuation, power, height and polarisation for these cuts.

    The station loses at most `max_loss_db` of its own field. If nothing helps, the result holds the
    station unchanged.
    """
    unsettled = [need for need in needs if need.relief_db > 0]
    options = [Reduction(station, 0.0, unsettled)]
    if unsettled:
        options += _options(network, station, unsettled, allowed, max_loss_db)
    if unsettled and "polarisation" in allowed and station.polarisation != "M":
        left = [n._replace(relief_db=n.crossed_relief_db) for n in needs if n.crossed_relief_db > 0]
        new = measures.crossed(station)
        options += [
            option._replace(cost_db=option.cost_db + NEW_ANTENNA_DB)
            for option in (
                Reduction(new, 0.0, left),
                *_options(network, new, left, allowed, max_loss_db),
            )
        ]
    return min(options, key=lambda option: option.weight_db)


def _options(
    network: Network,
    station: Station,
    needs: list[RequiredCut],
    allowed: Collection[Measure],
    max_loss_db: float,
) -> Iterator[Reduction]:
    """Yield versions attenuated toward each victim, with less power or height for the rest."""
    victims = network.index.records.take([network.rows[need.victim] for need in needs])
    azimuths_deg = sphere.azimuth_deg(
        station.lat_deg, station.lon_deg, victims["lat_deg"], victims["lon_deg"]
    ).tolist()
    deepest_db = network.calculator.basis.site.deepest_attenuation_db
    rooms_db = [
        max(deepest_db - measures.attenuation_toward_db(station, azimuth_deg), 0)
        if "attenuation" in allowed
        else 0.0
        for azimuth_deg in azimuths_deg
    ]
    short_db = [need.relief_db - room_db for need, room_db in zip(needs, rooms_db, strict=True)]
    reachable_db = [level_db if level_db <= max_loss_db else 0.0 for level_db in short_db]

    bases = [(station, [0.0] * len(needs))]
    by_db = measures.tenths_up(max(reachable_db, default=0))
    if "power" in allowed and 0 < by_db <= measures.room_to_weaken_db(station):
        bases.append((measures.weakened(station, by_db), [by_db] * len(needs)))
    if "height" in allowed and max(short_db, default=0) > 0:
        bases += _lowered(network, station, victims, np.array(short_db))
    for new, given_db in bases:
        sectors, unsettled = [], []
        for need, azimuth_deg, room_db, done_db in zip(
            needs, azimuths_deg, rooms_db, given_db, strict=True
        ):
            if need.relief_db - done_db > room_db + 1e-9:
                unsettled.append(need)
            elif need.relief_db > done_db:
                sectors.append((azimuth_deg, need.relief_db - done_db))
        shaped = measures.attenuated(new, sectors) if sectors else new
        if (loss_db := measures.field_loss_db(station, shaped)) <= max_loss_db:
            yield Reduction(shaped, loss_db, unsettled)


def _lowered(
    network: Network, station: Station, victims: np.ndarray, short_db: np.ndarray
) -> list[tuple[Station, list[float]]]:
    """Lower the antenna by the fewest metres that settle as much as any lowering can.

    Return that version with each victim's relief in dB, or an empty list if none helps.
    """
    room_m, calculator = measures.room_to_lower_m(station), network.calculator
    if room_m < 1:
        return []
    drops_m = np.unique(np.linspace(0, math.floor(room_m), _HEIGHT_STEPS + 1).round())
    versions = calculator.transmitters(StationTable.of([station])).repeat(len(drops_m))
    versions["heff_m"] -= drops_m[:, None]
    steps = np.arange(len(drops_m))[:, None]
    fields = calculator.fields(versions, steps, victims["lat_deg"], victims["lon_deg"])
    levels = fields.nuisance_dbuv_m(calculator.ratios(victims["signal"], versions["signal"][:1]))
    given_db = levels[0] - levels - 0.005
    settled = ((given_db >= short_db) & (short_db > 0)).sum(axis=1)
    if not (step := int(settled.argmax())):
        return []
    return [(measures.lowered(station, float(drops_m[step])), given_db[step].clip(0).tolist())]
