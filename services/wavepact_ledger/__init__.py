"""The ledger service: the signed log, its proofs, and the history of each collision."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
