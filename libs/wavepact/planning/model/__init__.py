"""Conversion of stations to an assignment problem: channels, paths, and rules as conflicts."""
