"""Rewrite the expected values after a deliberate change of a method, or a new case.

    python -m tests.regression.record

Wavepact itself computes them, so they follow a mistake as readily as a correction. Run the tests
that need the reference data first, and read the diff.
"""

from tests.regression.cases import TABLES

if __name__ == "__main__":
    for table in TABLES:
        table.record()
        print(f"{table.path.name}: {len(table.cases)} cases")
