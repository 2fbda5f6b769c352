// What the map shows, fetched from the portal, projected, and filtered.

import { ask } from "../server.js";
import { yOf } from "./view.js";

const place = ([lonDeg, latDeg]) => ({ x: lonDeg, y: yOf(latDeg) });

/** Remove case and accents, so that “lodz” finds Łódź. */
export const plain = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replaceAll("ł", "l")
    .replaceAll("ø", "o");

export async function fetchStations(source) {
  const table = await ask(`${source}/stations`);
  return table.id.map((id, row) => ({
    id,
    name: table.name[row],
    country: id.slice(0, id.indexOf("/")),
    frequencyMhz: table.frequency_khz[row] / 1000,
    x: table.lon_deg[row],
    y: yOf(table.lat_deg[row]),
    isLiable: false,
  }));
}

/** Fetch the collisions, except those of withdrawn stations, and mark the liable stations. */
export async function fetchCollisions(source, fetchingStations) {
  const [rows, stations] = await Promise.all([ask(`${source}/collisions`), fetchingStations]);
  const byId = new Map(stations.map((station) => [station.id, station]));
  const collisions = rows.map(([a, b, isOpen]) => ({ a: byId.get(a), b: byId.get(b), isOpen }));
  const placed = collisions.filter(({ a, b }) => a && b);
  for (const { a, isOpen } of placed) a.isLiable ||= isOpen;
  return placed;
}

export async function fetchCountries(source, box) {
  const countries = await ask(`${source}/borders?${box}`);
  return countries.map(({ symbol, name, label, width_deg: widthDeg, rings }) => ({
    symbol,
    name,
    widthDeg,
    label: place(label),
    rings: rings.map((ring) => ring.map(place)),
  }));
}

export async function fetchCoverage(source, stations) {
  const body = new URLSearchParams({ stations: stations.map(({ id }) => id).join("\n") });
  return (await ask(`${source}/coverage`, { body })).map((ring) => ring.map(place));
}

/** Apply the filters. A collision is shown, with both its stations, if either of them passes. */
export function filtered({ stations, collisions }, { country, low, high, state }) {
  const passes = (station) =>
    (!country || station.country === country) &&
    station.frequencyMhz >= (low || 0) &&
    station.frequencyMhz <= (high || Infinity);
  if (state === "clear")
    return { stations: stations.filter((s) => passes(s) && !s.isLiable), collisions: [] };
  const lines = collisions.filter(
    ({ a, b, isOpen }) => (!state || isOpen === (state === "open")) && (passes(a) || passes(b)),
  );
  const shown = new Set(state ? [] : stations.filter(passes));
  for (const { a, b } of lines) shown.add(a).add(b);
  return { stations: [...shown], collisions: lines };
}
