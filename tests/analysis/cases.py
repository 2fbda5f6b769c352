"""Requests of every kind, and places relative to a station."""

from wavepact.analysis import models
from wavepact.analysis.models import Filter, Point, TrialSites
from wavepact.geo import sphere


def away(station, azimuth_deg, distance_km):
    lat_deg, lon_deg = sphere.destination(
        station.lat_deg, station.lon_deg, azimuth_deg=azimuth_deg, distance_km=distance_km
    )
    return {"lat_deg": float(lat_deg), "lon_deg": float(lon_deg)}


def only(*ids):
    return Filter(stations=ids)


def requests_around(station, wanted=models.EVERY):
    """One request for each analysis, about the place of a station that need not be in the plan."""
    here, there = Point(**away(station, 0, 0)), Point(**away(station, 90, 40))
    new = station.replace(ref="new", **away(station, 200, 15))
    beacon = models.Beacon(name="ILS", frequency_mhz=108.1, **away(station, 45, 5))
    south_west, north_east = away(station, 225, 60), away(station, 45, 60)
    south_deg, north_deg = sorted((south_west["lat_deg"], north_east["lat_deg"] + 0.01))
    box = models.Box(
        south_deg=south_deg,
        north_deg=north_deg,
        west_deg=south_west["lon_deg"],
        east_deg=north_east["lon_deg"],
    )
    return [
        models.ReceptionRequest(point=here, own_spreads=True, wanted=wanted),
        models.RangesRequest(wanted=wanted, quick=True),
        models.CoverageRequest(wanted=wanted),
        models.BestGridRequest(box=box, step_km=5, wanted=wanted),
        models.BestRouteRequest(through=(here, there), wanted=wanted),
        models.SiteSpectrumRequest(site=TrialSites(new=(new,))),
        models.ChannelTableRequest(sites=TrialSites(new=(new,))),
        models.BestSiteRequest(sites=TrialSites(new=(new,)), frequency_khz=station.frequency_khz),
        models.ImpactRequest(put=(new,), points=(here, there)),
        models.EfficiencyRequest(wanted=wanted),
        models.OccupancyRequest(wanted=wanted),
        models.DistancesRequest(wanted=wanted),
        models.AntennasRequest(wanted=wanted),
        models.BreachesRequest(wanted=wanted),
        models.ScreeningRequest(beacons=(beacon,)),
    ]
