"""Routes, test points and beacons have one reader. The points here are synthetic."""

import pytest

from wavepact.analysis.aeronautical import read_beacons
from wavepact.analysis.models import Point
from wavepact.errors import InputError
from wavepact.formats.assignment_inputs import read_test_points
from wavepact.formats.points import read_points

HEADER = "station;name;frequency_mhz;lat;lon\n"
READERS = {
    "route": lambda path: [(p.lat_deg, p.lon_deg) for p in read_points(path, Point)],
    "test points": lambda path: read_test_points(path)["POL/1"],
    "beacons": lambda path: [(p.lat_deg, p.lon_deg) for p in read_beacons(path)],
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("cells", "position"),
    [
        ("52.25;-19.5", (52.25, -19.5)),
        ("52,25;19,5", (52.25, 19.5)),
        ("52°15'36\"N;19°30'W", (52.26, -19.5)),
        ("52S15;019E30", (-52.25, 19.5)),
    ],
)
def test_positions_are_written_as_in_a_station_file(saved, reader, cells, position):
    [found] = READERS[reader](saved(f"{HEADER}POL/1;Field;109.1;{cells}\n"))
    assert found == pytest.approx(position)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("cells", "column"), [("90.1;19", "lat"), ("52;east", "lon"), (";19", "lat"), ("nan;19", "lat")]
)
def test_a_bad_position_is_refused_with_its_row_and_column(saved, reader, cells, column):
    path = saved(f"{HEADER}POL/1;Field;109.1;52;19\nPOL/1;Field;109.1;{cells}\n")
    with pytest.raises(InputError, match=rf"points\.csv, row 3.*{column}"):
        READERS[reader](path)


@pytest.mark.parametrize("reader", READERS)
def test_a_missing_column_is_named(saved, reader):
    with pytest.raises(InputError, match="lon"):
        READERS[reader](saved("station,name,frequency_mhz,lat\nPOL/1,Field,109.1,52\n"))


def test_test_points_are_grouped_by_station_in_the_order_of_the_file(saved):
    path = saved("station,lat,lon\nPOL/1,53,19\nD/7,51,13\nPOL/1,52,18\n")
    assert read_test_points(path) == {"POL/1": [(53, 19), (52, 18)], "D/7": [(51, 13)]}


def test_a_beacon_has_a_default_kind_and_a_frequency_in_its_band(saved):
    text = "name,kind,frequency_mhz,lat,lon\nOne,,109.1,52,19\nTwo,vor,113.4,51,18\n"
    found = [(each.name, each.kind, each.frequency_mhz) for each in read_beacons(saved(text))]
    assert found == [("One", "ILS", 109.1), ("Two", "VOR", 113.4)]
    with pytest.raises(InputError, match=r"row 3.*frequency_mhz"):
        read_beacons(saved(text.replace("113.4", "107.9")))
