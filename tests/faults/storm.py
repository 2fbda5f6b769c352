"""A seeded order of faults, and the conferences that must come through them."""

import random
import subprocess
import sys
import time
from collections import Counter
from functools import partial

from tests.faults import faults
from tests.runtime.toys import eventually
from tests.support.conference import Meeting
from wavepact.audit.verify import verify
from wavepact.procedure import acts
from wavepact_platform.credentials import SERVICES

PROCESSES = (*SERVICES, "nats", "postgres")
_OVERLAP = 0.3


class Storm:
    def __init__(self, platform, client, seed):
        self._platform, self._chance = platform, random.Random(seed)
        self._bait = Meeting(client)
        self._station = self._bait["POL"].station("POL/1")
        self.injected = Counter()
        self.repertoire = {
            **{f"kill {name}": partial(faults.killed, platform, name) for name in PROCESSES},
            **{f"freeze {name}": partial(faults.frozen, platform, name) for name in PROCESSES},
            **{
                f"freeze and kill {name}": partial(faults.frozen_then_killed, platform, name)
                for name in ("conference", "ledger", "postgres")
            },
            "kill everything": partial(faults.killed, platform, *PROCESSES, "propagation-2"),
            "kill in mid-shard": partial(self._in_mid_shard, faults.killed),
            "freeze in mid-shard": partial(self._in_mid_shard, faults.frozen),
            "lose the bus's storage": partial(faults.bus_storage_lost, platform),
        }
        shuffling = random.Random(seed)  # how much it draws depends on timing
        for service in ("ledger", "compatibility"):
            for verb, fault in (
                ("repeat", faults.events_repeated),
                ("delay and shuffle", faults.events_delayed_and_shuffled),
            ):
                self.repertoire[f"{verb} {service}'s events"] = partial(
                    fault, platform, service, shuffling
                )

    def rage(self, names, longest_s, progress):
        """Each fault once, in a drawn order. Some come before the last has been got over."""
        for name in self._chance.sample(names, len(names)):
            length_s, overlaps = self._chance.uniform(0.2, longest_s), self._chance.random()
            print(f"{time.strftime('%T')} {name}, {length_s:.1f} s", flush=True)
            with self.repertoire[name]():
                time.sleep(length_s)
            self.injected[name] += 1
            if overlaps > _OVERLAP:
                self._platform.wait_until_healthy(300)
                before = progress()
                eventually(lambda before=before: progress() > before, 300)

    def check(self, bundle):
        """Every round whose shard was interrupted has finished, and rightly."""
        self._bait.close()
        self._bait.secretariat.export(bundle)
        verify(bundle, recompute=True)

    def _in_mid_shard(self, fault):
        secretariat, old = self._bait.secretariat, self._station
        self._station = old.replace(erp_dbw=70 - old.erp_dbw)
        self._bait["POL"].modify([acts.Change.replace(old, self._station)])

        def close_round():
            secretariat.close_round()
            secretariat.open_round()

        return faults.in_mid_shard(self._platform, fault, close_round)


class Simulations:
    """`wavepact simulate` as a user runs it, over and over with one seed."""

    def __init__(self, platform, folder, arguments):
        self._folder, self.outs = folder, []
        self._command = [sys.executable, "-m", "wavepact_cli", "simulate", *map(str, arguments)]
        self._command += ["--server", platform.address, "--timeout", "300", "--seed", "1"]
        self._command += ["--operator-key", platform.secrets.key_file("operator")]
        self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self._process:
            self._process.kill()
            self._process.wait()

    def keep_going(self):
        if self._process and self._process.poll() is not None:
            self.finish()
        if not self._process:
            self.outs.append(out := self._folder / f"simulation-{len(self.outs)}")
            with out.with_suffix(".log").open("w") as log:
                command = [*self._command, "--out", out]
                self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def finish(self):
        status, self._process = self._process.wait(1_200), None
        assert status == 0, self.outs[-1].with_suffix(".log").read_text()

    def check(self):
        """The first was held undisturbed."""
        for out in self.outs[1:]:
            for name in ("plan.csv", "appendix.csv"):
                assert (out / name).read_bytes() == (self.outs[0] / name).read_bytes()
            rounds = verify(out / "conference.zip", recompute=True).conference.rounds
            assert rounds.phase == "adopted"
