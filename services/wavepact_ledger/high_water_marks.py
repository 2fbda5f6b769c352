"""The largest signed size of each log, kept outside the database to detect a rollback of it."""

import os
import re
import threading
from pathlib import Path
from typing import NamedTuple

from wavepact.errors import InputError
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.merkle import Tree

_LINE = re.compile(rb"(\d{20}) ([0-9a-f]{64})\n")


class HighWaterMark(NamedTuple):
    """The size and Merkle root of the largest checkpoint that a log has had."""

    size: int
    root: bytes

    def is_in(self, tree: Tree) -> bool:
        """Return whether the tree begins with the entries that this mark covers."""
        return self.size <= len(tree) and tree.root(self.size) == self.root


class HighWaterMarks:
    """The high-water mark of each log, as one file per conference in a folder.

    A checkpoint is recorded after its commit, and before any caller is given it.
    """

    def __init__(self, directory: Path | str | None) -> None:
        if directory is None:
            raise InputError("the ledger service needs WAVEPACT_STATE_DIR")
        directory = Path(directory)
        self._directory, self._lock = directory, threading.Lock()
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            lines = {file: file.read_bytes() for file in directory.glob("*.head")}
        except OSError as error:
            raise InputError(f"cannot use {directory}: {error.strerror}") from None
        if not os.access(directory, os.W_OK):
            raise InputError(f"cannot write in {directory}")
        # A file is empty if the disk was full when it was made.
        self.marks = {file.stem: _parse(file, line) for file, line in lines.items() if line}

    def keep(self, conference: str, checkpoint: Checkpoint) -> None:
        """Record a checkpoint if it is larger than the mark, and block until it is on the disk."""
        path, flags = self._directory / f"{conference}.head", os.O_WRONLY | os.O_CREAT | os.O_DSYNC
        with self._lock:
            if (last := self.marks.get(conference)) and last.size >= checkpoint.size:
                return
            # One sector, overwritten in place: it cannot tear, and it needs no free space.
            with os.fdopen(os.open(path, flags, 0o600), "wb") as file:
                file.write(f"{checkpoint.size:020} {checkpoint.root.hex()}\n".encode())
            self.marks[conference] = HighWaterMark(checkpoint.size, checkpoint.root)


def _parse(file: Path, line: bytes) -> HighWaterMark:
    if not (match := _LINE.fullmatch(line)):
        raise InputError(f"{file} is damaged; remove it only if the database has lost nothing")
    return HighWaterMark(int(match[1]), bytes.fromhex(match[2].decode()))
