"""Parsers for single cells. Each raises a `ValueError` that says what it accepts."""
