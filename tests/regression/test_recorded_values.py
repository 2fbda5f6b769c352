"""The radio methods still give what they gave, on synthetic cases that reach their branches.

The files in `expected` hold regression values computed by Wavepact itself with its built-in curves,
first by release 0.1.0. They are not an outside reference: they show that a result has changed, not
that it is right. Unlike the comparisons with the ITU's results, they need no reference data.

The inputs are in `cases`. In a file, a cell may list several values, and `-` marks one that does
not apply. After a deliberate change of a method, run `python -m tests.regression.record`.
"""

import pytest

from tests.regression.cases import TABLES


@pytest.mark.parametrize(
    ("table", "case"),
    [pytest.param(t, case, id=f"{t.name}: {case}") for t in TABLES for case in t.cases],
)
def test_a_case_gives_its_recorded_values(table, case):
    differences = table.differences(case)
    assert not differences, "\n".join(differences)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_the_recorded_rows_are_those_of_the_cases(table):
    assert list(table.expected) == list(table.cases)
