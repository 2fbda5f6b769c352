"""The propagation service: single paths by gRPC, and shards of a round from a work queue."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
