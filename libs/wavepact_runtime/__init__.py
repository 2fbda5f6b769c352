"""What every service needs: settings, database, outbox, bus and server."""

import wavepact  # noqa: F401 (keeps the names of earlier releases importable)
