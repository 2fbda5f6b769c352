"""Compiled routines for one path: its geometry, its share of sea, and its fields."""
