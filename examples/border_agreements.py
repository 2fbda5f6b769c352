"""Simulate talks between Poland and Czechia, and ask which agreements cleared their border.

The stations are synthetic. A temporary platform is started, and no file is kept.
"""

from collections import defaultdict

import wavepact as wp
from wavepact_client import run_simulation

NEIGHBOURS = ("POL", "CZE")


def main() -> None:
    """Print each agreement with the collisions that it cleared, and then the other collisions."""
    record = run_simulation(wp.example().owned_by(*NEIGHBOURS), rounds=3, seed=0)

    # A collision names the entry that cleared it. For an agreement, that is the countersignature.
    collisions = record.collisions
    cleared_by = defaultdict(list)
    for row in collisions[collisions["state"] == "cleared"]:
        cleared_by[row["entry"]].append(row)

    for agreement in record.agreements:
        parties = " and ".join(agreement["parties"])
        print(f"Agreement {agreement['agreement']} of {parties}, in round {agreement['round']}:")
        for row in cleared_by.pop(agreement["effective_entry"], []):
            print(f"  {row['interferer']} → {row['victim']}: {row['reason']}")

    print("Cleared by one side alone:", sum(map(len, cleared_by.values())))
    print("Still open:", sum(collisions["state"] == "open"))


if __name__ == "__main__":
    main()
