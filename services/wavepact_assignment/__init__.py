"""The assignment service: free channels, remedies and planning jobs."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
