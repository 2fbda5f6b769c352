"""The portal's map in Chromium: 53,000 synthetic stations, with 4,333 real ones as the baseline."""

import os
import shutil
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import CENTRAL_EUROPE, GENEVA, Measure, data_path, report
from wavepact.formats import read_stations
from wavepact.proofs.keys import SigningKey
from wavepact.stations import StationTable
from wavepact_client import Platform
from wavepact_platform.local import LocalPlatform

_FRAME_MS = 1000 / 60
_STEPS = 60
_PAN = f"""async () => {{
  for (let step = 0; step < {_STEPS}; step++) {{
    const key = step % 2 ? "ArrowLeft" : "ArrowRight";
    document.getElementById("map").dispatchEvent(new KeyboardEvent("keydown", {{ key }}));
    await new Promise(requestAnimationFrame);
  }}
}}"""
_REDRAW = """async () => {
  document.getElementById("fit").click();
  await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
}"""


def convene(platform: Platform, name: str, stations: StationTable) -> None:
    secretariat = platform.convene(name, SigningKey.generate(), public=True)
    owners = np.array(stations.administration)
    for symbol in sorted(set(stations.administration)):
        secretariat.admit(symbol, (key := SigningKey.generate()).public)
        platform.delegation(name, key).file(stations.take(owners == symbol))
    secretariat.open_round()
    secretariat.wait_for_results(secretariat.close_round().round)


def main_thread_clock(page: Page) -> Callable[[], float]:
    """Milliseconds of CPU time that the page has spent on scripts, layout and painting."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def clock() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return 1000 * float(next(m["value"] for m in metrics if m["name"] == "TaskDuration"))

    return clock


def measure_map(page: Page, address: str, label: str) -> Iterator[Measure]:
    start = time.perf_counter()
    with page.expect_response(lambda response: "map/borders" in response.url):
        page.goto(address)
    page.locator("#shown", has_text="stations and").wait_for()
    yield Measure(f"{label}: open the map", time.perf_counter() - start, "s")
    clock = main_thread_clock(page)

    def cpu_ms(script: str) -> float:
        page.wait_for_timeout(1_500)  # for the redrawing that follows a movement
        before_ms = clock()
        page.evaluate(script)
        return clock() - before_ms

    step_ms, redraw_ms = (statistics.median(cpu_ms(s) for _ in range(5)) for s in (_PAN, _REDRAW))
    yield Measure(f"{label}: CPU for a frame while moving", step_ms / _STEPS, "ms", _FRAME_MS)
    yield Measure(f"{label}: CPU to redraw at rest", redraw_ms, "ms")


def measures() -> Iterator[Measure]:
    with (
        LocalPlatform(portal=True) as local,
        Platform(local.address, local.operator_key, deadline_s=300) as platform,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0
        )
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(300_000)
        for name, file in (("small", CENTRAL_EUROPE), ("large", GENEVA)):
            stations = read_stations(data_path(file)).stations
            convene(platform, name, stations)
            address = f"{local.connection.portal_url}/c/{name}/map"
            yield from measure_map(page, address, f"{len(stations):,} stations")


if __name__ == "__main__":
    raise SystemExit(report(measures()))
