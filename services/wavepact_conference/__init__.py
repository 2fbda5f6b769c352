"""The desk: takes every form, and keeps rounds, deadlines and the Plan."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
