"""The command line, and the supervisor of a local platform."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
