"""People who play delegations in a simulation, as seen from the terminal that runs it."""

import os
import select
import shlex
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from wavepact.proofs.keys import SigningKey
from wavepact_cli import output
from wavepact_platform.discovery import Connection

_POLL_S = 0.5


class Players:
    """A round ends when Enter is pressed or its time is up, whichever is first."""

    def __init__(self, connection: Connection, folder: Path, round_s: float | None) -> None:
        self._connection, self._folder, self._round_s = connection, folder, round_s
        self._symbols = ""
        self._round, self._began = 0, 0.0

    def seat(self, conference: str, keys: Mapping[str, SigningKey]) -> None:
        self._symbols, connection = ", ".join(keys), self._connection
        self._folder.mkdir(parents=True, exist_ok=True)
        for symbol, key in keys.items():
            key.save(path := (self._folder / f"{symbol}-{conference}.key").resolve())
            settings = {"SERVER": connection.address, "CONFERENCE": conference, "KEY": str(path)}
            words = (f"WAVEPACT_{name}={shlex.quote(value)}" for name, value in settings.items())
            output.note(f"\nYou play {symbol}, whose stations are filed. Its key file is {path}")
            if connection.portal_url:
                output.note(f"  In a browser, open {connection.portal_url} and sign in with it.")
            output.note(f"  Or in another terminal:\n    export {' '.join(words)}")
            output.note("    wavepact collisions; wavepact remedies --help; wavepact inbox\n")

    def have_finished(self, round: int) -> bool:
        if round != self._round:
            self._round, self._began = round, time.monotonic()
            limit = f", or wait {self._round_s:g} s" if self._round_s is not None else ""
            output.note(
                f"Round {round} waits for {self._symbols}. Proposals are answered as they come. "
                f"To close the round, press Enter{limit}."
            )
        if self._round_s is not None and time.monotonic() - self._began >= self._round_s:
            return True
        return self._pressed_enter(at_the_end=self._round_s is None)

    def linger(self) -> None:
        """Keep a temporary platform for a last look."""
        if self._connection.portal_url and sys.stdin.isatty():
            output.note(f"The portal stays at {self._connection.portal_url} until you press Enter.")
            sys.stdin.readline()

    def _pressed_enter(self, *, at_the_end: bool) -> bool:
        """`at_the_end` is the answer once the input has ended."""
        # A byte at a time, since lines that wait in a buffer would be hidden from `select`.
        while select.select([sys.stdin], [], [], _POLL_S)[0]:
            if (byte := os.read(sys.stdin.fileno(), 1)) == b"\n":
                return True
            if not byte:
                time.sleep(0 if at_the_end else _POLL_S)
                return at_the_end
        return False
