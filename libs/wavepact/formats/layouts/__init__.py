"""Matching of columns to station fields, by a mapping file or by recognising the header."""
