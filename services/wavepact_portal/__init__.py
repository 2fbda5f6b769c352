"""The web portal, which is a client of the other services."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
