"""What a user can tell the reader about a station file."""

from dataclasses import dataclass
from pathlib import Path

from wavepact.errors import InputError, shorten
from wavepact.formats.cells import words
from wavepact.formats.source import NamedBytes


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can tell the reader about a station file."""

    administration: str | None = None
    """The administration of rows that name none."""
    mapping: str | Path | NamedBytes | None = None
    """A mapping file, or as text the name of a built-in one."""
    skip_bad_rows: bool = False
    """Whether to leave out rows with faults, instead of refusing the file."""
    terrain: Path | str | None = None
    """Elevation data, from which missing effective heights are derived."""
    default_heff_m: float | None = None
    """Stands in for a missing effective height, instead of the height of the mast."""
    encoding: str | None = None
    """The text's encoding. By default it is detected."""
    sheet: str | None = None
    """The sheet of a workbook to read. By default, the first that holds stations."""

    def __post_init__(self) -> None:
        if isinstance(self.terrain, str):
            object.__setattr__(self, "terrain", Path(self.terrain))
        if self.default_heff_m is not None and not 0 <= self.default_heff_m <= 3_000:
            given = f"the default effective height is {self.default_heff_m:g} m"
            raise InputError(f"{given}; accepted is 0 to 3000 m")

    @property
    def symbol(self) -> str | None:
        """The ITU symbol of `administration`."""
        try:
            return words.administration(self.administration) if self.administration else None
        except ValueError as error:
            given = f"the administration is {shorten(self.administration)}"
            raise InputError(f"{given}; {error}") from error
