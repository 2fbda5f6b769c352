"""The synthetic inputs of the regression tests. A case is named for what it reaches."""

from tests.regression.cases import (
    conference,
    coordination,
    networks,
    p1546,
    reception,
    sites,
    terrain,
)

TABLES = [
    table
    for module in (p1546, conference, networks, sites, terrain, coordination, reception)
    for table in module.TABLES
]
