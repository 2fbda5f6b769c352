// The map page: its filters, its search, and the chosen station.

import { load } from "../fragments.js";
import { element, say } from "../server.js";
import {
  fetchCollisions,
  fetchCountries,
  fetchCoverage,
  fetchStations,
  filtered,
  plain,
} from "./data.js";
import { listen } from "./gestures.js";
import * as layers from "./layers.js";
import { Sheet } from "./sheet.js";

const MAX_MATCHES = 8;

const byId = (id) => document.getElementById(id);
const [canvas, filters, outlineButton] = ["map", "filters", "outline"].map(byId);
const { source } = canvas.dataset;

const all = { stations: [], collisions: [] };
let shown = all;
let land = { box: "", countries: [] };
let outlines = [];
let choice = null;
let isPlaced = false;

const sheet = new Sheet(canvas, (pen, view) => {
  layers.drawLand(pen, view, land.countries);
  layers.drawCoverage(pen, view, choice?.outline && !outlines.length ? [choice.outline] : outlines);
  if (filters.elements.lines.checked)
    layers.drawCollisions(pen, view, shown.collisions, { strength: choice ? 0.3 : 1 });
  layers.drawBorders(pen, view, land.countries);
  layers.drawStations(pen, view, shown.stations);
  layers.drawCountryNames(pen, view, land.countries);
  if (choice) layers.drawChoice(pen, view, choice.station, collisionsOf(choice.station));
  if (isPlaced) attempt(() => fetchLand(view));
});

const collisionsOf = (station) =>
  all.collisions.filter(({ a, b }) => a === station || b === station);
const counted = (items, noun) =>
  `${items.length.toLocaleString("en")} ${noun}${items.length === 1 ? "" : "s"}`;

async function attempt(action) {
  try {
    await action();
  } catch (error) {
    say(byId("map-problem"), error.message);
  }
}

async function fetchLand(view) {
  const box = String(new URLSearchParams(view.surroundings()));
  if (box === land.box) return;
  land.box = box;
  const countries = await fetchCountries(source, box);
  if (box === land.box) {
    land = { box, countries };
    sheet.moved();
  }
}

function applyFilters() {
  shown = filtered(all, Object.fromEntries(new FormData(filters)));
  const summary = `${counted(shown.stations, "station")} and ${counted(shown.collisions, "collision")}.`;
  say(byId("shown"), all.stations.length ? summary : "No station has been filed yet.");
  sheet.redraw();
}

function fit() {
  sheet.view.fit(shown.stations);
  sheet.redraw();
}

async function choose(station) {
  const own = (choice = station && { station });
  sheet.redraw();
  if (!station) return byId("picked").replaceChildren();
  load(byId("picked"), `${source}/station?${new URLSearchParams({ id: station.id })}`);
  [own.outline] = await fetchCoverage(source, [station]);
  sheet.moved();
}

function goTo(station) {
  sheet.view.fit([station, ...collisionsOf(station).flatMap(({ a, b }) => [a, b])], 0.62);
  attempt(() => choose(station));
}

function list(stations, onChoice) {
  const item = (station) =>
    element(
      "li",
      {},
      element(
        "button",
        { type: "button", onclick: () => onChoice(station) },
        `${station.isLiable ? "▲" : "▪"} ${station.id} ${station.name} · ${station.frequencyMhz}`,
      ),
    );
  byId("matches").replaceChildren(...stations.map(item));
}

/** Choose the station nearest to a pixel, and list all the stations that share its site. */
function chooseAt(left, top, reachPx) {
  const { view } = sheet;
  const distance = ({ x, y }) => Math.hypot(view.screenX(x) - left, view.screenY(y) - top);
  const nearestPx = shown.stations.reduce(
    (least, station) => Math.min(least, distance(station)),
    reachPx,
  );
  const site = shown.stations.filter((station) => distance(station) <= nearestPx + 0.5);
  site.sort((a, b) => b.isLiable - a.isLiable);
  list(site.length > 1 ? site.slice(0, 100) : [], (station) => attempt(() => choose(station)));
  attempt(() => choose(site[0]));
}

function find(text) {
  const wanted = plain(text.trim());
  const matches = (station) =>
    (station.words ??= plain(`${station.id} ${station.name}`)).includes(wanted);
  const found = wanted ? all.stations.filter(matches) : [];
  list(found.slice(0, MAX_MATCHES), goTo);
  if (wanted && !found.length)
    byId("matches").append(element("li", { className: "quiet" }, "No station matches."));
}

async function outlineCoverage() {
  const visible = shown.stations.filter((station) => !sheet.view.sidesBeyond(station));
  const most = Number(outlineButton.dataset.most);
  say(byId("map-problem"));
  if (!visible.length || visible.length > most) {
    throw new Error(
      `${counted(visible, "station")} in view. Zoom or filter until there are 1 to ${most}.`,
    );
  }
  outlineButton.setAttribute("aria-busy", "true");
  try {
    outlines = await fetchCoverage(source, visible);
  } finally {
    outlineButton.removeAttribute("aria-busy");
  }
  sheet.redraw();
}

listen(canvas, sheet.view, { moved: () => sheet.moved(), chosen: chooseAt });
filters.addEventListener("submit", (event) => event.preventDefault());
filters.addEventListener("input", ({ target }) => {
  if (target.name !== "lines") outlines = [];
  say(byId("map-problem"));
  applyFilters();
  if (target.name === "country") fit();
});
outlineButton.addEventListener("click", () => attempt(outlineCoverage));
byId("find").addEventListener("input", ({ target }) => find(target.value));
byId("fit").addEventListener("click", fit);
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => {
    sheet.view.zoom(Number(button.dataset.zoom));
    sheet.moved();
  });
}
document.addEventListener("log-grown", () => (byId("stale").hidden = false));

async function showStations() {
  all.stations = await fetchStations(source);
  sheet.view.fit(filtered(all, { country: filters.elements.country.value }).stations);
  isPlaced = true;
  applyFilters();
  say(byId("shown"), "Loading the collisions…");
  return all.stations;
}

attempt(async () => {
  all.collisions = await fetchCollisions(source, showStations());
  applyFilters();
  const wanted = all.stations.find(({ id }) => id === canvas.dataset.station);
  if (wanted) goTo(wanted);
});
