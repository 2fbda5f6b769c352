// Keeps a page current: countdowns tick, and `data-live` regions are renewed when the log grows.

import { ask, say } from "./server.js";

const POLL_MS = 2000;

export function keepCurrent() {
  tick();
  setInterval(tick, 1000);
  if (document.body.dataset.pulse) setTimeout(poll, POLL_MS);
}

function tick() {
  for (const clock of document.querySelectorAll("[data-countdown]")) {
    clock.textContent = timeLeft(Math.floor((Date.parse(clock.dateTime) - Date.now()) / 1000));
  }
}

function timeLeft(seconds) {
  if (seconds <= 0) return "closing";
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(
    Math.floor,
  );
  if (days) return `${days} d ${hours} h left`;
  return hours ? `${hours} h ${minutes} min left` : `${minutes} min ${seconds % 60} s left`;
}

async function poll() {
  const { dataset } = document.body;
  const offline = document.getElementById("offline");
  const started = performance.now();
  if (!document.hidden && !document.querySelector("dialog[open]")) {
    try {
      const { size, phase } = await ask(dataset.pulse);
      if (size !== Number(dataset.size)) {
        document.getElementById("phase").innerHTML = phase;
        tick();
        if (await renew()) dataset.size = size;
        document.dispatchEvent(new Event("log-grown"));
      }
      say(offline);
    } catch (error) {
      say(offline, `This page may be out of date. ${error.message}`);
    }
  }
  // A slow page is renewed less often, so that open tabs cannot keep the services busy.
  setTimeout(poll, Math.max(POLL_MS, Math.min(5 * (performance.now() - started), 15_000)));
}

/** Reload the live regions. Returns false if one was skipped because the user is typing there. */
async function renew() {
  const regions = [...document.querySelectorAll("[data-live]")];
  if (!regions.length) return true;
  const fresh = new DOMParser().parseFromString(await ask(location.href), "text/html");
  const free = regions.filter((region) => !isInUse(region));
  for (const region of free) {
    const next = fresh.getElementById(region.id);
    if (next && next.innerHTML !== region.innerHTML) replace(region, next);
  }
  tick();
  return free.length === regions.length;
}

function isInUse(region) {
  const isEdited = (field) =>
    field.value !== field.defaultValue || field.checked !== field.defaultChecked;
  const fields = [...region.querySelectorAll("input")];
  const typed = fields.filter((field) => field.type !== "checkbox" || field.checked);
  return typed.some(isEdited) || Boolean(region.querySelector(":is(input, select):focus"));
}

function replace(region, next) {
  const focused = region.querySelector(":focus");
  region.replaceChildren(...next.childNodes);
  if (focused) {
    const candidates = [...region.querySelectorAll(focused.tagName)];
    candidates.find((candidate) => candidate.isEqualNode(focused))?.focus({ preventScroll: true });
  }
}
