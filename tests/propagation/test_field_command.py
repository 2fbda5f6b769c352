import pytest

from tests.support.cli import wavepact
from wavepact.propagation.p1546 import Paths, predict

ONE_PATH = ("field", "--frequency-mhz", 98.2, "--heff-m", 150, "--distance-km", 50)
EXPECTED = pytest.approx(predict(Paths(frequency_mhz=98.2, heff_m=150, land_km=50)).field_dbuv_m)
DATABANK = """\
First Point TX or RX:,{first}
{{Begin of Profile}}
Number of Points:,3
0,{near},2,,4
10,100,2,,4
20,{far},2,,4
{{End of Profile}}
{{Begin of Measurements}}
98.2,{first_m},,{last_m},,,,,,,,,30,,50
{{End of Measurements}}
"""


@pytest.fixture
def run(tmp_path):
    def run(text, *options, encoding="utf-8", expect=0):
        (tmp_path / "cases.csv").write_text(text, encoding=encoding)
        return wavepact("field", tmp_path / "cases.csv", "--json", *options, expect=expect)

    return run


def test_one_path_from_options():
    result = wavepact(*ONE_PATH, "--json").json
    assert list(result) == ["e_dbuvm", "lb_db"]
    assert result["e_dbuvm"] == EXPECTED


def test_steps_add_up_to_the_field_and_a_skipped_step_is_empty():
    options = "--receiver-height-m", 1.5, "--locations-pct", 95, "--clearance-deg", 3
    steps = wavepact(*ONE_PATH, *options, "--erp-kw", 10, "--steps", "--json").json
    parts = "curves_dbuv_m", "clearance_db", "receiver_height_db", "locations_db"
    assert sum(steps[part] for part in parts) + 10 == pytest.approx(steps["e_dbuvm"], abs=1e-5)
    assert steps["sea_dbuv_m"] is steps["troposcatter_dbuv_m"] is None


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("f_mhz,heff_m,d_km\n98.2,150,50\n", "utf-8"),
        ("f_mhz,heff_m,zones\n98.2,150,Land: 20; land:30\n", "utf-8-sig"),
        ("Trial paths\nF_MHz;heff_m;d_km\n\n98,2;150;50\n", "utf-16"),
    ],
)
def test_a_table_needs_only_frequency_height_and_length(run, text, encoding):
    (row,) = run(text, encoding=encoding).json
    assert (row["id"], row["e_dbuvm"]) == ("1", EXPECTED)


def test_every_fault_is_listed_and_nothing_is_written(run, tmp_path):
    text = "f_mhz,heff_m,zones,t_pct\n5,150,land:50,\n98,high,lake:3,\n98,150,land:1200,70\n"
    error = run(text, "--out", tmp_path / "out.csv", expect=2).err
    assert "5 faults" in error
    assert "row 2, f_mhz is '5': accepted is 30 to 4000 MHz" in error
    assert "row 3, heff_m is 'high'" in error
    assert "row 3, zones is 'lake:3'" in error
    assert "row 4, zones is 'land:1200'" in error
    assert "row 4, t_pct is '70'" in error
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(("mhz", "heff_m"), [("98.2", "1,200"), ("98", "1,200"), ("98,2", "1.200")])
def test_a_mark_that_may_part_thousands_is_not_guessed(run, mhz, heff_m):
    error = run(f'f_mhz,heff_m,d_km\n"{mhz}","{heff_m}",50\n', expect=2).err
    assert f"heff_m is '{heff_m}'" in error


@pytest.mark.parametrize("zones", ["land:50,000", "land:50.000", "land:50.0"])
def test_a_decimal_comma_elsewhere_settles_it(run, zones):
    (row,) = run(f"f_mhz;heff_m;zones\n98,2;150,000;{zones}\n").json
    assert row["e_dbuvm"] == EXPECTED


def test_a_code_page_can_be_named(run):
    text = "id,f_mhz,heff_m,d_km\nŚlęża,98.2,150,50\n"
    assert run(text, "--encoding", "iso8859-2", encoding="iso8859-2").json[0]["id"] == "Ślęża"


def test_a_misspelt_column_is_pointed_out(run):
    result = run("f_mhz,heff_m,d_km,t_pc\n98.2,150,50,1\n")
    assert "'t_pc' is ignored; is it meant to be t_pct?" in result.err


def test_a_table_without_cases(run):
    assert run("f_mhz,heff_m,d_km\n").json == []


def test_a_databank_profile_may_start_at_either_end(run):
    forward = DATABANK.format(first="T", near=300, far=50, first_m=80, last_m=10)
    backward = DATABANK.format(first="R", near=50, far=300, first_m=10, last_m=80)
    (row,), (reverse,) = run(forward, "--steps").json, run(backward, "--steps").json
    assert row["h1_m"] == reverse["h1_m"] == 280
    assert row["e_dbuvm"] == reverse["e_dbuvm"]


def test_a_databank_profile_saved_with_semicolons_and_decimal_commas(run):
    text = DATABANK.format(first="T", near=300.5, far=50, first_m=80, last_m=10)
    assert run(text.replace(",", ";").replace(".", ",")).json == run(text).json


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10,100", "10,hill", "row 5, ground height is 'hill'"),
        ("10,100", "30,100", "distances that rise"),
        ("10,100,2,,4\n", "", "says 3 points, but 2 follow"),
        (":,T", ":,", "must say T or R"),
        ("{End of Measurements}", "", "{End of Measurements} is missing"),
        ("98.2", "9.82", "row 9, f_mhz is '9.82'"),
    ],
)
def test_faults_in_a_databank_profile(run, old, new, message):
    text = DATABANK.format(first="T", near=300, far=50, first_m=80, last_m=10)
    assert message in run(text.replace(old, new), expect=2).err


def test_a_profile_gives_the_height_and_its_faults_are_named(tmp_path):
    path = tmp_path / "profile.csv"
    command = "field", "--profile", path, "--frequency-mhz", 100, "--antenna-height-m", 50
    path.write_text("distance_km,altitude_m\n0,300\n3,100\n15,200\n40,100\n")
    assert wavepact(*command, "--steps", "--json").json["h1_m"] == 200
    path.write_text("distance_km,altitude_m\n0,300\n3,-32768\n2,200\n")
    error = wavepact(*command, expect=2).err
    assert "row 3, altitude_m is '-32768'" in error
    assert "row 4, distance_km is '2'" in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["field"], "--frequency-mhz and --heff-m"),
        (ONE_PATH[:5], "--land-km"),
        ([*ONE_PATH, "cases.csv"], "not both"),
        ([*ONE_PATH, "--curves", "absent.xls"], "absent.xls"),
    ],
)
def test_wrong_usage(arguments, message):
    assert message in wavepact(*arguments, expect=2).err
