"""The conference service, or desk: it takes every form, and runs rounds and deadlines."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
