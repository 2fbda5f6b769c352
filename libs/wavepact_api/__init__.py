"""The gRPC interface: generated stubs, channels, tokens, and the mapping to domain types."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
