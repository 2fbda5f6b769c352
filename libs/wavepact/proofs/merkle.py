"""The Merkle tree of RFC 9162, section 2.1, with its inclusion and consistency proofs."""

import hashlib
from collections.abc import Iterable, Sequence

from wavepact.errors import CheckFailed, InputError

HASH_BYTES = 32


def leaf_hash(entry: bytes) -> bytes:
    """Return the SHA-256 hash that represents an entry in the tree."""
    return hashlib.sha256(b"\x00" + entry).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    """Return the hash of an inner node from those of its two children."""
    return hashlib.sha256(b"\x01" + left + right).digest()


class Tree:
    """An append-only Merkle tree in memory.

    It keeps the hash of every complete subtree, so appends and proofs take logarithmic time.
    """

    def __init__(self, leaf_hashes: Iterable[bytes] = ()) -> None:
        self._levels = [bytearray()]
        for leaf in leaf_hashes:
            self.append(leaf)

    def __len__(self) -> int:
        return len(self._levels[0]) // HASH_BYTES

    def append(self, leaf: bytes) -> None:
        """Add a leaf, given as the `leaf_hash` of its entry."""
        carried = leaf
        for level in self._levels:
            level += carried
            if len(level) % (2 * HASH_BYTES):
                return
            carried = hashlib.sha256(b"\x01" + level[-2 * HASH_BYTES :]).digest()
        self._levels.append(bytearray(carried))

    def leaf(self, index: int) -> bytes:
        """Return the leaf hash at an index, counted from 0."""
        return self._hash(index, index + 1)

    def root(self, size: int | None = None) -> bytes:
        """Return the root hash of the first `size` leaves, by default of all."""
        size = self._size(size)
        return self._hash(0, size) if size else hashlib.sha256().digest()

    def inclusion_proof(self, index: int, size: int | None = None) -> list[bytes]:
        """Return the hashes that prove a leaf to be among the first `size`, by default all."""
        start, stop, proof = 0, self._size(size), []
        if not 0 <= index < stop:
            raise InputError(f"there is no entry {index} in a log of {stop} entries")
        while stop - start > 1:
            middle = _split(start, stop)
            if index < middle:
                proof.append(self._hash(middle, stop))
                stop = middle
            else:
                proof.append(self._hash(start, middle))
                start = middle
        return proof[::-1]

    def consistency_proof(self, old_size: int, size: int | None = None) -> list[bytes]:
        """Return the hashes that prove the tree of `size` leaves to extend that of `old_size`."""
        start, stop, proof = 0, self._size(size), []
        if not 0 < old_size <= stop:
            raise InputError(f"a log of {stop} entries cannot extend one of {old_size}")
        while old_size != stop:
            middle = _split(start, stop)
            if old_size <= middle:
                proof.append(self._hash(middle, stop))
                stop = middle
            else:
                proof.append(self._hash(start, middle))
                start = middle
        if start:  # otherwise this is the old root, which the verifier has
            proof.append(self._hash(start, stop))
        return proof[::-1]

    def _size(self, size: int | None) -> int:
        if size is not None and not 0 <= size <= len(self):
            raise InputError(f"the log has {len(self)} entries, not {size}")
        return len(self) if size is None else size

    def _hash(self, start: int, stop: int) -> bytes:
        width = stop - start
        if width & (width - 1):
            middle = _split(start, stop)
            return node_hash(self._hash(start, middle), self._hash(middle, stop))
        offset = start // width * HASH_BYTES
        return bytes(self._levels[width.bit_length() - 1][offset : offset + HASH_BYTES])


def _split(start: int, stop: int) -> int:
    """Return where a range of leaves divides: after the largest power of two below its length."""
    return start + (1 << ((stop - start - 1).bit_length() - 1))


def check_inclusion(
    leaf: bytes, proof: Sequence[bytes], *, index: int, size: int, root: bytes
) -> None:
    """Raise CheckFailed unless the proof puts this leaf hash at `index` of the tree.

    Take `size` and `root` from one verified checkpoint, because the proof does not fix the size.
    """
    if not 0 <= index < size or _roots_from_path(leaf, proof, index, size - 1)[1] != root:
        raise CheckFailed(f"the proof does not put this entry at index {index} of {size}")


def check_consistency(
    proof: Sequence[bytes], *, old_size: int, old_root: bytes, size: int, root: bytes
) -> None:
    """Raise CheckFailed unless the proof shows that the new tree begins with the old one."""
    if 0 < old_size == size and not proof and old_root == root:
        return
    if 0 < old_size < size and proof:
        hashes = [old_root, *proof] if old_size & (old_size - 1) == 0 else proof
        complete = (old_size & -old_size).bit_length() - 1
        position, last = (old_size - 1) >> complete, (size - 1) >> complete
        if _roots_from_path(hashes[0], hashes[1:], position, last) == (old_root, root):
            return
    raise CheckFailed(f"the log of {size} entries does not extend the log of {old_size}")


def _roots_from_path(
    start: bytes, siblings: Sequence[bytes], position: int, last: int
) -> tuple[bytes, bytes] | tuple[None, None]:
    """Hash up a proof's path, and return two roots: from the left siblings only, and from all.

    Both are None if the proof has the wrong shape.
    """
    if any(len(node) != HASH_BYTES for node in (start, *siblings)):
        return None, None
    left_only = whole = start
    for sibling in siblings:
        if last == 0:
            return None, None
        if position % 2 or position == last:
            left_only, whole = node_hash(sibling, left_only), node_hash(sibling, whole)
            while position and position % 2 == 0:
                position, last = position // 2, last // 2
        else:
            whole = node_hash(whole, sibling)
        position, last = position // 2, last // 2
    return (left_only, whole) if last == 0 else (None, None)
