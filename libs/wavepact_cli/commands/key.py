"""`wavepact key`: private key files, and the keys of a conference."""

import os
from pathlib import Path
from typing import Annotated

import typer

from wavepact.procedure import acts
from wavepact.proofs.keys import SigningKey
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.signing import Signing, signs
from wavepact_client.access import ConferenceAccess, load_key
from wavepact_client.signatory import checked

app = typer.Typer(help="Make, add and revoke keys.")

KeyFile = Annotated[Path, typer.Argument(metavar="FILE")]
PublicKey = Annotated[str, typer.Argument(help="A public key, as `wavepact key show` prints it.")]


@app.command()
def new(
    file: KeyFile,
    protect: Annotated[
        bool,
        typer.Option("--passphrase", help="Encrypt it. Asks, unless WAVEPACT_PASSPHRASE is set."),
    ] = False,
    as_json: output.Json = False,
) -> None:
    """Write a private key that only you can read, and print its public key."""
    passphrase = os.environ.get("WAVEPACT_PASSPHRASE") if protect else None
    if protect and not passphrase:
        passphrase = typer.prompt("Passphrase", hide_input=True, confirmation_prompt=True, err=True)
    key = SigningKey.generate()
    key.save(file, passphrase)
    _print(key, as_json)


@app.command()
def show(file: KeyFile, as_json: output.Json = False) -> None:
    """Print the public key, to give to the secretariat."""
    _print(load_key(file), as_json)


@app.command()
@takes_conference_access
@signs
def add(public_key: PublicKey, access: ConferenceAccess, signing: Signing) -> None:
    """Let another key sign for you. To rotate, add the new key and then revoke the old."""
    signing.submit(access.signatory(), checked(acts.AddKey, key=public_key))


@app.command()
@takes_conference_access
@signs
def revoke(public_key: PublicKey, access: ConferenceAccess, signing: Signing) -> None:
    """Revoke a key of yours. Its signatures stay valid, and its pending proposals become void."""
    signing.submit(access.signatory(), checked(acts.RevokeKey, key=public_key))


@app.command("list")
@takes_conference_access
def list_keys(access: ConferenceAccess, as_json: output.Json = False) -> None:
    """List every key of the conference, with the entries that added and revoked it."""
    output.print_rows([key.model_dump() for key in access.session().opened.keys], as_json)


def _print(key: SigningKey, as_json: bool) -> None:
    if as_json:
        output.print_json({"public_key": key.public})
    else:
        print(key.public)
