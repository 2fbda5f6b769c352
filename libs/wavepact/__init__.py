"""Broadcast frequency planning and coordination: stations, interference, assignment, records.

The names here are the usual way in. Each loads what it needs when it is first used.

    import wavepact as wp

    result = wp.analyze(wp.example())
    print(result.collisions)

This library uses no network and no database. `wavepact_client` takes part in a live conference.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wavepact import _aliases

if TYPE_CHECKING:
    from wavepact._api.analysis import AnalysisResult, analyze
    from wavepact._api.assignment import AssignmentResult, assign
    from wavepact._api.coverage import CoverageResult, coverage
    from wavepact._api.files import load_stations, save
    from wavepact._api.record import ConferenceRecord, open_record
    from wavepact.basis import Basis
    from wavepact.errors import WavepactError
    from wavepact.examples import example
    from wavepact.result_table import ResultTable
    from wavepact.stations import Station, StationTable

__all__ = [
    "AnalysisResult",
    "AssignmentResult",
    "Basis",
    "ConferenceRecord",
    "CoverageResult",
    "ResultTable",
    "Station",
    "StationTable",
    "WavepactError",
    "analyze",
    "assign",
    "coverage",
    "example",
    "load_stations",
    "open_record",
    "save",
]

_HOMES = {
    "_api.analysis": ("AnalysisResult", "analyze"),
    "_api.assignment": ("AssignmentResult", "assign"),
    "_api.coverage": ("CoverageResult", "coverage"),
    "_api.files": ("load_stations", "save"),
    "_api.record": ("ConferenceRecord", "open_record"),
    "basis": ("Basis",),
    "errors": ("WavepactError",),
    "examples": ("example",),
    "result_table": ("ResultTable",),
    "stations": ("Station", "StationTable"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"wavepact.{module}"), name)
        raise AttributeError(f"module 'wavepact' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


_aliases.install()
