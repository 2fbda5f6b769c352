"""A table of cases, the CSV file of their expected values, and the comparison of the two."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

NOTICE = (
    "# Regression values for synthetic cases, computed by Wavepact itself with its built-in\n"
    "# curves. They are not an outside reference. Written by `python -m tests.regression.record`.\n"
)
DECIMALS = 4
TOLERANCE = 2e-4


@dataclass
class Table:
    """`calculate` takes a case as keywords, and gives named values or lists of them."""

    name: str
    calculate: Callable
    cases: dict
    steps: dict = field(default_factory=dict)
    """For results that Wavepact rounds, the step: another machine may round the other way."""

    @property
    def path(self):
        return Path(__file__).with_name("expected") / f"{self.name}.csv"

    @cached_property
    def expected(self):
        lines = self.path.read_text(encoding="utf-8").removeprefix(NOTICE).splitlines()
        return {row.pop("case"): row for row in csv.DictReader(lines)}

    def row(self, case):
        return {
            column: " ".join(map(_text, np.ravel(values).tolist()))
            for column, values in self.calculate(**self.cases[case]).items()
        }

    def differences(self, case):
        """A line for each value that has changed, in the order of the calculation."""
        found, expected = self.row(case), self.expected[case]
        return [
            f"{column} is {found.get(column)!r}, recorded {expected.get(column)!r}"
            for column in found | expected
            if column not in found.keys() & expected.keys()
            or not _agree(found[column], expected[column], self.steps.get(column, 0) + TOLERANCE)
        ]

    def record(self):
        rows = [{"case": case} | self.row(case) for case in self.cases]
        with self.path.open("w", encoding="utf-8", newline="") as file:
            file.write(NOTICE)
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


def columns(records, *names):
    """Some attributes of several records, as a list for each."""
    return {name: [getattr(record, name) for record in records] for name in names}


def _text(value):
    if value is None or value == "" or (isinstance(value, float) and np.isnan(value)):
        return "-"
    # Adding zero turns -0 into 0.
    return f"{round(value, DECIMALS) + 0.0:.12g}" if isinstance(value, float) else str(value)


def _agree(found, expected, tolerance):
    found, expected = found.split(), expected.split()
    return len(found) == len(expected) and all(
        a == b or _near(a, b, tolerance) for a, b in zip(found, expected, strict=True)
    )


def _near(found, expected, tolerance):
    try:
        return abs(float(found) - float(expected)) <= tolerance
    except ValueError:
        return False
