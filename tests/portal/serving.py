"""The portal as a process, and a caller that does by hand what its scripts do."""

import html
import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from fastapi.testclient import TestClient

from wavepact.proofs.envelope import Envelope
from wavepact_api.tokens import make_token
from wavepact_platform.ports import is_listening

COMMAND = [sys.executable, "-m", "wavepact_portal"]


def environment(**settings):
    return os.environ | {f"WAVEPACT_{name.upper()}": str(v) for name, v in settings.items()}


@contextmanager
def running_portal(server, **settings):
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        port = placeholder.getsockname()[1]
    variables = environment(listen=f"127.0.0.1:{port}", server=server, **settings)
    with subprocess.Popen(COMMAND, env=variables) as process:
        try:
            while not is_listening(port):
                assert process.poll() is None
                time.sleep(0.05)
            yield f"{'https' if 'tls_key_file' in settings else 'http'}://127.0.0.1:{port}"
        finally:
            process.terminate()


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def value_of(markup, name):
    return html.unescape(re.search(f'name="{name}" value="([^"]*)"', markup)[1])


class Caller(TestClient):
    def __init__(self, app, key=None):
        super().__init__(app)
        self.key = key
        if key:
            token = make_token(key, challenge=self.challenge())
            self.post("/sign-in", data={"token": token}).raise_for_status()

    def challenge(self):
        return json.loads(re.search(r"\{.*\}", text_of(self.get("/sign-in").text))[0])["challenge"]

    def read(self, url, **query):
        return text_of(self.get(url, params=query or None).raise_for_status().text)

    def offer(self, url, **fields):
        return self.post(url, data=fields).raise_for_status().json()

    def sign(self, offer, key=None):
        envelope = Envelope.sign(offer["payload_type"], offer["payload"].encode(), key or self.key)
        sending = {"envelope": envelope.to_bytes().decode(), "attachment": offer["attachment"]}
        return self.post(offer["send_to"], json=sending).raise_for_status().json()

    def submit(self, url, **fields):
        sent = self.sign(self.offer(url, **fields))
        assert sent["taken"], text_of(sent["html"])
        return sent
