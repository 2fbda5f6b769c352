"""Readers that stream each kind of table file as grids of text, within the size limits."""
