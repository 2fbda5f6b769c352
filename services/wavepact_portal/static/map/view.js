// What part of the world is on the canvas. Places are in Mercator degrees, with y running south.

const MAX_LAT_DEG = 85;
const MAX_SCALE = 8000;
const LEAST_FIT_DEG = 2;
const RAD = Math.PI / 180;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const yOf = (latDeg) =>
  -Math.asinh(Math.tan(clamp(latDeg, -MAX_LAT_DEG, MAX_LAT_DEG) * RAD)) / RAD;
const latOf = (y) => Math.atan(Math.sinh(-y * RAD)) / RAD;

export class View {
  x = 15;
  y = yOf(50);
  /** Pixels to a degree of longitude. */
  scale = 12;
  width = 1;
  height = 1;

  copy() {
    return Object.assign(new View(), this);
  }

  screenX(x) {
    return (x - this.x) * this.scale + this.width / 2;
  }

  screenY(y) {
    return (y - this.y) * this.scale + this.height / 2;
  }

  pan(dx, dy) {
    this.x = clamp(this.x - dx / this.scale, -180, 180);
    this.y = clamp(this.y - dy / this.scale, -180, 180);
  }

  /** Zoom by a factor, keeping the place under the given pixel where it is. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [dx, dy] = [left - this.width / 2, top - this.height / 2];
    this.pan(-dx, -dy);
    this.scale = clamp(this.scale * factor, this.width / 400, MAX_SCALE);
    this.pan(dx, dy);
  }

  /** Centre and zoom on some places, so that they fill `share` of the canvas. */
  fit(places, share = 0.86) {
    if (!places.length) return;
    let [west, east, north, south] = [Infinity, -Infinity, Infinity, -Infinity];
    for (const { x, y } of places) {
      [west, east] = [Math.min(west, x), Math.max(east, x)];
      [north, south] = [Math.min(north, y), Math.max(south, y)];
    }
    [this.x, this.y] = [(west + east) / 2, (north + south) / 2];
    const [wide, high] = [east - west, south - north].map((span) => Math.max(span, LEAST_FIT_DEG));
    this.scale = share * Math.min(this.width / wide, this.height / high);
  }

  /** Return a bit for each edge of the canvas that a place lies beyond, or 0 if it is visible. */
  sidesBeyond({ x, y }) {
    const [left, top] = [this.screenX(x), this.screenY(y)];
    return (left < 0) | ((left > this.width) << 1) | ((top < 0) << 2) | ((top > this.height) << 3);
  }

  /** Return a box in degrees around the view, rounded outward so that nearby views share one. */
  surroundings() {
    const [dx, dy] = [this.width, this.height].map((pixels) => pixels / this.scale / 2);
    const step = 2 ** Math.ceil(Math.log2(Math.max(dx, dy)));
    const below = (degrees, limit) => clamp(Math.floor(degrees / step) * step, -limit, limit);
    const above = (degrees, limit) => clamp(Math.ceil(degrees / step) * step, -limit, limit);
    return {
      south_deg: below(latOf(this.y + dy), 90),
      west_deg: below(this.x - dx, 180),
      north_deg: above(latOf(this.y - dy), 90),
      east_deg: above(this.x + dx, 180),
    };
  }
}
