"""The compatibility service: collisions, usable fields, trials and each round's results."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
