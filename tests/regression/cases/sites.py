"""The site rules, for synthetic stations on either side of every limit."""

from tests.regression.cases.common import INLAND, at, away, basis_for, tuned
from tests.regression.table import Table, columns
from wavepact.compatibility.site_rules import blocked_carriers, breaches
from wavepact.stations import StationTable


def _placed(stations):
    """Number them from A/0. A station's `km` is its distance east of the site."""
    return StationTable.of(
        at(away(90, its.pop("km")) if "km" in its else INLAND, f"A/{k}", **its)
        for k, its in enumerate(map(dict, stations))
    )


def broken(stations, basis="default", **options):
    found = breaches(basis_for(basis), _placed(stations), **options)
    return columns(found, "rule") | {
        "stations": ["+".join(each.stations) for each in found],
        "sentence": [each.sentence for each in found],
    }


def site(*stations, **options):
    return {"stations": stations} | options


def fm(frequency_khz, **fields):
    return tuned("4", frequency_khz) | fields


MAST = {"antenna_height_m": 80}
B9, D9 = tuned("B", 203_250), tuned("D", 199_250)

BREACHES = {
    **{f"site {khz} kHz": site(fm(90_000), fm(90_000 + khz)) for khz in (799, 800)},
    **{
        f"antenna {khz} kHz": site(fm(90_000, **MAST), fm(90_000 + khz, **MAST))
        for khz in (1_799, 1_800)
    },
    "other height": site(fm(90_000, **MAST), fm(91_000, antenna_height_m=81)),
    "other polarisation": site(fm(90_000, **MAST), fm(91_000, polarisation="V", **MAST)),
    **{f"{km} km apart": site(fm(90_000), fm(90_300, km=km)) for km in (0.99, 1.01)},
    **{
        f"intermediate frequency {khz} kHz": site(fm(90_000), fm(90_000 + khz))
        for khz in (10_499, 10_500, 10_900, 10_901)
    },
    "one area": site(fm(90_000), fm(100_700, km=19), fm(90_100, km=21), area_km=20),
    "no spacing off the site": site(fm(90_000), fm(90_100, km=5), area_km=20),
    "no frequency": site(fm(None), fm(None), fm(90_000), fm(90_100)),
    **{f"harmonic of {khz} kHz": site(fm(khz), B9) for khz in (100_999, 101_000, 104_499, 104_500)},
    "harmonic with television first": site(D9, fm(102_900)),
    "no harmonic off the site": site(fm(102_000), B9 | {"km": 5}, area_km=20),
    **{
        f"oscillator of {khz} kHz": site(fm(khz), tuned("D", 77_250))
        for khz in (65_900, 73_299, 73_300)
    },
    **{
        f"twice the oscillator of {khz} kHz": site(fm(khz), tuned("B", 224_250))
        for khz in (100_799, 100_800, 104_299, 104_300)
    },
    **{
        f"harmless limit of the basis and {khz} kHz": site(
            fm(khz), tuned("B", 224_250), basis="unusual"
        )
        for khz in (102_000, 102_001)
    },
    **{
        f"taboos of {one} and {other}": site(
            tuned(one, 471_250), *[tuned(other, 471_250 + 8_000 * n) for n in (0, 1, 4, 5, 9, 11)]
        )
        for one, other in ("GG", "II", "KK", "GK")
    },
    "overlapping rasters": site(B9, D9, tuned("B", 210_250)),
    "two-signal products": site(fm(90_000), fm(92_000), fm(94_000)),
    "three-signal products": site(fm(90_000), fm(91_000), fm(94_000), fm(95_000)),
    "several products on one carrier": site(*map(fm, range(90_000, 95_000, 1_000))),
    "no products": site(fm(90_000), fm(91_000), fm(94_000), fm(96_000)),
    "product on a parent": site(fm(90_000, parent="A/2"), fm(92_000), fm(94_000, km=40)),
    "parent elsewhere": site(fm(90_000, parent="B/9"), fm(92_000)),
    "chain of sites": site(fm(90_000), fm(92_000, km=0.9), fm(94_000, km=1.8)),
    "deep patterns": site(
        fm(90_000, attenuation_db=(0,) * 11 + (10,)),
        fm(93_000),
        fm(97_500, attenuation_db=(10.1,) + (0,) * 35),
    ),
    "crowded": site(*[fm(90_000)] * 101),
}


def blocked(stations):
    """For the first station: each run of carriers that one rule blocks."""
    table = _placed(stations)
    found = blocked_carriers(basis_for("default"), table[0], table)
    return {
        "rule": [rule for khz, rule in found.items() if found.get(khz - 100) != rule],
        "from_khz": [khz for khz, rule in found.items() if found.get(khz - 100) != rule],
        "to_khz": [khz for khz, rule in found.items() if found.get(khz + 100) != rule],
    }


BLOCKED = {
    "FM among FM": site(fm(None), fm(90_000), fm(92_400), fm(97_300), fm(None), fm(99_000, km=2)),
    "FM on a shared antenna": site(fm(100_000, **MAST), fm(95_000, **MAST)),
    "FM beside television": site(fm(100_000), B9),
    "television beside FM and television": site(B9, fm(88_000), fm(90_000), tuned("B", 217_250)),
    "crowded": site(*[fm(90_000)] * 101),
}

TABLES = [Table("site_breaches", broken, BREACHES), Table("site_carriers", blocked, BLOCKED)]
