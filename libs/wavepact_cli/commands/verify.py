"""`wavepact verify`: the offline check of a bundle, a certificate or a receipt."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit import verify as verifier
from wavepact.audit.bundle import bundle_in
from wavepact.audit.certificate import MAX_CERTIFICATE_BYTES, Certificate
from wavepact.audit.narration import recovery_warnings
from wavepact.audit.record import RecordQueries
from wavepact.errors import CheckFailed, InputError, shorten
from wavepact.procedure import wording
from wavepact.procedure.forms import SignedForm
from wavepact.proofs.checkpoints import Checkpoint, InclusionProof
from wavepact.proofs.keys import public_bytes
from wavepact.proofs.notes import VerifierKey
from wavepact.propagation.curves import Curves
from wavepact_cli import output
from wavepact_cli.basis_options import CurvesFile

_PROOF_START = b"c2sp.org/tlog-proof"


def verify(
    file: Annotated[Path, typer.Argument(help="A conference.zip, a certificate or a receipt.")],
    key: Annotated[
        str | None, typer.Option(help="The ledger's key as you know it, or a file that holds it.")
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="ADM=KEY", help="Only such keys may be admitted for ADM."),
    ] = None,
    checkpoint: Annotated[
        list[Path] | None,
        typer.Option(help="A checkpoint or receipt that you hold. The log must extend it."),
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Repeat every round's calculation too.")
    ] = False,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Check every signature, signer, attachment and rule, and the tree. No service is needed."""
    file = bundle_in(file)
    if key and len(key) < 200 and Path(key).is_file():
        key = _text(Path(key)).strip()
    with file.open("rb") as opened:
        start = opened.read(len(_PROOF_START))
    try:
        if start == _PROOF_START:
            findings = _receipt(file, key)
        elif start.startswith(b"{"):
            findings = _certificate(file, key)
        else:
            pins = verifier.Pins(key, _pinned(pin or []), list(map(_checkpoint, checkpoint or [])))
            findings = _bundle(file, pins, recompute, curves)
    except CheckFailed as failure:
        if as_json:
            output.print_json({"verified": False, "error": str(failure)})
        raise
    if not key:
        output.warn("no --key was given, so compare the ledger's key with the one you know")
    text = findings.pop("text", None) if not as_json else None
    output.print_fields({"verified": True} | findings, as_json)
    if isinstance(text, list):
        output.print_lines(["", *text])


def _bundle(
    file: Path, pins: verifier.Pins, recompute: bool, curves: Path | None
) -> dict[str, object]:
    tables = Curves.load(curves) if curves else None
    verified = verifier.verify(file, pins, recompute=recompute, curves=tables)
    status = RecordQueries(verified.conference).status()
    for warning in recovery_warnings(status):
        output.warn(warning)
    return {
        "conference": status.name,
        "phase": status.phase,
        "simulated_time": status.simulated_time,
        "entries": status.size,
        "rounds": verified.conference.rounds.published,
        "recomputed": recompute,
        "recoveries": sum(key.recovery for key in status.keys),
        "cosigned_by": verified.cosigners,
        "basis": status.basis,
        "ledger_key": status.ledger_key,
        "root": verified.checkpoint.root.hex(),
    }


def _certificate(file: Path, key: str | None) -> dict[str, object]:
    certificate = Certificate.parse(_text(file).encode())
    certificate.check(key)
    text = [
        f"Entry {entry.index}: {line}" if place == 0 else f"  {line}"
        for entry in certificate.entries
        for place, line in enumerate(entry.text)
    ]
    return {"entries": len(certificate.entries), "ledger_key": certificate.ledger_key, "text": text}


def _receipt(file: Path, key: str | None) -> dict[str, object]:
    proof = InclusionProof.parse(_text(file))
    if not key:
        raise InputError("a receipt needs the ledger's key: give it by --key")
    is_bare = key.count("+") < 2 or len(key) == 44
    log = VerifierKey(proof.checkpoint.origin, key) if is_bare else VerifierKey.parse(key)
    proof.check(proof.extra, log)
    signed = SignedForm.parse(proof.extra)
    if not signed.envelope.is_authentic():
        raise CheckFailed(f"entry {proof.index} is bad: its signature is wrong")
    return {
        "conference": signed.form.conference,
        "entry": proof.index,
        "signed_with": signed.key,
        "text": wording.describe(signed.form.signer, signed.form.act, lambda change: None),
    }


def _pinned(texts: list[str]) -> dict[str, list[str]]:
    keys = defaultdict(list)
    for text in texts:
        holder, _, key = text.partition("=")
        if not key:
            raise InputError(f"--pin {shorten(text)}: write POL=KEY or secretariat=KEY")
        public_bytes(key)
        keys[holder.lower() if len(holder) > 3 else holder.upper()].append(key)
    return keys


def _checkpoint(path: Path) -> Checkpoint:
    text = _text(path)
    is_receipt = text.startswith(_PROOF_START.decode())
    return InclusionProof.parse(text).checkpoint if is_receipt else Checkpoint.parse(text)


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_CERTIFICATE_BYTES:
        raise InputError(f"{path} is too large; at most {MAX_CERTIFICATE_BYTES:,} bytes")
    return path.read_text(encoding="utf-8", errors="replace")
