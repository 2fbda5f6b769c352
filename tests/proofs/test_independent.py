"""Implementations that share nothing with ours accept what we write."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from securesystemslib.dsse import Envelope as TheirEnvelope
from securesystemslib.exceptions import VerificationError
from securesystemslib.signer import SSlibKey

from tests.support.requirements import missing
from wavepact.proofs import merkle
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey, public_bytes
from wavepact.proofs.notes import VerifierKey, to_base64

GOPATH = Path("/usr/share/gocode")


def test_go_accepts_our_checkpoint_and_proofs(tmp_path):
    if not (shutil.which("go") and GOPATH.exists()):
        missing("needs Debian's golang-go and golang-golang-x-mod-dev")
    program = tmp_path / "check"
    environment = {"GO111MODULE": "off", "GOPATH": str(GOPATH), "GOCACHE": str(tmp_path / "cache")}
    source = Path(__file__).with_name("check.go")
    subprocess.run(["go", "build", "-o", program, source], env=os.environ | environment, check=True)

    key, entries = SigningKey.generate(), [b"entry %d" % n for n in range(37)]
    tree = merkle.Tree(map(merkle.leaf_hash, entries))
    note = Checkpoint.sign("wavepact/test", 37, tree.root(), key).note
    given = {
        "Key": str(VerifierKey("wavepact/test", key.public)),
        "Checkpoint": str(note.cosigned("POL", SigningKey.generate(), 1)),
        "Cases": [
            {
                "Entry": to_base64(entry),
                "Root": to_base64(tree.root(index + 1)),
                "Inclusion": list(map(to_base64, tree.inclusion_proof(index))),
                "Consistency": list(map(to_base64, tree.consistency_proof(index + 1))),
            }
            for index, entry in enumerate(entries)
        ],
    }

    def go():
        return subprocess.run([program], input=json.dumps(given), text=True, capture_output=True)

    assert go().stdout == "37\n"
    given["Cases"][20]["Entry"] = to_base64(b"another")
    assert go().returncode == 1


def test_securesystemslib_accepts_our_envelope():
    key = SigningKey.generate()
    theirs = SSlibKey(key.public, "ed25519", "ed25519", {"public": public_bytes(key.public).hex()})
    fields = json.loads(Envelope.sign("application/test", "żółć".encode(), key).to_bytes())
    envelope = TheirEnvelope.from_dict(fields)
    assert list(envelope.verify([theirs], 1)) == [key.public]
    envelope.payload += b"!"
    with pytest.raises(VerificationError):
        envelope.verify([theirs], 1)
