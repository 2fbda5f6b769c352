"""Regular lattices: C channels laid linearly on a rhombus whose corners share one channel."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats, Ints
from wavepact.basis.sections import SiteRuleSettings
from wavepact.compatibility import _carrier_rules
from wavepact.compatibility.calculator import Calculator, signals
from wavepact.errors import InputError
from wavepact.stations import Station, channels

_SEARCHED_SHAPES = 4


def rhombic_numbers(least: int, most: int) -> list[int]:
    """List the numbers a² + ab + b² in a range, with coprime a and b.

    With so many channels, both co-channel nodes and neighbouring nodes form equilateral triangles.
    """
    sides = range(math.isqrt(most) + 1)
    numbers = {a * a + a * b + b * b for a, b in product(sides, sides) if math.gcd(a, b) == 1}
    return sorted(number for number in numbers if least <= number <= most)


@dataclass(frozen=True)
class Lattice:
    """A regular lattice of C channels whose co-channel distance is `side_km`.

    The nodes are the multiples of (1, `shear`) / C along the sides of the co-channel rhombus. Node
    (x, y), on the two shortest steps between nodes, has the channel (p x + q y) mod C.
    """

    channels: int
    side_km: float
    shear: int
    step: int
    """The channel of the first of those multiples."""

    @property
    def _steps(self) -> tuple[Floats, Ints]:
        """The two shortest steps, as km east and north, and the channels that they add."""
        sides = np.array([[1, 0], [0.5, math.sqrt(3) / 2]]) * self.side_km / self.channels
        u, v = np.array([1, self.shear]), np.array([0, self.channels])
        while True:  # Gauss's reduction
            u, v = sorted((u, v), key=lambda each: float(np.sum((each @ sides) ** 2)))
            along = float((u @ sides) @ (v @ sides) / np.sum((u @ sides) ** 2))
            if abs(along) <= 0.5 + 1e-9:
                both = np.array([u, v if along >= 0 else -v])
                return both @ sides, both[:, 0] * self.step % self.channels
            v = v - round(along) * u

    @property
    def p_q(self) -> tuple[int, int]:
        """The channels added by each of the two shortest steps between nodes."""
        p, q = self._steps[1].tolist()
        return p, q

    @property
    def triangle_km(self) -> tuple[float, ...]:
        """The sides of the triangle of neighbouring nodes."""
        u, v = self._steps[0]
        return tuple(float(np.hypot(*side)) for side in (u, v, u - v))

    @property
    def node_area_km2(self) -> float:
        """The area of the plane for each node."""
        return self.side_km**2 * math.sqrt(3) / 2 / self.channels

    @property
    def covering_radius_km(self) -> float:
        """The least range with which the nodes serve the whole plane."""
        return math.prod(self.triangle_km) / (2 * self.node_area_km2)

    def around(self, points_km: ArrayLike, rings: int) -> tuple[Ints, Floats, Ints]:
        """Return the nodes within `rings` steps of each point.

        The three arrays hold their x and y, their km east and north, and their channels.
        """
        steps_km, steps = self._steps
        nearest = np.rint(np.asarray(points_km) @ np.linalg.inv(steps_km)).astype(np.int64)
        offsets = np.array(list(product(range(-rings, rings + 1), repeat=2)))
        nodes = nearest[..., None, :] + offsets
        return nodes, nodes @ steps_km, nodes @ steps % self.channels

    def within(self, radius_km: float) -> tuple[Floats, Ints]:
        """Return the position and channel of each node within a radius of the origin."""
        rings = math.ceil(radius_km * max(self.triangle_km[:2]) / self.node_area_km2)
        _, points_km, channel = self.around(np.zeros(2), rings)
        near = np.hypot(*points_km.T) <= radius_km
        return points_km[near], channel[near]


def search(
    calculator: Calculator, transmitter: Station, count: int, side_km: float
) -> list[tuple[float, Lattice]]:
    """Rank lattices of `count` channels by the usable field at a node over land, lowest first.

    The most regular shapes are tried with every step, and each comes with its usable field in
    dB(µV/m). Every node holds the same transmitter. The channels are the first `count` of its
    raster, and repeat above the last, as they do when a lattice carries several programmes.
    """
    raster = channels.raster_khz(transmitter.system, transmitter.frequency_khz)
    if not 1 <= count <= len(raster):
        raise InputError(f"a lattice of {count} channels; accepted are 1 to {len(raster)}")
    shapes = {
        tuple(np.sort(shape.triangle_km).round(6)): shape
        for shape in (Lattice(count, side_km, shear, 1) for shear in reversed(range(count)))
    }
    distances_km, profile = _land_profile(calculator, transmitter)
    tuning = signals(transmitter.system, raster[:count])
    wanted = tuning[count // 2 : count // 2 + 1]
    ratios_db = np.array(calculator.ratios(wanted, np.roll(tuning, -(count // 2))))
    steps = [step for step in range(1, count + 1) if math.gcd(step, count) == 1]
    found = []
    for triangle in sorted(shapes, reverse=True)[:_SEARCHED_SHAPES]:
        points_km, node = shapes[triangle].within(min(2.1 * side_km, distances_km[-1]))
        apart_km = np.hypot(*points_km.T)
        logs, node = np.log(apart_km[apart_km > 0]), node[apart_km > 0]
        fields = np.array([np.interp(logs, np.log(distances_km), each) for each in profile])
        nuisance = (fields[:, None] + ratios_db[:, np.outer(steps, node) % count]).max(axis=0)
        for step, usable in zip(steps, calculator.usable_dbuv_m(wanted, nuisance), strict=True):
            found.append((float(usable), Lattice(count, side_km, shapes[triangle].shear, step)))
    return sorted(found, key=lambda each: round(each[0], 6))


def _land_profile(calculator: Calculator, transmitter: Station) -> tuple[Floats, Floats]:
    """Return distances, and the median and tropospheric fields over land at each."""
    distances_km = np.geomspace(1, calculator.basis.propagation.max_distance_km - 0.1, 200)
    fields = calculator.fields_over_land(transmitter.replace(attenuation_db=()), distances_km)
    return distances_km, np.array([fields.median_dbuv_m, fields.tropospheric_dbuv_m])


def groups(
    count: int, programmes: int, raster_khz: Sequence[int], rules: SiteRuleSettings
) -> list[list[int]]:
    """Choose for each of a lattice's channels one FM carrier, in kHz, for each programme.

    Programme k takes the k-th block of `count` carriers, turned round by its own shift. So
    neighbouring lattice channels stay neighbours in every block, and the shifts are the first for
    which no node has equal spacings, which intermodulate, or breaks a site rule.
    """
    if not 1 <= count * programmes <= len(raster_khz):
        raise InputError(
            f"{programmes} programmes on {count} channels need {count * programmes} carriers; "
            f"the band has {len(raster_khz)}"
        )
    blocks = np.array(raster_khz[: count * programmes]).reshape(programmes, count)

    def extended(chosen: list[Ints]) -> Iterator[list[Ints]]:
        if len(chosen) == programmes:
            yield chosen
            return
        for shift in range(count if chosen else 1):
            if next(tries, None) is None:
                return
            trial = [*chosen, np.roll(blocks[len(chosen)], -shift)]
            if _carrier_rules.can_share_antenna(rules, np.array(trial)):
                yield from extended(trial)

    tries = iter(range(20_000))
    if (found := next(extended([]), None)) is None:
        raise InputError(
            f"no grouping of {programmes} programmes on {count} channels that keeps the site "
            "rules was found; try fewer programmes or more channels"
        )
    return [list(map(int, group)) for group in zip(*found, strict=True)]
