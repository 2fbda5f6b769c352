"""The reference situation of protected stations, and how much one newcomer adds to it."""

import numpy as np

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.index import StrongestInterferers, TransmitterIndex
from wavepact.compatibility.results import to_cdb
from wavepact.stations import StationTable


class ReferenceSituation:
    """The protected stations as first filed, against which rises of usable fields are measured."""

    def __init__(self, calculator: Calculator, stations: StationTable) -> None:
        self._calculator = calculator
        self._rows = stations.rows
        self._index = TransmitterIndex(calculator)
        self._index.reserve(len(stations) + 1)
        self._index.write(np.arange(len(stations)), calculator.transmitters(stations))
        self.limit_cdb = int(to_cdb(calculator.basis.procedure.protected_rise_db))

    def rows(self, ids: list[str]) -> Ints:
        """Return each station's row in the reference situation, or -1 if it is not in it."""
        return np.array([self._rows.get(station_id, -1) for station_id in ids], np.int64)

    def usable_dbuv_m(self, ids: list[str]) -> Floats:
        """Return usable fields among the reference stations alone; NaN for any other station."""
        rows = self.rows(ids)
        records = self._index.records.take(rows)  # -1 takes the last row, which is vacant
        _, usable = self._situation(records, rows)
        return np.where(records["signal"]["frequency_khz"] > 0, usable, np.nan)

    def rises_db(
        self, victims: Records, ids: list[str], which: Ints, interferers: Ints, nuisance: Floats
    ) -> Floats:
        """Calculate how far each interferer, added alone, raises its victim's usable field.

        Args:
            victims: The transmitter records of the victims.
            ids: Their ids.
            which: For each pair, the position of its victim in `victims`.
            interferers: For each pair, the interferer's row as `rows` gives it. An interferer in
                the reference situation replaces its version there.
            nuisance: For each pair, the nuisance field in dB(µV/m).
        """
        strongest, before = self._situation(victims, self.rows(ids))
        own = strongest.rows[which] == interferers[:, None]
        others = np.where(own, -np.inf, strongest.nuisance_dbuv_m[which])
        levels = np.column_stack([others, nuisance])
        return self._calculator.usable_dbuv_m(victims["signal"][which], levels) - before[which]

    def floors_dbuv_m(self, victims: Records, ids: list[str]) -> Floats:
        """Find for each victim, by bisection, a nuisance field just within the allowed rise."""
        strongest, before = self._situation(victims, self.rows(ids))
        floors = before - 512
        for step_db in 512 / 2 ** np.arange(12):
            levels = np.column_stack([strongest.nuisance_dbuv_m, floors + step_db])
            rise_db = self._calculator.usable_dbuv_m(victims["signal"], levels) - before
            floors += np.where(rise_db <= self.limit_cdb / 100, step_db, 0.0)
        return floors

    def _situation(self, victims: Records, rows: Ints) -> tuple[StrongestInterferers, Floats]:
        # Keep N + 1 interferers, so that N remain after removing the one under test.
        keep = self._calculator.basis.usable.interferers + 1
        _, strongest = self._index.incoming(victims, rows, keep=keep)
        usable = self._calculator.usable_dbuv_m(victims["signal"], strongest.nuisance_dbuv_m)
        return strongest, usable
