"""What every command that signs does: show the text, ask, sign, and print the receipt."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from wavepact.errors import WavepactError
from wavepact.procedure import acts, wording
from wavepact.stations import StationTable
from wavepact.wording import counted, printable
from wavepact_cli import output
from wavepact_cli.option_groups import option_group
from wavepact_client import Receipt, Session
from wavepact_client.signatory import Signatory


@dataclass(frozen=True)
class Signing:
    """The options --yes, --receipt and --json of a command that signs."""

    yes: bool = False
    receipt_file: Path | str | None = None
    as_json: bool = False

    def submit(self, signatory: Signatory, act: acts.Act, effects: Iterable[str] = ()) -> Receipt:
        """Show an act's text and its effects, ask for confirmation, and submit it."""
        lines = [*text_of(signatory, signatory.signer, act), *effects]
        return self.confirmed(lines, lambda: signatory.submit(act))

    def confirmed(self, lines: Iterable[str], sign: Callable[[], Receipt]) -> Receipt:
        """Show the lines, ask for confirmation, call `sign`, and print the receipt.

        Only a terminal is asked. A script can look first with `wavepact try` and `wavepact inbox`.
        """
        for line in lines:
            output.note(printable(line))
        if self.receipt_file:
            Path(self.receipt_file).parent.mkdir(parents=True, exist_ok=True)
        if sys.stdin.isatty() and not self.yes and not typer.confirm("Sign?", err=True):
            raise WavepactError("nothing was signed")
        receipt = sign()
        if self.as_json:
            fields = {"entry": receipt.index, "round": receipt.round, "late": receipt.late}
            output.print_json(fields | {"proof": str(receipt.proof)})
        else:
            late = f" Round {receipt.round - 1} had closed, so it counts for round {receipt.round}."
            print(f"Signed as entry {receipt.index}.{late if receipt.late else ''}")
        if self.receipt_file:
            Path(self.receipt_file).write_text(str(receipt.proof), encoding="utf-8")
        return receipt


def text_of(session: Session, signer: str, act: acts.Act) -> list[str]:
    """Describe an act in plain words, comparing its changes with the stations on file."""
    changes: Sequence[acts.Change] = getattr(act, "changes", ())
    standing = session.stations(ids=[change.station for change in changes if change.replaces])
    return wording.describe(signer, act, lambda change: standing.find(change.station))


def filing_text(who: str, stations: StationTable) -> list[str]:
    """Return the line that says who files how many stations."""
    return [f"{who} files {counted(len(stations), 'station')}."]


signs = option_group(
    Signing,
    {
        "yes": (bool, typer.Option("--yes", "-y", help="Sign without asking.")),
        "receipt_file": (
            Path | None,
            typer.Option("--receipt", help="Save the receipt, which `wavepact verify` checks."),
        ),
        "as_json": (bool, typer.Option("--json", help="Print JSON.")),
    },
)
