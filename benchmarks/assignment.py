"""The optimiser beside the best classical method and CP-SAT, on stations and published instances.

    python -m benchmarks.assignment [FAMILY ...] [--seeds 3] [--threads 2] [--cpu] [--rivals ...]

A search on a published instance stops when it reaches the best known value. With --cpu, time is
this process's processor time, which other work on the machine does not shorten.
"""

import argparse
import csv
import resource
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import CENTRAL_EUROPE, GENEVA, Measure, data_path, report
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import InputError
from wavepact.formats import read_stations
from wavepact.planning import Choice, Method, Options, Order, Report, assign
from wavepact.planning.graphs import solve_instance
from wavepact.planning.instances import Instance, Repacking, read_instance

_CLASSICAL = [
    Method.MINIMUM_DISTANCE,
    Method.LATTICE,
    Method.COLOURING,
    Method.MATRIX,
    Method.USABLE_FIELD,
]
_RIVALS = ("classical", "cp-sat")
_PAIR_RULES = ("site_spacing", "antenna_spacing", "intermediate_frequency")


@dataclass(frozen=True)
class Setting:
    seeds: int
    threads: int
    cpu: bool
    rivals: list[str]

    def options(self, seconds: float, **more: Any) -> Options:
        limit = {"cpu_seconds" if self.cpu else "seconds": seconds}
        return Options.of(threads=self.threads, **limit, **more)


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _header(*names: str) -> None:
    print()
    _row(*names)
    _row(*["---"] * len(names))


def _pairs(found: Report) -> int:
    return sum(breach.rule in _PAIR_RULES for breach in found.breaches)


def _station_runs(
    name: str, seconds: float, rivals: list[Method], setting: Setting
) -> list[Report]:
    stations, calculator = read_stations(data_path(name)).stations, Calculator()
    _header(Path(name).name, "Mean usable field", "Collisions", "Pairs", "Products", "CPU s")
    runs = [(Method.OPTIMISER, seed) for seed in range(setting.seeds)]
    reports = []
    for method, seed in [*runs, *((rival, 0) for rival in rivals if "classical" in setting.rivals)]:
        start_s, options = time.process_time(), setting.options(seconds, method=method, seed=seed)
        reports.append(found := assign(stations, calculator, options).report)
        if len(reports) == 1:
            _row("as filed", found.before.mean_usable_dbuv_m, found.before.collisions, "", "", "")
        figures = found.after.mean_usable_dbuv_m, found.after.collisions, _pairs(found)
        spent_s = round(time.process_time() - start_s)
        _row(f"{method}, seed {seed}", *figures, len(found.breaches) - _pairs(found), spent_s)
    return reports[: setting.seeds]


def _usable(figures: Any) -> float:
    return float(figures.mean_usable_dbuv_m)


def _least_gain_db(runs: list[Report]) -> float:
    return min(_usable(s.before) - _usable(s.after) for run in runs for s in run.administrations)


def central_europe(setting: Setting) -> Iterator[Measure]:
    runs, name = (
        _station_runs(CENTRAL_EUROPE, 30, _CLASSICAL, setting),
        "Central Europe, worst seed",
    )
    yield Measure(f"{name}: mean usable field", max(_usable(r.after) for r in runs), "dB", 74.3)
    yield Measure(f"{name}: collisions", max(r.after.collisions for r in runs), at_most=2_600)
    yield Measure(f"{name}: pairs that break a site rule", max(map(_pairs, runs)), at_most=20)
    yield Measure(f"{name}: least gain of a country", _least_gain_db(runs), "dB", at_least=0.01)


def geneva(setting: Setting) -> Iterator[Measure]:
    runs, name = (
        _station_runs(GENEVA, 300, [Method.USABLE_FIELD], setting),
        "Geneva size, worst seed",
    )
    left_pct = max(100 * r.after.collisions / r.before.collisions for r in runs)
    gain_db = min(_usable(r.before) - _usable(r.after) for r in runs)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield Measure(f"{name}: collisions left", left_pct, "%", 50)
    yield Measure(f"{name}: fall of the mean usable field", gain_db, "dB", at_least=0.01)
    yield Measure(f"{name}: least gain of a country", _least_gain_db(runs), "dB")
    yield Measure("Geneva size: peak memory of this process", peak_gb, "GB", 4)


