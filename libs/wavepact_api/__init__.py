"""Generated gRPC stubs, and their mapping to the domain types."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
