"""Stations, radio, planning, procedure, proofs and formats: no network and no database."""

from wavepact import _aliases

_aliases.install()
