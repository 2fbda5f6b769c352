"""Who takes part, and with which keys."""

from dataclasses import dataclass

from wavepact.errors import Refusal
from wavepact.procedure.acts import DESK, SECRETARIAT


@dataclass(slots=True)
class KeyRecord:
    """A public key, with its holder and the entries that added and revoked it."""

    key: str
    holder: str
    """An administration, or the secretariat."""
    added: int
    admitted: bool = False
    """Whether the secretariat admitted it. Otherwise its holder added it with another key."""
    recovery: bool = False
    """Whether it was admitted for an administration that had a key. Audits point this out."""
    revoked: int | None = None


class Members:
    """The admitted administrations, and every key that has been used in the conference."""

    def __init__(self, secretariat_key: str, desk_key: str) -> None:
        self.keys = {secretariat_key: KeyRecord(secretariat_key, SECRETARIAT, 0, admitted=True)}
        self.administrations: set[str] = set()
        self.desk_key = desk_key

    def holder(self, key: str) -> str | None:
        """Return for whom a key may sign and read, or None if it is unknown or revoked."""
        record = self.keys.get(key)
        return record.holder if record and record.revoked is None else None

    def check_signer(self, signer: str, key: str) -> None:
        """Raise a Refusal unless the key is a valid key of this signer."""
        if (signer == DESK and key == self.desk_key) or self.holder(key) == signer:
            return
        if (record := self.keys.get(key)) and record.holder == signer:
            raise Refusal("revoked-key", f"the key {key} was revoked by entry {record.revoked}")
        raise Refusal("unknown-key", f"the key {key} is not a key of {signer}")

    def require(self, administration: str) -> None:
        """Raise a Refusal unless the administration has been admitted."""
        if administration not in self.administrations:
            raise Refusal("not-admitted", f"{administration} has not been admitted")

    def admit(self, entry: int, administration: str, key: str) -> None:
        """Admit an administration with a key. For one admitted before, this is a recovery."""
        self.add(entry, administration, key)
        self.keys[key].admitted = True
        self.keys[key].recovery = administration in self.administrations
        self.administrations.add(administration)

    def add(self, entry: int, holder: str, key: str) -> None:
        """Give a holder another key. A key that the conference has used before is refused."""
        if key in self.keys or key == self.desk_key:
            raise Refusal("key-in-use", f"the key {key} has been used in this conference before")
        self.keys[key] = KeyRecord(key, holder, entry)

    def revoke(self, entry: int, holder: str, key: str) -> None:
        """Revoke one of a holder's keys. The secretariat may not revoke its last."""
        if self.holder(key) != holder:
            raise Refusal("unknown-key", f"the key {key} is not a valid key of {holder}")
        if holder == SECRETARIAT and sum(self.holder(k) == holder for k in self.keys) == 1:
            raise Refusal("last-key", "the secretariat must add a key before it revokes its last")
        self.keys[key].revoked = entry
