"""A planner's analyses of a set of stations: reception, ranges, coverage, spectrum and more."""
