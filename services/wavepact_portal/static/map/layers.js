// How each layer of the map is drawn. The colours are those of the legend in drawings.css.

const [SEA, LAND, BORDER, LABEL] = ["#dce8f1", "#fbfaf6", "#7c8793", "#59636e"];
const [LIABLE, CLEAR, CLEARED, COVERAGE, INK] = [
  "#c2410c",
  "#33608f",
  "#17735a",
  "#6d45b8",
  "#17212b",
];
const MAX_NAMES = 600;

export function drawLand(pen, view, countries) {
  pen.fillStyle = SEA;
  pen.fillRect(0, 0, view.width, view.height);
  pen.fillStyle = LAND;
  for (const { rings } of countries) pen.fill(pathOf(view, rings), "evenodd");
}

export function drawBorders(pen, view, countries) {
  Object.assign(pen, { strokeStyle: BORDER, lineWidth: 0.8, lineJoin: "bevel" });
  for (const { rings } of countries) pen.stroke(pathOf(view, rings));
}

export function drawCountryNames(pen, view, countries) {
  Object.assign(pen, { font: "600 12px sans-serif", textAlign: "center" });
  for (const { symbol, name, label, widthDeg } of countries) {
    const roomPx = widthDeg * view.scale;
    if (roomPx > 30)
      write(pen, roomPx > 110 ? name : symbol, view.screenX(label.x), view.screenY(label.y), LABEL);
  }
}

export function drawCoverage(pen, view, rings) {
  Object.assign(pen, { fillStyle: `${COVERAGE}22`, strokeStyle: COVERAGE, lineWidth: 1.2 });
  for (const ring of rings) {
    const path = pathOf(view, [ring]);
    pen.fill(path);
    pen.stroke(path);
  }
}

/** Draw collisions as lines. The more there are, the fainter each is, so that they stay legible. */
export function drawCollisions(pen, view, collisions, { lineWidth = 1, strength = 1 } = {}) {
  const visible = collisions.filter(({ a, b }) => !(view.sidesBeyond(a) & view.sidesBeyond(b)));
  const globalAlpha = strength * Math.min(Math.max(30 / visible.length ** 0.7, 0.1), 0.85);
  pen.save();
  Object.assign(pen, { lineWidth, globalAlpha });
  for (const isOpen of [false, true]) {
    pen.strokeStyle = isOpen ? LIABLE : CLEARED;
    pen.setLineDash(isOpen ? [] : [4, 3]);
    for (const { a, b } of visible.filter((collision) => collision.isOpen === isOpen)) {
      // Drawn from both ends, two dashed lines would make a solid one.
      const [from, to] = (a.x - b.x || a.y - b.y) < 0 ? [a, b] : [b, a];
      pen.beginPath();
      pen.moveTo(view.screenX(from.x), view.screenY(from.y));
      pen.lineTo(view.screenX(to.x), view.screenY(to.y));
      pen.stroke();
    }
  }
  pen.restore();
}

export function drawStations(pen, view, stations) {
  const visible = stations.filter((station) => !view.sidesBeyond(station));
  const size = Math.min(
    Math.max(Math.log2(view.scale) - 3.2, 90 / Math.sqrt(visible.length), 1.5),
    6,
  );
  for (const isLiable of [false, true]) {
    pen.fillStyle = isLiable ? LIABLE : CLEAR;
    for (const [left, top] of spots(
      view,
      visible.filter((station) => station.isLiable === isLiable),
      size,
    )) {
      if (isLiable) triangle(pen, left, top, size + 0.5);
      else pen.fillRect(left - size / 2, top - size / 2, size, size);
    }
  }
  if (visible.length <= Math.min(MAX_NAMES, 2 * view.scale)) drawNames(pen, view, visible);
}

export function drawChoice(pen, view, station, collisions) {
  drawCollisions(pen, view, collisions, { lineWidth: 2 });
  Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
  pen.beginPath();
  pen.arc(view.screenX(station.x), view.screenY(station.y), 9, 0, 2 * Math.PI);
  pen.stroke();
  drawNames(pen, view, [station, ...collisions.flatMap(({ a, b }) => [a, b])]);
}

/** Yield the pixel position of each station's mark, skipping those that another would hide. */
function* spots(view, stations, cellPx) {
  const taken = new Set();
  for (const { x, y } of stations) {
    const [left, top] = [view.screenX(x), view.screenY(y)];
    const cell = Math.round(left / cellPx) * 8192 + Math.round(top / cellPx);
    if (!taken.has(cell)) yield [left, top];
    taken.add(cell);
  }
}

function drawNames(pen, view, stations) {
  Object.assign(pen, { font: "11px sans-serif", textAlign: "left" });
  const boxes = [];
  for (const { x, y, name, id } of stations) {
    const text = (name || id).slice(0, 28);
    const [left, top, width] = [
      view.screenX(x) + 11,
      view.screenY(y) + 4,
      pen.measureText(text).width,
    ];
    if (
      boxes.some(
        (box) => Math.abs(box.top - top) < 13 && left < box.right && box.left < left + width,
      )
    )
      continue;
    boxes.push({ left: left - 16, top, right: left + width + 16 });
    write(pen, text, left, top, INK);
  }
}

function pathOf(view, rings) {
  const path = new Path2D();
  for (const ring of rings) {
    path.moveTo(view.screenX(ring[0].x), view.screenY(ring[0].y));
    for (const { x, y } of ring) path.lineTo(view.screenX(x), view.screenY(y));
    path.closePath();
  }
  return path;
}

function triangle(pen, left, top, size) {
  pen.beginPath();
  pen.moveTo(left, top - size);
  pen.lineTo(left + size, top + 0.8 * size);
  pen.lineTo(left - size, top + 0.8 * size);
  pen.fill();
}

function write(pen, text, left, top, fillStyle) {
  Object.assign(pen, { fillStyle, strokeStyle: "#ffffffdd", lineWidth: 3 });
  pen.strokeText(text, left, top);
  pen.fillText(text, left, top);
}
