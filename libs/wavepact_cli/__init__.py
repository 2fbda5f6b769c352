"""The `wavepact` command line."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
