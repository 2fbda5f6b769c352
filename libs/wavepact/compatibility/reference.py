"""The reference situation of protected stations, and how much one newcomer adds to it."""

import numpy as np

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.index import StrongestInterferers, TransmitterIndex
from wavepact.compatibility.results import to_cdb
from wavepact.stations import StationTable


class ReferenceSituation:
    """The protected stations as first filed."""

    def __init__(self, calculator: Calculator, stations: StationTable) -> None:
        self._calculator = calculator
        self._rows = stations.rows
        self._index = TransmitterIndex(calculator)
        self._index.reserve(len(stations) + 1)
        self._index.write(np.arange(len(stations)), calculator.transmitters(stations))
        self.limit_cdb = int(to_cdb(calculator.basis.procedure.protected_rise_db))

    def rows(self, ids: list[str]) -> Ints:
        """-1 for a station that is not in the reference."""
        return np.array([self._rows.get(station_id, -1) for station_id in ids], np.int64)

    def usable_dbuv_m(self, ids: list[str]) -> Floats:
        rows = self.rows(ids)
        records = self._index.records.take(rows)  # the last row is vacant
        _, usable = self._situation(records, rows)
        return np.where(records["signal"]["frequency_khz"] > 0, usable, np.nan)

    def rises_db(
        self, victims: Records, ids: list[str], which: Ints, interferers: Ints, nuisance: Floats
    ) -> Floats:
        """For pairs of a victim, `which` of those given, and an interferer, by its `rows` here."""
        strongest, before = self._situation(victims, self.rows(ids))
        own = strongest.rows[which] == interferers[:, None]
        others = np.where(own, -np.inf, strongest.nuisance_dbuv_m[which])
        levels = np.column_stack([others, nuisance])
        return self._calculator.usable_dbuv_m(victims["signal"][which], levels) - before[which]

    def floors_dbuv_m(self, victims: Records, ids: list[str]) -> Floats:
        """For each victim, a nuisance field that still raises it no more than is allowed."""
        strongest, before = self._situation(victims, self.rows(ids))
        floors = before - 512
        for step_db in 512 / 2 ** np.arange(12):
            levels = np.column_stack([strongest.nuisance_dbuv_m, floors + step_db])
            rise_db = self._calculator.usable_dbuv_m(victims["signal"], levels) - before
            floors += step_db * (rise_db <= self.limit_cdb / 100)
        return floors

    def _situation(self, victims: Records, rows: Ints) -> tuple[StrongestInterferers, Floats]:
        # Keep N + 1 interferers, so that N remain after removing the one under test.
        keep = self._calculator.basis.usable.interferers + 1
        _, strongest = self._index.incoming(victims, rows, keep=keep)
        usable = self._calculator.usable_dbuv_m(victims["signal"], strongest.nuisance_dbuv_m)
        return strongest, usable
