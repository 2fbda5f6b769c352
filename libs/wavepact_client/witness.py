"""The detection of a rewritten log, by checking each checkpoint against the last one seen."""

import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from wavepact.audit.verify import check_ledger_key
from wavepact.errors import CheckFailed
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.notes import VerifierKey
from wavepact_api.common.v1.record_pb2 import Proofs


class HistoryAlarm(CheckFailed):
    """The error raised when the ledger has shown two histories that contradict each other.

    The checkpoints `seen` and `shown`, both signed by the ledger, are the proof.
    """

    def __init__(self, seen: Checkpoint, shown: Checkpoint, evidence: Path | str | None) -> None:
        kept = f"; both are kept in {evidence}" if evidence else ""
        super().__init__(
            f"ALARM: the history of {seen.origin} was rewritten, forked or rolled back: its "
            f"checkpoint of {shown.size} entries does not extend that of {seen.size}{kept}"
        )
        self.seen, self.shown = seen, shown


class Witness:
    """The memory of one conference's last checkpoint, which every later one must extend.

    Args:
        file: Where to keep the checkpoint between runs. After an alarm, the two checkpoints are
            saved beside it, with the suffix `.alarm`.
        ledger_key: Accept only this ledger's key. Without it, any key may extend the history seen.
    """

    def __init__(self, file: Path | str | None = None, *, ledger_key: str | None = None) -> None:
        self._file = Path(file) if file else None
        self._pinned, self._lock = ledger_key, threading.Lock()
        self.checkpoint: Checkpoint | None = None
        """The latest checkpoint seen, or None before the first."""
        if self._file and self._file.exists():
            self.checkpoint = Checkpoint.parse(self._file.read_text(encoding="utf-8"))

    @property
    def size(self) -> int:
        """The number of entries under the latest checkpoint seen, or 0 before the first."""
        return self.checkpoint.size if self.checkpoint else 0

    def observe(
        self, proofs: Proofs, log: VerifierKey, prove: Callable[[Sequence[int]], Proofs]
    ) -> Checkpoint:
        """Check the checkpoint in a reply of the ledger, remember it, and return it.

        Args:
            proofs: The reply's checkpoint and consistency proofs.
            log: The ledger's key.
            prove: Fetches the latest checkpoint, with consistency proofs from the sizes given.

        Raises:
            HistoryAlarm: The checkpoint contradicts the last one seen.
            CheckFailed: Its signature is wrong, or the ledger's key is not the pinned one.
        """
        check_ledger_key(log, self._pinned)
        shown = Checkpoint.parse(proofs.checkpoint)
        shown.check(log)
        with self._lock:
            seen, latest = self.checkpoint, shown
            if seen and seen.size != shown.size and seen.size not in proofs.consistency:
                # Another thread has seen a newer checkpoint. The latest must extend both.
                proofs = prove([seen.size, shown.size])
                latest = Checkpoint.parse(proofs.checkpoint)
                latest.check(log)
                self._require_extension(shown, latest, proofs)
            if seen:
                self._require_extension(seen, latest, proofs)
            self.checkpoint = latest
            if self._file and (not seen or seen.size < latest.size):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                draft = self._file.with_name(f"{self._file.name}.{os.getpid()}")
                draft.write_text(str(latest), encoding="utf-8")
                draft.replace(self._file)
        return shown

    def _require_extension(self, older: Checkpoint, newer: Checkpoint, proofs: Proofs) -> None:
        hashes = proofs.consistency[older.size].hashes if older.size in proofs.consistency else []
        try:
            newer.check_extends(older, hashes)
        except CheckFailed:
            evidence = self._file.with_suffix(".alarm") if self._file else None
            if evidence and not evidence.exists():
                evidence.write_text(f"{older}\n{newer}", encoding="utf-8")
            raise HistoryAlarm(older, newer, evidence) from None
