"""A set of stations, ready to be assigned: its channels, paths and rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact.compatibility import collision_rule
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.reference import ReferenceSituation
from wavepact.compatibility.results import SILENT_CDB, ceil_to_cdb
from wavepact.planning.model import sites
from wavepact.planning.model.channel_axis import ChannelAxis
from wavepact.planning.model.couplings import MOST_PAIRS, Couplings, trace
from wavepact.planning.options import Goal, Method, Options
from wavepact.planning.problem import UNPLACED, Conflicts, IntermodulationGroups, Problem, runs_of
from wavepact.planning.search_limit import SearchLimit
from wavepact.stations import StationTable

FAINT_DB = 10
"""Nuisance fields this far below the victim's minimum field are left out of its usable field."""
_PAIRS_PER_SECOND = 150_000
"""How many pairs the annealer can use to advantage, for each second that it has."""


class SearchStopped(Exception):
    """The search was told to stop before it had a plan."""


@dataclass(frozen=True)
class EnforcedRules:
    """Which rules a problem holds."""

    sites: bool = True
    protection: bool = True
    margin_db: float | None = None
    """Over the threshold of an unprotected station. None lets any nuisance field pass."""


class AssignmentModel:
    """A set of stations prepared for assignment, from which `Problem`s are built.

    `dial` is its `ChannelAxis`, and `group` numbers each station's administration. Levels whose
    names end in `_db` are relative to the victim's collision threshold.
    """

    def __init__(
        self, calculator: Calculator, stations: StationTable, options: Options, budget: SearchLimit
    ) -> None:
        self.calculator, self.stations, self.options = calculator, stations, options
        self._limit = budget
        self.dial = axis = ChannelAxis.of(stations, calculator.basis, options)
        self.ratios = axis.ratios(calculator)
        self.administrations, self.group = np.unique(stations.administration, return_inverse=True)
        self._ties, self._sites = sites.site_relations(calculator.basis.site, stations, axis)
        # A station without a frequency is traced in the band where it will get one.
        lowest_khz = np.array([make.raster_khz[0] for make in axis.makes])[axis.make]
        tuned_khz = np.where(axis.home == UNPLACED, lowest_khz, stations.frequency_khz)
        self.records = calculator.transmitters(stations.with_columns(frequency_khz=tuned_khz))
        self.threshold_dbuv_m = calculator.threshold_dbuv_m(self.records["signal"])
        self.minimum_db = calculator.minimum_dbuv_m(self.records["signal"]) - self.threshold_dbuv_m
        """Each station's minimum field, relative to its threshold."""

    @cached_property
    def protection_db(self) -> Floats:
        """By station: the nuisance that uses up a protected one's allowed rise; inf for others."""
        limits_db, protected = np.full(len(self.stations), np.inf), self.stations.protected
        if protected.any():
            earlier = self.stations.take(protected)
            reference = ReferenceSituation(self.calculator, earlier)
            floors = reference.floors_dbuv_m(self.records[protected], earlier.ids)
            limits_db[protected] = floors - self.threshold_dbuv_m[protected]
        return limits_db

    @cached_property
    def couplings(self) -> Couplings:
        """The fields between stations, traced on first use, which may raise `SearchStopped`."""
        options, most_pairs = self.options, None
        floors_db = np.full(len(self.stations), options.margin_db - 0.02)
        if options.goal is Goal.LEAST_INTERFERENCE:
            seconds = np.inf if options.steps else self._limit.limit_s
            most_pairs = int(np.clip(seconds * _PAIRS_PER_SECOND, 3_000_000, MOST_PAIRS))
        if most_pairs or options.method not in (Method.OPTIMISER, Method.EXACT):
            floors_db = np.minimum(floors_db, self.minimum_db - FAINT_DB)
        found = trace(
            self.calculator,
            self.records,
            self.dial,
            self.ratios,
            np.minimum(floors_db, self.protection_db - 0.02),
            most_pairs=most_pairs,
            threads=options.threads,
            stopped=self._limit.stopped,
        )
        if found is None:
            raise SearchStopped
        return found

    def problem(self, rules: EnforcedRules, couplings: Couplings | None = None) -> Problem:
        """Build the problem that enforces these rules. `couplings` replaces the true fields."""
        axis, size = self.dial, len(self.stations)
        ends, others, fields_cdb = self._conflicting_edges(rules, couplings)
        pairs = ends * size + others
        ties = np.zeros(len(pairs), np.int64)
        if rules.sites and self._ties:
            tied = np.array(list(self._ties)) @ [size, 1]
            untraced = np.setdiff1d(tied, pairs[np.isin(pairs, tied)])
            pairs = np.concatenate([pairs, untraced])
            fields_cdb = np.pad(fields_cdb, ((0, len(untraced)), (0, 0)), constant_values=-(10**6))
            order = np.argsort(pairs)
            ties = np.zeros(len(pairs), np.int64)
            ties[order[np.searchsorted(pairs, tied, sorter=order)]] = list(self._ties.values())
        ends, others = np.divmod(pairs, size)

        kinds, runs = np.empty(len(pairs), np.int64), list[Ints]()
        makes = axis.make[ends] * len(axis.makes) + axis.make[others]
        order = np.argsort(makes, kind="stable")
        for edges in np.split(order, np.flatnonzero(np.diff(makes[order])) + 1):
            if len(edges):
                both = divmod(int(makes[edges[0]]), len(axis.makes))
                kind, its_runs = self._kinds(both, fields_cdb[edges], ties[edges])
                kinds[edges] = len(runs) + kind
                runs += its_runs
        kept = np.array([each.size > 0 for each in runs], np.bool_)[kinds]
        conflicts = Conflicts.of(size, ends[kept], others[kept], kinds[kept], runs, len(axis.keys))
        products = (
            self._sites
            if rules.sites and self.options.intermodulation
            else IntermodulationGroups.none(size)
        )
        return Problem(
            conflicts, axis.allowed, np.arange(size), axis.home, self.group, axis.fixed, products
        )

    def _conflicting_edges(
        self, rules: EnforcedRules, couplings: Couplings | None
    ) -> tuple[Ints, Ints, Ints]:
        """Return both ends of each edge that can conflict, and its fields less the limit."""
        protected = self.stations.protected
        margin_db = np.inf if rules.margin_db is None else rules.margin_db
        limits_db = np.full(len(protected), margin_db, np.float64)
        limits_db[protected] = self.protection_db[protected] if rules.protection else np.inf
        if not np.isfinite(limits_db).any():
            return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 4), np.int64)
        limits_cdb = np.where(np.isfinite(limits_db), -ceil_to_cdb(-limits_db), 10**6).astype(
            np.int32
        )
        starts, all_others, all_fields = couplings = couplings or self.couplings
        all_ends, worst_cdb = (
            couplings.ends,
            self.ratios.rows[:, 2:].max(axis=0, initial=SILENT_CDB),
        )
        parts = []
        for first in range(0, starts[-1] + 1, 1_000_000):
            chunk = slice(first, first + 1_000_000)
            ends, others = all_ends[chunk].astype(np.int64), all_others[chunk].astype(np.int64)
            fields_cdb = all_fields[chunk].astype(np.int32)
            for columns, source, victim in ((slice(2), others, ends), (slice(2, 4), ends, others)):
                fields_cdb[:, columns] -= limits_cdb[victim, None]
                if self.options.collisions_only:
                    may_collide = collision_rule.may_collide(
                        self.group[source], self.group[victim], protected[source]
                    )
                    fields_cdb[~may_collide, columns] = -(10**6)
            kept = (fields_cdb + worst_cdb > 0).any(axis=1)
            parts.append((ends[kept], others[kept], fields_cdb[kept]))
        columns_of = [np.concatenate(column) for column in zip(*parts, strict=True)]
        return columns_of[0], columns_of[1], columns_of[2]

    def _kinds(
        self, makes: tuple[int, int], fields_cdb: Ints, ties: Ints
    ) -> tuple[Ints, list[Ints]]:
        """Group the edges between two signal types into kinds, by the channels that they bar."""
        axis, first = self.dial, self.ratios.first[makes].astype(np.int64)
        rows = self.ratios.rows[first[0] : first[-1]].astype(np.int64)
        own, theirs = rows[:, 0], np.repeat(np.arange(len(axis.keys)), np.diff(first))
        ratios_cdb = np.where(rows[:, 2:] > SILENT_CDB, rows[:, 2:], -(10**6))
        # Two fields bar the same channels if no ratio lies between them.
        codes = ties
        for column in range(4):
            steps = np.unique(ratios_cdb[:, column])
            codes = codes * (len(steps) + 1) + steps.searchsorted(-fields_cdb[:, column], "right")
        _, samples, kinds = np.unique(codes, return_index=True, return_inverse=True)

        tunings = [axis.channels_of(make) for make in makes]
        systems = axis.makes[makes[0]].system, axis.makes[makes[1]].system
        tied = {}
        for tie in np.unique(ties).tolist():
            carriers_khz = (axis.carrier_khz[tuning] for tuning in tunings)
            a, b = sites.clashes(self.calculator.basis.site, tie, systems, *carriers_khz).nonzero()
            tied[tie] = tunings[0][a], tunings[1][b]
        runs = []
        for sample in samples:
            exceeds, (a, b) = (ratios_cdb + fields_cdb[sample] > 0).any(axis=1), tied[ties[sample]]
            runs.append(runs_of(np.r_[own[exceeds], a], np.r_[theirs[exceeds], b]))
        return kinds, runs
