"""`wavepact design`: lattices, television offsets, gap fillers, and methods compared."""

import dataclasses
import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from pyproj import Geod

from wavepact import planning
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.full_analysis import analyze
from wavepact.errors import CheckFailed, InputError, shorten
from wavepact.formats import ReadOptions, write_rows, write_stations
from wavepact.formats.cells import words
from wavepact.geo import borders
from wavepact.planning import Goal, Method, Options
from wavepact.planning.classical import fillers as gap_fillers
from wavepact.planning.classical import lattice as lattices
from wavepact.planning.classical.offsets import choose_offsets
from wavepact.stations import Station, channels
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations

app = typer.Typer(help="The classical planning methods that are not a whole assignment.")

Picture = Annotated[Path | None, typer.Option(metavar="FILE", help="A drawing, PNG or SVG.")]
Out = Annotated[Path, typer.Option(help="The stations to write; the extension names the format.")]
RulesFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="TOML that overrides the distances.")
]
Hills = Annotated[bool, typer.Option("--hills", help="Co-channel fillers 25 km apart, not 50.")]
ByField = Annotated[
    bool, typer.Option("--by-field", help="Judge co-channel main stations by field.")
]
Erp = Annotated[float, typer.Option(help="E.r.p. in dBW.")]

_COMPARED = [each for each in Method if each not in (Method.EXACT, Method.LEAST_POWER)]
_HILLS_KM = 25
_LISTED = 5


