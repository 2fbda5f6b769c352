import re
import signal
import subprocess
import sys
import urllib.request

import psutil
import pytest

from tests.support.stations import station
from wavepact.formats import write_stations
from wavepact.stations import StationTable


@pytest.mark.services
def test_a_player_gets_a_portal_and_ctrl_c_leaves_no_process(tmp_path):
    write_stations(path := tmp_path / "one.csv", StationTable.of([station()]))
    command = [sys.executable, "-m", "wavepact_cli", "simulate", path, "--out", tmp_path]
    with subprocess.Popen(
        [*command, "--play", "POL"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        printed = ""
        while "Round 2 waits for POL" not in printed and (line := run.stderr.readline()):
            printed += line
        children = psutil.Process(run.pid).children(recursive=True)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(re.search(r"http://127\.0\.0\.1:\d+", printed)[0]) as page:
            assert b"Wavepact" in page.read()
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    [key_file] = (tmp_path / "keys").iterdir()
    assert str(key_file) in printed
    assert len(children) > 8
    _, alive = psutil.wait_procs(children, timeout=10)
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
