"""Reading and writing of station files and result tables.

Start with `read_stations` and `write_stations`. For any other table, use `read_table` and
`write_rows`.
"""

from wavepact.formats.changes import RequestedChange, change_notices, requested_changes
from wavepact.formats.export import MEDIA_TYPES, rows_bytes, write_atomically, write_rows
from wavepact.formats.faults import BadFile, Fault
from wavepact.formats.options import ReadOptions
from wavepact.formats.reading import draft_mapping, read_stations
from wavepact.formats.result import Reading
from wavepact.formats.source import NamedBytes
from wavepact.formats.tables import Table, read_table
from wavepact.formats.writing import STATION_MEDIA_TYPES, stations_bytes, write_stations

__all__ = [
    "MEDIA_TYPES",
    "STATION_MEDIA_TYPES",
    "BadFile",
    "Fault",
    "NamedBytes",
    "ReadOptions",
    "Reading",
    "RequestedChange",
    "Table",
    "change_notices",
    "draft_mapping",
    "read_stations",
    "read_table",
    "requested_changes",
    "rows_bytes",
    "stations_bytes",
    "write_atomically",
    "write_rows",
    "write_stations",
]