@app.command()
def lattice(
    count: Annotated[int, typer.Argument(metavar="CHANNELS", help="79 in Europe in 1984.")],
    side: Annotated[float, typer.Option(min=1, max=2_000, help="Between co-channel nodes, in km.")],
    system: Annotated[str, typer.Option(help="FM 1 to 5; television B, D, G, I or K.")] = "4",
    erp: Erp = 40,
    heff: Annotated[float, typer.Option(help="Effective height in m.")] = 150,
    programmes: Annotated[
        int, typer.Option(min=1, max=10, help="Group FM carriers for so many.")
    ] = 1,
    country: Annotated[str | None, typer.Option(help="Count the nodes on this country.")] = None,
    picture: Picture = None,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Search regular lattices for the lowest usable field, with like transmitters at all nodes."""
    calculator = Calculator.load(basis, curves)
    node = _typical(system=system, erp_dbw=erp, heff_m=(heff,))
    found = lattices.search(calculator, node, count, side)
    best, rows = found[0][1], dict[tuple[float, int], dict[str, object]]()
    for usable, each in found:  # mirror images give the same row
        rows.setdefault(
            (round(usable, 2), each.shear),
            {
                "p": each.p_q[0],
                "q": each.p_q[1],
                "triangle_km": [round(length, 1) for length in each.triangle_km],
                "usable_dbuv_m": round(usable, 2),
            },
        )
    fields: dict[str, object] = {
        "channels": count,
        "equilateral": bool(lattices.rhombic_numbers(count, count)),
        "node_area_km2": round(best.node_area_km2),
        "covering_radius_km": round(best.covering_radius_km, 1),
    }
    if country:
        fields["nodes"] = round(_area_km2(country) / best.node_area_km2)
    groups = []
    if programmes > 1:
        if node.is_television:
            raise InputError("--programmes groups FM carriers; accepted systems are 1 to 5")
        grouped = lattices.groups(count, programmes, channels.FM_BAND_KHZ, calculator.basis.site)
        groups = [
            {"channel": n, "carriers_mhz": [khz / 1_000 for khz in carriers]}
            for n, carriers in enumerate(grouped)
        ]
    if picture:
        from wavepact.pictures import planning

        planning.save(picture, lambda: planning.lattice_figure(best))
    ranked = list(rows.values())[:_LISTED]
    if as_json:
        output.print_json(fields | {"lattices": ranked, "groups": groups})
        return
    output.print_fields(fields)
    for table in filter(None, (ranked, groups)):
        print()
        output.print_rows(table)


@app.command()
@reads_stations
def offsets(
    files: StationFiles,
    out: Out,
    reading: ReadOptions,
    choices: Annotated[str, typer.Option(help="In twelfths of the line frequency.")] = "0,8P,8M",
    seed: Annotated[int, typer.Option(min=0)] = 0,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Choose television offsets for the lowest co-channel nuisance."""
    twelfths = [_twelfths(word) for word in choices.split(",")]
    calculator, before = Calculator.load(basis, curves), load_stations(files, reading)
    after = choose_offsets(calculator, before, twelfths, seed)
    write_stations(out, after)
    fields: dict[str, object] = {
        "changed": int(np.sum(after.offset_twelfths != before.offset_twelfths))
    }
    for when, stations in (("before", before), ("after", after)):
        usable = analyze(calculator, stations).usable_dbuv_m
        fields[f"mean_usable_{when}_dbuv_m"] = round(float(np.nanmean(usable)), 2)
    output.print_fields(fields, as_json)


@app.command()
@reads_stations
def fillers(
    files: StationFiles,
    reading: ReadOptions,
    erp: Erp = 20,
    polarisation: Annotated[str, typer.Option(help="H, V or M.")] = "V",
    offset: Annotated[str, typer.Option(help="Such as 0, 8P or 4M.")] = "0",
    country: Annotated[str | None, typer.Option(help="[default: the first station's]")] = None,
    channel: Annotated[list[int] | None, typer.Option(help="Only this channel.")] = None,
    hills: Hills = False,
    by_field: ByField = False,
    rules: RulesFile = None,
    step: Annotated[float, typer.Option(help="Of the map, in km.")] = 5,
    out: Annotated[Path | None, typer.Option(help="The possible sites: channel,lat,lon.")] = None,
    picture: Picture = None,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Map where television gap fillers may use each channel, and fill those areas with a grid.

    The fillers have the system and the band of the first television station.
    """
    calculator, stations = Calculator.load(basis, curves), load_stations(files, reading)
    network = [each for each in stations if each.is_television and each.frequency_khz]
    if not network:
        raise InputError("gap fillers need television stations with channels, and there are none")
    filler = _typical(
        system=network[0].system,
        frequency_khz=network[0].frequency_khz,
        erp_dbw=erp,
        polarisation=polarisation,
        offset_twelfths=_twelfths(offset),
    )
    settings, country = _rules(rules, hills, by_field), country or network[0].administration
    area, sites = (
        gap_fillers.channel_map(
            calculator, network, filler, settings, *gap_fillers.triangular_grid(country, km)
        )
        for km in (step, settings.fillers_co_channel_km)
    )
    if len(area.lat_deg) == 0:
        raise InputError(f"no point of a {step:g} km grid lies in {country}; give a smaller --step")
    chosen = list(dict.fromkeys(channel or []))
    if unknown := set(chosen) - set(area.channels):
        raise InputError(
            f"channel {unknown.pop()}; accepted are {area.channels[0]} to {area.channels[-1]}"
        )
    allowed = {
        n: (area.allowed[row], sites.allowed[row])
        for row, n in enumerate(area.channels)
        if n in chosen or not chosen
    }
    if picture:
        from wavepact.pictures import planning

        planning.save(picture, lambda: planning.channel_figure(area, sites, chosen, stations))
    if out:
        points = np.column_stack([sites.lat_deg, sites.lon_deg]).round(4)
        listed = [
            (n, lat, lon)
            for n, (_, at_sites) in allowed.items()
            for lat, lon in points[at_sites].tolist()
        ]
        write_rows(out, ["channel", "lat", "lon"], listed, [[row[1:]] for row in listed])
    rows = [
        {
            "channel": n,
            "area_pct": round(100 * float(points.mean()), 1),
            "sites": int(at_sites.sum()),
        }
        for n, (points, at_sites) in allowed.items()
    ]
    output.print_rows(rows, as_json)


@app.command()
@reads_stations
def translators(
    files: StationFiles,
    out: Out,
    reading: ReadOptions,
    hills: Hills = False,
    by_field: ByField = False,
    rules: RulesFile = None,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Give television stations with a parent its offset and, if they have none, a channel.

    The exit status is 1 if one cannot receive its parent, or has no channel that it may use.
    """
    calculator, stations = Calculator.load(basis, curves), load_stations(files, reading)
    planned, found = gap_fillers.plan_translators(
        calculator, stations, _rules(rules, hills, by_field)
    )
    write_stations(out, planned)
    rows = [dataclasses.asdict(each) for each in found]
    output.print_rows(
        rows if as_json else [row | {"free_channels": len(row["free_channels"])} for row in rows],
        as_json,
    )
    if faulty := sum(bool(each.fault) for each in found):
        raise CheckFailed(f"{faulty:,} of {len(found):,} translators have a fault")


@app.command()
@reads_stations
def compare(
    files: StationFiles,
    reading: ReadOptions,
    goal: Goal = Goal.LEAST_INTERFERENCE,
    method: Annotated[
        list[Method] | None, typer.Option(help="[default: all that need no more input]")
    ] = None,
    seconds: Annotated[float, typer.Option(help="For each method that searches.")] = 10,
    margin: Annotated[
        float, typer.Option(help="dB by which a nuisance may pass the threshold.")
    ] = 0,
    seed: int = 0,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Run the assignment methods on one input, and set their results side by side."""
    calculator, stations, rows = Calculator.load(basis, curves), load_stations(files, reading), []
    for each in method or _COMPARED:
        options = Options.of(goal=goal, method=each, seconds=seconds, margin_db=margin, seed=seed)
        output.note(f"running {each}")
        start_s = time.monotonic()
        report = planning.assign(stations, calculator, options).report
        low_khz, high_khz = report.band_khz or (0, 0)
        rows.append(
            {
                "method": each.value,
                **report.after.model_dump(),
                "breaches": len(report.breaches),
                "changed": report.changed,
                "band_mhz": (high_khz - low_khz) / 1_000,
                "seconds": round(time.monotonic() - start_s, 1),
            }
        )
    filed = dict.fromkeys(rows[0]) | {"method": "as filed", **report.before.model_dump()}
    output.print_rows([filed, *rows], as_json)


def _typical(**fields: object) -> Station:
    plain = Station(administration="X", ref="new", lat_deg=0, lon_deg=0, erp_dbw=30, heff_m=(37.5,))
    return plain.replace(**fields)


def _twelfths(word: str) -> int:
    try:
        return words.offset_twelfths(word.strip())
    except ValueError as error:
        raise InputError(f"the offset {shorten(word)}; {error}") from None


def _rules(path: Path | None, hills: bool, by_field: bool) -> gap_fillers.FillerRules:
    overrides: dict[str, Any] = {}
    if hills:
        overrides["fillers_co_channel_km"] = _HILLS_KM
    if by_field:
        overrides["by_field"] = True
    return gap_fillers.FillerRules.load(path, **overrides)


def _area_km2(country: str) -> float:
    area_m2, _ = Geod(ellps="WGS84").geometry_area_perimeter(borders.outline(country))
    return abs(float(area_m2)) / 1e6
