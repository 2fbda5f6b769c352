"""Read assignment benchmarks: DIMACS `.col` graphs and the FCC's repacking folders."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from wavepact.errors import InputError, shorten

MOST_REQUESTS = 100_000
MOST_SPACING = 1_000
_MOST_FCC_CHANNEL = 200


def read_graph(
    path: Path | str, with_demands: bool
) -> tuple[dict[int, int], dict[tuple[int, int], int]]:
    """Read a `.col` file: the demand of each vertex, and the least spacing along each edge."""
    demands: dict[int, int] = {}
    spacings: dict[tuple[int, int], int] = {}
    for place, line in _lines(Path(path)):
        match line.split():
            case ["p", _, size, _] if not demands:
                demands = dict.fromkeys(range(1, _whole(size, place, 1, MOST_REQUESTS) + 1), 1)
            case ["e", *words] if demands and len(words) in (2, 3):
                u, v = sorted(_whole(word, place, 1, len(demands)) for word in words[:2])
                spacing = _whole(words[2], place, 0, MOST_SPACING) if words[2:] else 1
                if spacing and (with_demands or u != v):
                    spacings[u, v] = max(spacing, spacings.get((u, v), 0))
            case ["n", vertex, demand] if demands:
                if with_demands:
                    count = _whole(demand, place, 0, MOST_REQUESTS)
                    demands[_whole(vertex, place, 1, len(demands))] = count
            case _ if not line.startswith("c"):
                raise InputError(
                    f"{place}: cannot read {shorten(line)}; accepted are comments, one line "
                    "`p FORMAT VERTICES EDGES`, and after it `e U V [SPACING]` and `n V DEMAND`"
                )
    if not 0 < sum(demands.values()) <= MOST_REQUESTS:
        raise InputError(
            f"{path}: asks for {sum(demands.values()):,} channels; accepted are 1 to "
            f"{MOST_REQUESTS:,}, declared by a line `p FORMAT VERTICES EDGES`"
        )
    return demands, spacings


def read_repacking(
    folder: Path | str,
) -> tuple[dict[int, list[int]], dict[tuple[int, int, int], list[int]], dict[int, int]]:
    """Read an FCC folder: each station's channels, the barred pairs, and the existing plan."""

    def channel(word: str) -> int:
        return _whole(word, place, 1, _MOST_FCC_CHANNEL)

    folder = Path(folder)
    domains: dict[int, list[int]] = {}
    for place, line in _lines(folder / "Domain.csv"):
        match line.rstrip(",").split(","):
            case ["DOMAIN", station, *channels] if _whole(station, place) not in domains:
                domains[int(station)] = [channel(word) for word in channels]
            case _:
                raise InputError(f"{place}: expected DOMAIN,STATION,CHANNELS… once for a station")
    if not domains:
        raise InputError(f"{folder / 'Domain.csv'}: lists no station")
    barred: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for place, line in _lines(folder / "Interference_Paired.csv"):
        match line.rstrip(",").split(","):
            case [_, own, theirs, station, *peers]:
                key = _whole(station, place), channel(own), channel(theirs)
                barred[key] += [_whole(peer, place) for peer in peers]
            case _:
                raise InputError(f"{place}: expected TYPE,CHANNEL,PEER CHANNEL,STATION,PEERS…")
    existing = {}
    if (path := folder / "post_auction_parameters.csv").exists():
        place = str(path)
        for row in csv.DictReader((line for _, line in _lines(path)), restval=""):
            existing[_whole(row.get("FacID", ""), place)] = channel(row.get("Ch", ""))
    return domains, dict(barred), existing


def _lines(path: Path) -> Iterator[tuple[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            if line.strip():
                yield f"{path}, line {number}", line.strip()


def _whole(word: str, place: str, least: int = 0, most: int = 10**9) -> int:
    if word.isdecimal() and len(word) < 12 and least <= int(word) <= most:
        return int(word)
    raise InputError(f"{place}: {shorten(word)} is not a whole number from {least} to {most:,}")
