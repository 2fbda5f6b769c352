"""The one entry point that runs any analysis from its request."""

from collections.abc import Callable
from typing import Any, cast

from wavepact.analysis import aeronautical, best, models, spectrum
from wavepact.analysis.antennas import antenna_of
from wavepact.analysis.coverage import coverage
from wavepact.analysis.distances import distances
from wavepact.analysis.efficiency import efficiency
from wavepact.analysis.impact import impact
from wavepact.analysis.models.base import R
from wavepact.analysis.progress import Progress, reporting_to
from wavepact.analysis.ranges import ranges
from wavepact.analysis.reception import reception
from wavepact.analysis.selection import chosen_stations, scoped
from wavepact.compatibility import site_rules
from wavepact.compatibility.network import Network


def study(network: Network, request: models.Request[R], progress: Progress | None = None) -> R:
    """Run the analysis that a request describes, and return its result.

    The network changes while this runs, and is restored afterwards, also after an exception.

    Args:
        network: The stations of the plan.
        request: One of the requests in `wavepact.analysis.models`.
        progress: Called with the steps done and the steps in all. It may raise to stop the work.

    Raises:
        NotFound: The request names an unknown station or country, or no station matches it.
        InputError: The request cannot be answered, for example because it is too large.
    """
    with reporting_to(progress), scoped(network, request.scope):
        return cast(R, _ANALYSES[type(request)](network, request))


def _impact(network: Network, request: models.ImpactRequest) -> models.Impact:
    return impact(
        network,
        request.put,
        request.remove,
        receiver=request.receiver,
        points=request.points,
        quick=request.quick,
    )


def _antennas(network: Network, request: models.AntennasRequest) -> models.Antennas:
    stations = chosen_stations(network, request.wanted)
    return models.Antennas(antennas=tuple(map(antenna_of, stations)))


def _breaches(network: Network, request: models.BreachesRequest) -> models.Breaches:
    wanted = set(chosen_stations(network, request.wanted).ids)
    everyone = chosen_stations(network, models.EVERY)
    found = site_rules.breaches(network.calculator.basis, everyone, area_km=request.area_km)
    return models.Breaches(breaches=tuple(b for b in found if not wanted.isdisjoint(b.stations)))


def _screening(network: Network, request: models.ScreeningRequest) -> models.Screening:
    everyone = chosen_stations(network, models.EVERY)
    return aeronautical.screen(network.calculator.basis, everyone, request.beacons)


_ANALYSES: dict[type, Callable[[Network, Any], models.Result]] = {
    models.ReceptionRequest: reception,
    models.RangesRequest: ranges,
    models.CoverageRequest: coverage,
    models.BestGridRequest: best.best_on_grid,
    models.BestRouteRequest: best.best_along_route,
    models.SiteSpectrumRequest: spectrum.site_spectrum,
    models.ChannelTableRequest: spectrum.channel_table,
    models.BestSiteRequest: spectrum.best_site,
    models.ImpactRequest: _impact,
    models.EfficiencyRequest: efficiency,
    models.OccupancyRequest: spectrum.occupancy,
    models.DistancesRequest: distances,
    models.AntennasRequest: _antennas,
    models.BreachesRequest: _breaches,
    models.ScreeningRequest: _screening,
}
