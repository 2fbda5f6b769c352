"""The terminal's dialogue with people who play delegations in a simulation."""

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
    """The people at the terminal, whose key files are saved in `folder`.

    A round ends when Enter is pressed or after `round_s` seconds, whichever comes first.
    """

    def __init__(self, connection: Connection, folder: Path | str, round_s: float | None) -> None:
        self._connection, self._folder, self._round_s = connection, Path(folder), round_s
        self._symbols = ""
        self._round, self._began = 0, 0.0

    def seat(self, conference: str, keys: Mapping[str, SigningKey]) -> None:
        """Save each player's key, and print how to reach the conference with it."""
        self._symbols, connection = ", ".join(keys), self._connection
        self._folder.mkdir(parents=True, exist_ok=True)
        for symbol, key in keys.items():
            path = (self._folder / f"{symbol}-{conference}.key").resolve()
            key.save(path)
            settings = {"SERVER": connection.address, "CONFERENCE": conference, "KEY": str(path)}
            words = (f"WAVEPACT_{name}={shlex.quote(value)}" for name, value in settings.items())
            output.note(f"\nYou play {symbol}, whose stations are filed. Its key file is {path}")
            if connection.portal_url:
                output.note(f"  In a browser, open {connection.portal_url} and sign in with it.")
            output.note(f"  Or in another terminal:\n    export {' '.join(words)}")
            output.note("    wavepact collisions; wavepact remedies --help; wavepact inbox\n")

    def have_finished(self, round: int) -> bool:
        """Return whether the round is over for the players, after a short wait for Enter."""
        if round != self._round:
            self._round, self._began = round, time.monotonic()
            limit = f", or wait {self._round_s:g} s" if self._round_s is not None else ""
            output.note(
                f"Round {round} waits for {self._symbols}. Proposals are answered as they come. "
                f"To close the round, press Enter{limit}."
            )
        if self._round_s is not None and time.monotonic() - self._began >= self._round_s:
            return True
        return self._pressed_enter(if_closed=self._round_s is None)

    def linger(self) -> None:
        """Wait for Enter, so that a temporary platform's portal stays open for a last look."""
        if self._connection.portal_url and sys.stdin.isatty():
            output.note(f"The portal stays at {self._connection.portal_url} until you press Enter.")
            sys.stdin.readline()

    def _pressed_enter(self, *, if_closed: bool) -> bool:
        """Return whether Enter is pressed shortly. If the input has ended, return `if_closed`."""
        # A byte at a time, since lines that wait in a buffer would be hidden from `select`.
        while select.select([sys.stdin], [], [], _POLL_S)[0]:
            if (byte := os.read(sys.stdin.fileno(), 1)) == b"\n":
                return True
            if not byte:
                time.sleep(0 if if_closed else _POLL_S)
                return if_closed
        return False
