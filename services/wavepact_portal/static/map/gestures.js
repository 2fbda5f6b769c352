// Mouse, touch and keyboard on the canvas.

const STEP_PX = 80;
const CLICK_PX = 5;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

/** Pan and zoom. Calls `moved()` on a change, and `chosen(left, top, reachPx)` on a click. */
export function listen(canvas, view, { moved, chosen }) {
  const pointers = new Map();
  let travelPx = 0;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelPx = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  });

  canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pointers.has(pointerId)) return;
    const [lastX, lastY] = pointers.get(pointerId);
    const [, other] = [...pointers].find(([id]) => id !== pointerId) ?? [];
    if (other) {
      const apart = (a, b) => Math.max(Math.hypot(a - other[0], b - other[1]), 1);
      view.zoom(apart(x, y) / apart(lastX, lastY), ...other);
    } else {
      view.pan(x - lastX, y - lastY);
    }
    travelPx += Math.hypot(x - lastX, y - lastY);
    pointers.set(pointerId, [x, y]);
    moved();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelPx < CLICK_PX) {
      chosen(event.offsetX, event.offsetY, event.pointerType === "touch" ? 24 : 12);
    }
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      view.zoom(2 ** (-event.deltaY / 300), event.offsetX, event.offsetY);
      moved();
    },
    { passive: false },
  );

  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter") chosen(view.width / 2, view.height / 2, Infinity);
    else if (event.key in PANS) view.pan(...PANS[event.key].map((way) => way * STEP_PX));
    else if (event.key in ZOOMS) view.zoom(ZOOMS[event.key]);
    else return;
    event.preventDefault();
    moved();
  });
}
