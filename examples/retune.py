"""Analyse the built-in synthetic stations, retune Poland's, and compare before and after.

This needs no platform. It writes `retuned.csv` and `retuned.png` to the current folder.
"""

import wavepact as wp

COUNTRY = "POL"


def describe(label: str, stations: wp.StationTable) -> wp.AnalysisResult:
    """Print the collisions of a plan and the share of the country that it serves."""
    result = wp.analyze(stations)
    served = wp.coverage(stations, COUNTRY).shares[0]  # the first row is for all programmes
    print(
        f"{label}: {len(result.collisions)} collisions; {COUNTRY} serves "
        f"{served['area_pct']:.0f} % of its area"
    )
    return result


def main() -> None:
    """Move only one country's stations, and save the plan with a map of what remains."""
    filed = wp.example()
    describe("As filed", filed)

    plan = wp.assign(filed, movable=[COUNTRY], seconds=2)
    remaining = describe("Retuned", plan.stations)
    print(plan.administrations)

    wp.save(plan.stations, "retuned.csv")
    remaining.plot().savefig("retuned.png")


if __name__ == "__main__":
    main()
