// What the mouse, fingers and keys do on the frame.

/** @import { Pair } from "./server.js" */
import { byId } from "./dom.js";
import { canSelect, endPreview, isSelecting, preview, select, setSelecting } from "./subframe.js";
import { fit, fromCanvas, isZoomed, move, zoom, zoomToPixels } from "./viewer.js";

/** In pixels of the page. A shorter drag is a click that slipped. */
const SHORTEST_DRAG = 5;
const KEY_STEP = 60;

/** @type {Record<string, () => void>} */
const KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  0: fit,
  1: zoomToPixels,
  ArrowLeft: () => move(KEY_STEP, 0),
  ArrowRight: () => move(-KEY_STEP, 0),
  ArrowUp: () => move(0, KEY_STEP),
  ArrowDown: () => move(0, -KEY_STEP),
  Escape: () => setSelecting(false),
};

const canvas = byId("picture");
/** @type {Map<number, Pair>} Where each pointer that is down was last seen. */
const pointers = new Map();
/** @type {{ onCanvas: Pair, onSensor: Pair, hasMoved: boolean } | null} Where a selection began. */
let corner = null;

export function setUpGestures() {
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("fit").onclick = fit;
  byId("actual").onclick = zoomToPixels;
  canvas.onpointerdown = press;
  canvas.onpointermove = drag;
  canvas.onpointerup = canvas.onpointercancel = release;
  canvas.ondblclick = (event) => zoom(2, place(event));
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoom(2 ** (-pixels / 240), place(event));
  };
  canvas.onkeydown = (event) => {
    const act = KEYS[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  };
}

/** @param {PointerEvent} event */
function press(event) {
  if (event.button !== 0) return;
  const at = place(event);
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, at);
  // A fitted frame cannot be moved, so a mouse selects at once. A finger scrolls the page instead.
  const isMouse = event.pointerType === "mouse";
  const selects = isSelecting() || (isMouse && (event.shiftKey || !isZoomed()));
  const begins = selects && canSelect() && pointers.size === 1;
  corner = begins ? { onCanvas: at, onSensor: fromCanvas(at), hasMoved: false } : null;
}

/** @param {PointerEvent} event */
function drag(event) {
  const [from, to] = [pointers.get(event.pointerId), place(event)];
  if (!from) return;
  const other = [...pointers.values()].find((it) => it !== from);
  pointers.set(event.pointerId, to);
  if (corner) {
    corner.hasMoved ||= distance(corner.onCanvas, to) >= SHORTEST_DRAG;
    if (corner.hasMoved) preview(corner.onSensor, fromCanvas(to));
  } else if (other) {
    zoom(distance(other, to) / distance(other, from), other);
  } else {
    move(to[0] - from[0], to[1] - from[1]);
  }
}

/** @param {PointerEvent} event */
function release(event) {
  pointers.delete(event.pointerId);
  if (corner?.hasMoved && event.type === "pointerup") {
    select(corner.onSensor, fromCanvas(place(event)));
    setSelecting(false);
  }
  endPreview();
  corner = null;
}

/**
 * @param {MouseEvent} event
 * @returns {Pair}
 */
function place({ clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/**
 * It is never zero, so that it can divide.
 * @param {Pair} a
 * @param {Pair} b
 */
function distance(a, b) {
  return Math.max(Math.hypot(a[0] - b[0], a[1] - b[1]), 1);
}
