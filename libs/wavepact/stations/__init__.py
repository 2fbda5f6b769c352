"""Broadcasting stations: one as a `Station`, and many as a `StationTable`."""

from wavepact.stations.model import Station, administration_of
from wavepact.stations.table import RaggedColumn, StationTable

__all__ = ["RaggedColumn", "Station", "StationTable", "administration_of"]
