"""How large a file may be. Every reader streams, so a refusal costs little time and memory."""

from typing import Final

MAX_BYTES: Final = 2 << 30
"""The limit for a file, and for what it unpacks to."""
MAX_HELD_BYTES: Final = 256 << 20
"""The limit for what cannot be streamed: a pipe, or the shared texts of a workbook."""
MAX_PACKING_RATIO: Final = 400
ANY_RATIO_BYTES: Final = 32 << 20
MAX_MEMBERS: Final = 100_000
MAX_ROWS: Final = 2_000_000
MAX_COLUMNS: Final = 2_000
MAX_ROW_CHARACTERS: Final = 1 << 20
MAX_CELL_CHARACTERS: Final = 1 << 17

TOO_MANY_ROWS: Final = f"there are more than {MAX_ROWS:,} rows, which is the limit"
TOO_MANY_COLUMNS: Final = f"there are more than {MAX_COLUMNS:,} columns, which is the limit"
ROW_TOO_LONG: Final = f"a row is longer than the limit of {MAX_ROW_CHARACTERS:,} characters"
CELL_TOO_LONG: Final = f"a cell is longer than the limit of {MAX_CELL_CHARACTERS:,} characters"


def most_unpacked_bytes(packed_bytes: int) -> int:
    """Return the greatest size to which a compressed file of this size may unpack."""
    return min(MAX_BYTES, max(ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed_bytes))


def mebibytes(size_bytes: int) -> str:
    """Format a size for a message, such as `256 MiB`."""
    return f"{size_bytes / (1 << 20):,.0f} MiB"
