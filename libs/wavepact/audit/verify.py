"""The verification of a whole conference from its bundle, with no trust in the platform."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from wavepact.audit.bundle import Bundle
from wavepact.errors import CheckFailed, InputError, NewerFormat, Refusal
from wavepact.procedure import acts, editions
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import SignedForm
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.keys import public_bytes
from wavepact.proofs.merkle import Tree, leaf_hash
from wavepact.proofs.notes import COSIGNATURE, VerifierKey
from wavepact.propagation.curves import Curves

if TYPE_CHECKING:
    from wavepact.audit.recompute import Recomputation


@dataclass(frozen=True)
class Pins:
    """What an auditor knows from elsewhere, and a bundle must match.

    Without any pins, a bundle is only shown to agree with itself.
    """

    ledger_key: str | None = None
    """The ledger's verifier key, or just its public key."""
    keys: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For an administration or "secretariat", the only keys that may be admitted for it."""
    checkpoints: Sequence[Checkpoint] = ()
    """Checkpoints seen earlier, or taken from receipts. The log must extend each."""


@dataclass(frozen=True)
class VerifiedLog:
    """A conference whose bundle has passed `verify`."""

    conference: Conference
    """The conference's state after the last entry."""
    checkpoint: Checkpoint
    """The ledger's signed statement of the log's size and root."""
    tree: Tree
    """The Merkle tree of all entries, from which proofs can be made."""
    cosigners: list[str]
    """The holders of the keys that cosigned this checkpoint, sorted."""


def verify(
    path: Path | str,
    pins: Pins | None = None,
    *,
    recompute: bool = False,
    curves: Curves | None = None,
) -> VerifiedLog:
    """Verify a conference's bundle: every signature, attachment and rule, and the checkpoint.

    Args:
        path: The bundle, such as `conference.zip`.
        pins: Keys and checkpoints known from elsewhere, which the bundle must match.
        recompute: Also repeat the calculation of every published level and usable field, to within
            0.02 dB, and check that each notice went to all whom it concerns.
        curves: The curves to recompute with, if the conference did not use the built-in ones.

    Returns:
        The conference's state, with its checkpoint and its Merkle tree.

    Raises:
        CheckFailed: Something is wrong. The message names the first bad entry, and says why.
        InputError: The file cannot be read or is not a bundle, or the curves are not the
            conference's.
        NewerFormat: The conference needs a later release of Wavepact.
    """
    pins, tree = pins or Pins(), Tree()
    conference: Conference | None = None
    recomputation: Recomputation | None = None
    with Bundle(path) as bundle:
        checkpoint = Checkpoint.parse(bundle.checkpoint)
        covered = _listed_leaves(bundle, checkpoint)
        for index, data in enumerate(bundle.entries()):
            tree.append(leaf_hash(data))
            try:
                if index < len(covered) and covered.leaf(index) != tree.leaf(index):
                    raise CheckFailed(
                        "the checkpoint has another entry there: it was changed, dropped or moved"
                    )
                signed = SignedForm.parse(data)
                if signed.to_bytes() != data:
                    raise CheckFailed("its envelope is not in canonical form")
                if recomputation:
                    recomputation.check(signed, bundle)
                if conference is None:
                    conference = Conference(signed, bundle)
                else:
                    conference.apply(signed, bundle)
                _check_pinned(signed, pins)
            except (Refusal, InputError, CheckFailed) as error:
                # A log of edition 1 cannot hold newer data, so there it counts as a bad entry.
                may_be_newer = conference is None or conference.edition is not editions.FIRST
                if isinstance(error, NewerFormat) and may_be_newer:
                    raise NewerFormat(f"{path}: entry {index}: {error}") from error
                why = error.sentence if isinstance(error, Refusal) else str(error)
                raise CheckFailed(f"entry {index} is bad: {why}") from error
            if recompute and not recomputation:
                recomputation = _recomputation(conference, curves)
    if conference is None:
        raise CheckFailed("entry 0 is missing: the log is empty")
    checkpoint.check(conference.ledger_key)
    check_ledger_key(conference.ledger_key, pins.ledger_key)
    _check_tree(tree, checkpoint, "the checkpoint")
    if checkpoint.size < len(tree):
        raise CheckFailed(f"entry {checkpoint.size} is bad: the checkpoint does not cover it")
    for earlier in pins.checkpoints:
        if earlier.origin != checkpoint.origin:
            raise CheckFailed(f"an earlier checkpoint is of another log, {earlier.origin!r}")
        _check_tree(tree, earlier, "an earlier checkpoint")
    cosigners = {
        key.holder
        for key in conference.members.keys.values()
        if checkpoint.note.is_signed_by(VerifierKey(key.holder, key.key, COSIGNATURE))
    }
    return VerifiedLog(conference, checkpoint, tree, sorted(cosigners))


def check_ledger_key(found: VerifierKey, pinned: str | None) -> None:
    """Raise CheckFailed if a key is pinned and the ledger's is another.

    A pinned text that is not a key at all raises InputError.
    """
    if pinned is None or pinned.strip() in (str(found), found.public_key):
        return
    if len(pinned.strip()) == len(found.public_key):
        public_bytes(pinned.strip())
    else:
        VerifierKey.parse(pinned)
    raise CheckFailed(f"the ledger's key is {found}, not the pinned {pinned.strip()}")


def _recomputation(conference: Conference, curves: Curves | None) -> "Recomputation":
    from wavepact.audit.recompute import Recomputation  # importing numba is slow

    return Recomputation(conference, curves)


def _listed_leaves(bundle: Bundle, checkpoint: Checkpoint) -> Tree:
    """Return the tree of the leaves that the bundle lists, if it has the checkpoint's root.

    Otherwise the tree is empty.
    """
    tree = Tree(bundle.leaves(checkpoint.size))
    return tree if tree.root() == checkpoint.root else Tree()


def _check_pinned(signed: SignedForm, pins: Pins) -> None:
    match act := signed.form.act:
        case acts.Convene():
            holder, key = acts.SECRETARIAT, signed.key
        case acts.Admit():
            holder, key = act.administration, act.key
        case _:
            return
    if holder in pins.keys and key not in pins.keys[holder]:
        raise CheckFailed(f"the key {key} is not among those pinned for {holder}")


def _check_tree(tree: Tree, checkpoint: Checkpoint, which: str) -> None:
    if checkpoint.size > len(tree):
        raise CheckFailed(
            f"entry {len(tree)} is missing: the log is cut off or has lost entries, "
            f"for {which} covers {checkpoint.size}"
        )
    if tree.root(checkpoint.size) != checkpoint.root:
        raise CheckFailed(
            f"the first {checkpoint.size} entries are not those that {which} covers: "
            "one was replaced, or their order was changed"
        )