@dataclass(frozen=True)
class Family:
    folder: str
    seconds: float
    score: Callable[[NDArray[np.int64]], int]
    """Of the channels given, counted from 1."""
    sign: int = 1
    """−1 where more is better."""

    def run(self, instance: Instance, known: int, options: Options) -> tuple[int, float]:
        """The score, and the time at which it was first reported."""
        reached: dict[int, float] = {}

        def listen(fraction: float, plan: NDArray[np.int64], _: str) -> None:
            reached.setdefault(self.score(plan[plan >= 0] + 1), fraction * self.seconds)

        def is_known() -> bool:
            return any(self.sign * (score - known) <= 0 for score in reached)

        start_s = time.process_time()
        solution = solve_instance(instance, options, listener=listen, should_stop=is_known)
        score = self.score(np.array(solution.channels))
        return score, reached.get(score, min(time.process_time() - start_s, self.seconds))

    def results(self, setting: Setting) -> dict[str, tuple[int, list[int]]]:
        """By instance: the best known score, and the optimiser's for each seed."""
        with data_path("assignment/best_known.csv").open() as file:
            known = {Path(r["instance"]).name: int(r["best_known"]) for r in csv.DictReader(file)}
        _header(self.folder, "Best known", "Optimiser", "Slowest, s", *setting.rivals)
        found = {}
        for path in sorted(data_path(f"assignment/{self.folder}").iterdir()):
            instance = read_instance(path, demands=self.folder == "philadelphia")
            if isinstance(instance, Repacking):  # the real plan would give the answer away
                instance = replace(instance, existing={})
            run, options = (
                partial(self.run, instance, known[path.stem]),
                partial(setting.options, self.seconds),
            )
            scores, times_s = zip(
                *(run(options(seed=n)) for n in range(setting.seeds)), strict=True
            )
            cells = [known[path.stem], " ".join(map(str, scores)), f"{max(times_s):.1f}"]
            if "classical" in setting.rivals:
                variants = (
                    options(method=Method.COLOURING, order=order, choice=choice)
                    for order, choice in product(Order, Choice)
                )
                cells.append(self.sign * min(self.sign * run(each)[0] for each in variants))
            if "cp-sat" in setting.rivals:
                try:
                    cells.append(run(options(method=Method.EXACT))[0])
                except InputError:
                    cells.append("too large")
            _row(path.stem, *cells)
            found[path.stem] = known[path.stem], list(scores)
        return found


def geom(setting: Setting) -> Iterator[Measure]:
    results = Family("geom", 30, max).results(setting).values()
    above = np.array([np.subtract(scores, known) for known, scores in results])
    yield Measure("GEOM, worst seed: instances above the optimum", (above > 0).sum(0).max(), "", 2)
    yield Measure("GEOM: most channels above the optimum", above.max(), at_most=2)


def philadelphia(setting: Setting) -> Iterator[Measure]:
    results = Family("philadelphia", 30, np.ptp).results(setting).values()
    above_pct = max(100 * (max(scores) / known - 1) for known, scores in results)
    yield Measure("Philadelphia: most above the best known span", above_pct, "%", 1)


def dimacs(setting: Setting) -> Iterator[Measure]:
    results = Family("dimacs", 30, max).results(setting).values()
    above = max(max(scores) - known for known, scores in results)
    yield Measure("DIMACS: most colours above the best known", above, at_most=0)


def fcc(setting: Setting) -> Iterator[Measure]:
    for name, (known, scores) in Family("fcc", 5, len, -1).results(setting).items():
        yield Measure(f"FCC {name}, worst seed: placed", min(scores), at_least=known)


def main() -> int:
    families = {
        each.__name__: each for each in (fcc, dimacs, geom, philadelphia, central_europe, geneva)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", help=", ".join(families))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--rivals", nargs="*", choices=_RIVALS, default=_RIVALS)
    given = parser.parse_args()
    if unknown := set(given.families) - set(families):
        parser.error(f"there is no family {min(unknown)}")
    setting = Setting(
        given.seeds, given.threads, given.cpu, [r for r in _RIVALS if r in given.rivals]
    )
    measures = [m for name in given.families or families for m in families[name](setting)]
    print()
    return report(measures)


if __name__ == "__main__":
    raise SystemExit(main())
