"""The registry service: every version of every station."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
