"""What is wrong with a file, as data that a terminal or a page can show."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wavepact.errors import InputError, shorten

MAX_FAULTS = 10_000
_EXAMPLES = 3


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing that is wrong with a file: where it is, and what would be accepted."""

    file: str
    row: int | None
    """Counted from 1, as an editor or a spreadsheet does. None means the whole file."""
    column: str
    value: str
    accepted: str

    def __str__(self) -> str:
        place = self.file + (f", row {self.row}" if self.row else "")
        if not self.column:
            return f"{place}: {self.accepted}"
        found = f" is {shorten(self.value)}" if self.value else ""
        return f"{place}, {printable(self.column)}{found}: {self.accepted}"


class BadFile(InputError):
    """The refusal of a file, with every fault found in it."""

    def __init__(self, faults: Sequence[Fault], warnings: Sequence[str] = ()) -> None:
        super().__init__(tuple(faults), tuple(warnings))
        self.faults = tuple(faults)
        self.warnings = tuple(warnings)

    @classmethod
    def whole(cls, file: str, sentence: str, row: int | None = None) -> "BadFile":
        """Make the error for a single fault that ends the reading."""
        return cls([Fault(file, row, "", "", sentence)])

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        return "\n  ".join([f"{len(self.faults)} faults", *map(str, self.faults)])


class FaultCollector:
    """Collects the faults of one file, and its warnings with like ones counted together."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.faults: list[Fault] = []
        self._examples: dict[str, list[str]] = {}
        self._counts: Counter[str] = Counter()

    def fault(self, row: int | None, column: str, value: str, accepted: str) -> None:
        """Record a fault. Raise `BadFile` once there are `MAX_FAULTS` of them."""
        self.faults.append(Fault(self.file, row, column, value[:200], accepted))
        if len(self.faults) >= MAX_FAULTS:
            last = Fault(self.file, row, "", "", f"reading stops after {MAX_FAULTS:,} faults")
            raise BadFile([*self.faults, last])

    def warn(self, sentence: str, row: int | None = None, detail: str = "") -> None:
        """Record a warning. Rows with the same sentence are counted, and the first few named."""
        examples = self._examples.setdefault(sentence, [])
        if row is not None:
            self._counts[sentence] += 1
            if len(examples) < _EXAMPLES:
                examples.append(f"{row} ({detail})" if detail else str(row))

    @property
    def warnings(self) -> list[str]:
        """One line for each distinct warning, with the file's name and example rows."""
        return [
            f"{self.file}: {sentence}{_rows(examples, self._counts[sentence])}"
            for sentence, examples in self._examples.items()
        ]


def printable(text: str) -> str:
    """Escape a user's text if it has control characters, which a terminal would obey."""
    return text if text.isprintable() else repr(text)


def _rows(examples: list[str], count: int) -> str:
    if count == 0:
        return ""
    if count == 1:
        return f": row {examples[0]}"
    more = f" and {count - _EXAMPLES:,} more" if count > _EXAMPLES else ""
    return f": rows {', '.join(examples)}{more}"
