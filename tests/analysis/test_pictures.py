import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pyproj import Geod

from tests.analysis.cases import requests_around
from tests.support.stations import station
from wavepact.analysis import models
from wavepact.analysis.study import study
from wavepact.compatibility.network import Network
from wavepact.errors import InputError
from wavepact.pictures import formats_of, picture, style

AWKWARD_NAME = r"$\x <b>&amp; 東京$"
FIJI = station("FJI/1", name=AWKWARD_NAME, lat_deg=-16.8, lon_deg=179.95, erp_dbw=40)
KML = {"": "http://www.opengis.net/kml/2.2"}


def features(result, kind=None):
    listed = json.loads(picture(result, "geojson"))["features"]
    return [each for each in listed if kind in (None, each["properties"]["kind"])]


def km2(feature):
    """On the ellipsoid. Only rings that run as RFC 7946 asks give a positive area."""
    shape = shapely.geometry.shape(feature["geometry"])
    return Geod(ellps="WGS84").geometry_area_perimeter(shape)[0] / 1e6


@pytest.mark.parametrize("plan", [[FIJI, FIJI.replace(ref="2", lon_deg=-179.5)], []])
@pytest.mark.parametrize("request_", requests_around(FIJI), ids=lambda request: request.name)
@pytest.mark.slow
def test_every_result_is_drawn_across_the_180th_meridian_and_empty(calculator, plan, request_):
    result = study(Network(calculator, plan), request_)
    formats = formats_of(type(result))
    if not formats or result == models.Antennas(antennas=()):
        with pytest.raises(InputError, match=r"cannot be drawn|a picture shows 1 to 6"):
            picture(result, "svg")
        return
    assert ElementTree.fromstring(picture(result, "svg")).tag.endswith("svg")
    if "kml" in formats:
        found = features(result)
        assert found or not plan
        placemarks = ElementTree.fromstring(picture(result, "kml")).findall(".//Placemark", KML)
        assert len(placemarks) == len(found)
        for shape in (shapely.geometry.shape(each["geometry"]) for each in found):
            assert shape.is_valid
            for west, _, east, _ in shapely.bounds(shapely.get_parts(shape)):
                assert -180 <= west <= east <= min(west + 10, 180)


def test_a_name_stays_text(run):
    result = run([FIJI], models.RangesRequest())
    texts = ElementTree.fromstring(picture(result, "svg")).itertext()
    assert any(AWKWARD_NAME in text for text in texts)
    assert AWKWARD_NAME in ElementTree.fromstring(picture(result, "kml")).itertext()


@pytest.mark.slow
def test_equal_results_give_equal_bytes(run):
    results = [run([station()], models.RangesRequest()) for _ in range(2)]
    for format_name in ("png", "svg", "geojson", "kml"):
        assert picture(results[0], format_name) == picture(results[1], format_name)


def test_the_map_and_the_layers_show_the_coverage_that_is_reported(stockholm):
    result = study(stockholm, models.CoverageRequest(wanted=models.Filter(high_khz=582_000)))
    (share,), (served,) = result.shares, features(result, "served")
    assert km2(served) == pytest.approx(share.area_km2, rel=0.005)
    assert len(features(result, "gap")) == share.gaps
    assert [each["properties"]["country"] for each in features(result, "border")] == ["POL"]

    pixels = imread(io.BytesIO(picture(result, "png")))[..., :3]
    green, orange = (
        np.isclose(pixels, to_rgb(colour), atol=0.01).all(axis=2).sum()
        for colour in (style.SERVED, style.GAP)
    )
    assert 100 * green / (green + orange) == pytest.approx(share.area_pct, abs=2)


def test_zones_and_changes_keep_their_areas_in_a_gis(stockholm):
    grid = study(stockholm, models.BestGridRequest(territory="POL", step_km=10))
    for zone in features(grid, "zone"):
        assert km2(zone) == pytest.approx(zone["properties"]["area_km2"], rel=0.01)
    change = study(stockholm, models.ImpactRequest(remove=("POL/003",)))
    (lost,) = (each for each in features(change, "lost") if each["properties"]["changed"])
    assert km2(lost) == pytest.approx(-change.stations[0].area_change_km2, rel=0.01)
