"""Stations, one at a time (`Station`) and by the thousand (`StationTable`)."""

from wavepact.stations.model import Station, administration_of
from wavepact.stations.table import RaggedColumn, StationTable

__all__ = ["RaggedColumn", "Station", "StationTable", "administration_of"]
