"""The conference calculation on 53,000 synthetic stations, and on ten times as many."""

import json
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import GENEVA, Measure, data_path, process_cost, report, seconds
from wavepact.formats import read_stations
from wavepact.geo import sphere
from wavepact.stations import StationTable, channels

WARM_UP = [sys.executable, "-c", "from wavepact.compatibility.warm_up import warm_up; warm_up()"]
SAMPLED_KHZ = (89_000, 97_700, 106_000)


def measures() -> Iterator[Measure]:
    asking = [sys.executable, "-m", "wavepact_cli", "--help"]
    yield Measure("`wavepact --help`", seconds(lambda: process_cost(asking)), "s", 0.3)
    with tempfile.TemporaryDirectory() as folder:
        cold = process_cost(WARM_UP, WAVEPACT_CACHE=folder)
        yield Measure("First start: compile every kernel, unpack the sea mask", cold.wall_s, "s")
        yield Measure("Its processor time", cold.cpu_s, "s")
        yield Measure("Later starts", process_cost(WARM_UP, WAVEPACT_CACHE=folder).wall_s, "s")
        command = [sys.executable, "-m", "wavepact_cli", "analyze", data_path(GENEVA)]
        whole = process_cost([*command, "--out", folder], WAVEPACT_CACHE=folder)
        yield Measure("`wavepact analyze`, file to files", whole.wall_s, "s", 6)
        yield Measure("Its processor time", whole.cpu_s, "s")
        yield Measure("Its peak memory", whole.peak_mb, "MB", 1_000)
        yield from scaling(Path(folder))
    stations = read_stations(data_path(GENEVA)).stations
    yield from full_analysis(stations)
    yield from changes(stations)


def full_analysis(stations: StationTable) -> Iterator[Measure]:
    from benchmarks.plain_numpy import PlainCalculation
    from wavepact.compatibility.calculator import Calculator
    from wavepact.compatibility.full_analysis import analyze

    calculator, plain = Calculator(), PlainCalculation(stations)
    usable = analyze(calculator, stations).usable_dbuv_m
    yield Measure("Full analysis in memory", seconds(lambda: analyze(calculator, stations)), "s", 1)
    alone_s = seconds(lambda: analyze(calculator, stations, threads=1), 3, time.process_time)
    yield Measure("The same on one thread, processor time", alone_s, "s")

    for with_sea, name in ((True, "Plain numpy"), (False, "Plain numpy that ignores the sea")):
        start = time.thread_time()
        found = [plain.channel(frequency_khz, with_sea)[:2] for frequency_khz in SAMPLED_KHZ]
        rows, plain_usable = map(np.concatenate, zip(*found, strict=True))
        plain_s = (time.thread_time() - start) * len(stations) / len(rows)
        yield Measure(f"{name}, scaled up from three channels", plain_s, "s")
        if with_sea:
            yield Measure("Gain over it, on one thread", plain_s / alone_s, "times", at_least=10)
            apart_db = np.percentile(abs(plain_usable - usable[rows]), 99)
            yield Measure("Their usable fields differ, 99th percentile", apart_db, "dB", 0.1)


def changes(stations: StationTable) -> Iterator[Measure]:
    from wavepact.compatibility.calculator import Calculator
    from wavepact.compatibility.incremental import IncrementalUsableFields
    from wavepact.compatibility.network import Network

    network, chance = Network(Calculator(), stations), random.Random(1)
    moved = [
        stations[row].replace(frequency_khz=chance.choice(channels.FM_BAND_KHZ))
        for row in chance.sample(range(len(stations)), 3_200)
    ]

    def one_change() -> None:
        network.apply([station := moved.pop()])
        collisions = network.collisions([station.id])
        network.levels(collisions.interferers, collisions.victims)

    def many_changes() -> None:
        network.apply([moved.pop() for _ in range(500)])
        keeper.update()

    def percentile_ms(work, count: int) -> float:
        return 1_000 * np.percentile([seconds(work, 1) for _ in range(count)], 95)

    name = "One change with its collisions and levels, 95th percentile"
    yield Measure(name, percentile_ms(one_change, 500), "ms", 2)
    name = "Spectrum at a site, both directions, 95th percentile"
    yield Measure(name, percentile_ms(lambda: network.spectrum(moved.pop()), 200), "ms", 50)
    keeper = IncrementalUsableFields(network)
    keeper.update()
    yield Measure("Every usable field after 500 changes", seconds(many_changes), "s", 0.2)


def scaling(folder: Path) -> Iterator[Measure]:
    """Each size in a process of its own, for its peak memory."""
    runs = []
    for copies in (1, 10):
        out = folder / "scaled.json"
        cost = process_cost([sys.executable, "-m", __spec__.name, str(copies), out])
        runs.append(json.loads(out.read_text()) | {"peak_mb": cost.peak_mb})
    small, large = runs
    growth = {name: large[name] / small[name] for name in small}
    yield Measure("530,000 stations over the same area, processor time", large["seconds"], "s")
    yield Measure(
        "Growth of time, against that of paths", growth["seconds"], "times", growth["paths"]
    )
    yield Measure("Peak memory of that process", large["peak_mb"], "MB")
    name = "Growth of memory, against that of stations plus collisions"
    yield Measure(name, growth["peak_mb"], "times", growth["items"])


def analyze_copies(copies: int, out: Path) -> None:
    """Each further copy of the plan has its sites scattered and its frequencies shuffled."""
    from wavepact.compatibility.calculator import Calculator
    from wavepact.compatibility.full_analysis import analyze

    first, chance = read_stations(data_path(GENEVA)).stations, np.random.default_rng(1)
    scattered = (
        first.with_columns(
            ref=[f"{ref}.{copy}" for ref in first.ref],
            frequency_khz=chance.permutation(first.frequency_khz),
            lat_deg=first.lat_deg + chance.normal(0, 0.1, len(first)),
            lon_deg=sphere.wrap_lon_deg(first.lon_deg + chance.normal(0, 0.1, len(first))),
        )
        for copy in range(1, copies)
    )
    stations, calculator = StationTable.concat([first, *scattered]), Calculator()
    analyze(calculator, stations[:100])
    start = time.process_time()
    items = len(stations) + len(analyze(calculator, stations).collisions)
    spent_s = time.process_time() - start
    out.write_text(json.dumps({"seconds": spent_s, "items": items, "paths": paths(stations)}))


def paths(stations: StationTable) -> float:
    """Estimated from 1,000 victims."""
    vectors, found = sphere.unit_vectors(stations.lat_deg, stations.lon_deg), 0
    for row in random.Random(1).sample(range(len(stations)), 1_000):
        near = abs(stations.frequency_khz - stations.frequency_khz[row]) <= 400
        found += np.count_nonzero(vectors[near] @ vectors[row] >= np.cos(1_000 / 6_371)) - 1
    return found * len(stations) / 1_000


if __name__ == "__main__":
    if len(sys.argv) > 1:
        analyze_copies(int(sys.argv[1]), Path(sys.argv[2]))
    else:
        raise SystemExit(report(measures()))
