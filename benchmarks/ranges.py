"""Ranges of the 4,333 real stations, the impact of a change, and the Stockholm 1961 comparison."""

import statistics
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.harness import CENTRAL_EUROPE, Measure, data_path, process_cost, report, seconds
from wavepact.analysis.impact import impact
from wavepact.analysis.models import CoverageRequest, Filter, RangesRequest, Receiver, Scope
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.analysis.service_area import service_area
from wavepact.analysis.study import study
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.examples import example
from wavepact.formats import read_stations
from wavepact.geo import borders, sphere
from wavepact.stations import Station, StationTable

SCAN_STEPS = 400


def measures() -> Iterator[Measure]:
    path = data_path(CENTRAL_EUROPE)
    table = read_stations(path).stations
    network = Network(Calculator(), table)
    study(network, RangesRequest(wanted=Filter(stations=table.ids[:1]), quick=True))
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "wavepact_cli", "study", "range", path]
        cost = process_cost([*command, "--out", Path(folder, "ranges.csv")])
    yield Measure(
        "Exact ranges of 4,333 stations on 36 azimuths, whole command", cost.wall_s, "s", 30
    )
    yield Measure("  its CPU time", cost.cpu_s, "s")

    sample = table.ids[::20]
    for form, quick in (("exact", False), ("quick", True)):
        spans = [_cpu_ms(partial(service_area, network, s, quick=quick)) for s in sample]
        yield Measure(f"One {form} service area, mean CPU time", statistics.mean(spans), "ms")
        changes = [[s.replace(erp_dbw=s.erp_dbw + 6)] for s in table[::400]]
        spans = [_cpu_ms(partial(impact, network, change, quick=quick)) for change in changes]
        yield Measure(f"The {form} impact of 6 dB more, median", statistics.median(spans), "ms")
    checked = RangesRequest(wanted=Filter(stations=sample), quick=True)
    checked_ms = _cpu_ms(partial(study, network, checked)) / len(sample)
    yield Measure("One quick service area with its error bound", checked_ms, "ms")
    yield from _accuracy(network, sample)
    yield from _stockholm()


def _cpu_ms(work: Any) -> float:
    return 1_000 * seconds(work, 1, time.process_time)


def _accuracy(network: Network, sample: list[str]) -> Iterator[Measure]:
    exact, quick = (
        study(network, RangesRequest(wanted=Filter(stations=sample), quick=form)).areas
        for form in (False, True)
    )
    start, errors = time.process_time(), []
    for area in exact[::4]:
        scanned_km = _scanned_km(
            ReceptionContext(network, area.station), 1.5 * max(*area.ranges_km, 0.1)
        )
        errors += list(np.abs(scanned_km - area.ranges_km) / np.maximum(scanned_km, 0.1))
    scan_ms = 1_000 * (time.process_time() - start) / len(exact[::4])
    yield Measure(f"Baseline: one area by a scan of {SCAN_STEPS} steps an azimuth", scan_ms, "ms")
    yield Measure("Exact range against that scan, 99th percentile", _pct(errors, 99), "%", 1)

    errors, broken = [], 0
    for truth, estimate in zip(exact, quick, strict=True):
        if estimate.error_bound_km is not None:
            error_km = np.abs(np.subtract(truth.ranges_km, estimate.ranges_km)).max()
            errors.append(error_km / max(*truth.ranges_km, 0.1))
            broken += error_km > estimate.error_bound_km + 0.01
    yield Measure("Stations for which the quick form is fit", 100 * len(errors) / len(exact), "%")
    yield Measure("  its error on the worst azimuth, median", _pct(errors, 50), "%")
    yield Measure("  error bounds that do not hold", broken, "", 0)


def _pct(shares: list[float], percentile: float) -> float:
    return 100 * float(np.percentile(shares, percentile))


def _scanned_km(scene: ReceptionContext, farthest_km: float) -> np.ndarray:
    """On 36 azimuths, where the margin first turns negative."""
    steps_km, ranges_km = np.geomspace(0.04, farthest_km, SCAN_STEPS), np.zeros(36)
    site = scene.station.lat_deg, scene.station.lon_deg
    for k in range(36):
        points = sphere.destination(*site, azimuth_deg=10 * k, distance_km=steps_km)
        field, usable, _ = scene.receptions(*points)
        margin_db = field - usable
        if (margin_db >= 0).all():
            ranges_km[k] = farthest_km
        elif first := int((margin_db < 0).argmax()):
            ranges_km[k] = np.interp(0, margin_db[[first, first - 1]], steps_km[[first, first - 1]])
    return ranges_km


def _stockholm() -> Iterator[Measure]:
    plan = example("stockholm-1961")
    no_antenna = {"antennas": {band: {"floor_db": 0} for band in ("IV", "V")}}
    variants: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "as it is": ({}, {}),
        "synthetic neighbours": ({}, {"scope": Scope(trial=_repeated_abroad(plan))}),
        "70 dB in band IV too": ({"television": {"minimum_dbuv_m": {"IV": 70}}}, {}),
        "no antenna discrimination": ({"reception": no_antenna}, {}),
        "Δh of 80 m": ({}, {"receiver": Receiver(roughness=True, delta_h_m=80)}),
    }
    for name, (settings, fields) in variants.items():
        network = Network(Calculator(Basis.default().override(settings)), plan)
        request = CoverageRequest(wanted=Filter(countries=("POL",)), group_by="layer", **fields)
        for share in study(network, request).shares[1:3]:
            yield Measure(f"Stockholm 1961, {name}: {share.programme}", share.area_pct, "%")


def _repeated_abroad(plan: StationTable) -> tuple[Station, ...]:
    """The plan shifted by Poland's width and height in eight directions, where that is on land."""
    shifts_deg = [(5 * y, 9 * x) for y in (-1, 0, 1) for x in (-1, 0, 1) if x or y]
    copies = [
        s.replace(
            administration="X", ref=f"{k}-{s.ref}", lat_deg=s.lat_deg + y, lon_deg=s.lon_deg + x
        )
        for k, (y, x) in enumerate(shifts_deg)
        for s in plan
    ]
    countries = borders.country_at([s.lat_deg for s in copies], [s.lon_deg for s in copies])
    return tuple(s for s, where in zip(copies, countries, strict=True) if where not in ("", "POL"))


if __name__ == "__main__":
    raise SystemExit(report(measures()))
