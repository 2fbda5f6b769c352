"""Damaged files are read or refused, and never crash a reader.

For a longer run: `WAVEPACT_FUZZ_CASES=20000 pytest tests/formats/test_fuzzing.py`.
"""

import json
import os
import random
import re
import tomllib
from contextlib import suppress

import pytest

from tests.support.station_files import read, table, unzipped, warned, zipped
from tests.support.stations import station
from wavepact.errors import InputError
from wavepact.formats import STATION_MEDIA_TYPES, NamedBytes, draft_mapping, stations_bytes

CASES = int(os.environ.get("WAVEPACT_FUZZ_CASES", "120"))
STATIONS = [
    station(name="Łódź", attenuation_db=range(12), extras=[("t_a", "b")], antenna_height_m=9),
    station("POL/2", system="K", frequency_khz=471_250, polarisation="M", heff_assumed=True),
]
REGISTER = table(
    {"lat": "51°45'N", "datum": "1942", "erp_dbw": None, "erp_h_kw": "1,5", "heff_m": None}
    | {f"att {azimuth}": "2,5" for azimuth in range(0, 360, 45)},
    {"ref": "2", "erp_dbw": None, "erp_v_w": "9", "lat": "", "lon": "", "position": "52N 19E"},
    delimiter=";",
)
MAPPING = """decimal = ","
merge_repeats = true
[columns]
ref = ["ref", "name"]
erp_h = { column = "erp_h_kw", unit = "kW", default = 1, values = { x = 2 } }
pattern = { column = "att 0", through = "att 315", occurrence = 1, unit = "gain" }
[[rules]]
when = { ref = [2] }
note = "other"
columns.erp_h = { column = "erp_v_w", unit = "W" }
"""
PIECES = [
    *"\"',;\t\n\r\0<>/=[]{}.-+ °²٣\ufeff\u2028",
    *("", "0", "-1", "1e99", "1e-99", "9" * 400, "9" * 5_000, "nan", "inf", "null", "true", "[]"),
    *("{}", "\\ud800", "_xD800_", "&#0;", "N", "kW", "<NOTICE>", "</NOTICE>", "MODIFY", "TB5"),
]


def mutated(data, chance):
    tokens = re.findall(rb"[\w.]+|\W", data)
    for _ in range(chance.choice((1, 1, 2, 4))):
        at = chance.randrange(len(tokens))
        piece = chance.choice(PIECES).encode()
        tokens[at : at + 1] = chance.choice(
            (
                [piece],
                [piece],
                [tokens[at], piece],
                [chance.choice(tokens)],
                [chance.randbytes(1)],
                [b"".join(tokens[at : at + 9]), tokens[at]],
            )
        )
    return b"".join(tokens[: chance.randrange(len(tokens))] if chance.random() < 0.05 else tokens)


def survives(data, mapping=None):
    """A refusal can be printed. Whatever is accepted is valid, and can be written."""
    try:
        reading = read(data, mapping, skip_bad_rows=True)
    except InputError as error:
        assert str(error).encode()
        return False
    found = list(reading.stations)
    assert len(json.loads(stations_bytes("json", found))) == len(found)
    assert stations_bytes("txt", found).count(b"\n<NOTICE>\n") == len(found)
    return True


def samples(name):
    chance = random.Random(name)
    seed = (
        REGISTER.encode("cp1250")
        if name == "register"
        else stations_bytes(name.removesuffix(" parts"), STATIONS)
    )
    for _ in range(CASES):
        if name == "xlsx parts":
            parts = unzipped(seed)
            part = chance.choice([each for each in parts if re.search("sheet|book|styles", each)])
            yield zipped(parts | {part: mutated(parts[part], chance)})
        else:
            yield mutated(seed, chance)


@pytest.mark.parametrize("name", [*STATION_MEDIA_TYPES, "csv.gz", "xlsx parts", "register"])
@pytest.mark.slow
def test_damaged_files(name):
    assert sum(map(survives, samples(name))) < CASES


def test_damaged_mappings():
    chance = random.Random(1)
    assert len(read(REGISTER, MAPPING).stations) == 2
    for _ in range(CASES):
        survives(REGISTER, mutated(MAPPING.encode(), chance).decode(errors="replace"))


def test_a_draft_is_always_toml():
    for data in samples("register"):
        with suppress(InputError):
            assert "columns" in tomllib.loads(draft_mapping(NamedBytes("sample", data)))


def test_found_a_notice_that_lost_its_system():
    damaged = stations_bytes("txt", STATIONS[:1]).replace(b"t_tran_sys", b"t_other")
    assert warned(read(damaged), "4 is assumed")


def test_found_a_remark_that_poses_as_one_of_our_marks():
    written = [station(remarks="wavepact:parent=x", parent="y")]
    assert list(read(stations_bytes("txt", written)).stations) == written
