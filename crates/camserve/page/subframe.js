// The subframe of the next exposure. It is kept in unbinned pixels, so it outlasts a new binning.

/** @import { Frame, Pair, Sensor } from "./server.js" */
/** @import { Box } from "./viewer.js" */
import { byId, control } from "./dom.js";
import { onSensor, outline } from "./viewer.js";

/** A box around a star leaves room for it to drift and to grow. */
const STAR_WIDTHS = 12;
const SMALLEST_STAR_BOX = 48;

const field = control("subframe");
/** @type {Sensor | null} */
let sensor = null;

/**
 * @param {Frame} frame
 * @param {Sensor} its
 */
export function offerSubframes(frame, its) {
  sensor = its;
  const { star, binning } = frame;
  control("select").disabled = false;
  control("around-star").disabled = !star;
  byId("around-star").onclick = () => {
    if (!star) return;
    const [x, y] = onSensor(frame, star.x, star.y);
    const half = Math.max(STAR_WIDTHS * star.width, SMALLEST_STAR_BOX * Math.max(...binning)) / 2;
    // Near an edge the box keeps its size, so that it has sky to measure the star against.
    const left = Math.max(Math.min(x - half, its.size[0] - 2 * half), 0);
    const top = Math.max(Math.min(y - half, its.size[1] - 2 * half), 0);
    select([left, top], [left + 2 * half, top + 2 * half]);
  };
}

export function withdrawSubframes() {
  sensor = null;
  setSelecting(false);
  control("select").disabled = true;
  control("around-star").disabled = true;
}

export function canSelect() {
  return sensor?.hasSubframes === true;
}

/** Whether the user has pressed Select, so that a drag neither moves the frame nor scrolls. */
export function isSelecting() {
  return byId("select").ariaPressed === "true";
}

/** @param {boolean} isOn */
export function setSelecting(isOn) {
  byId("select").ariaPressed = `${isOn}`;
  byId("picture").classList.toggle("selecting", isOn);
}

/**
 * Takes the part of the sensor between two opposite corners.
 * @param {Pair} from
 * @param {Pair} to
 */
export function select(from, to) {
  const { x, y, width, height } = between(from, to);
  if (width > 0 && height > 0) setSubframe(`${x}, ${y}, ${width}, ${height}`);
}

/**
 * Only shows what `select` would take, so that a running loop does not follow half a drag.
 * @param {Pair} from
 * @param {Pair} to
 */
export function preview(from, to) {
  outline(between(from, to));
}

export function endPreview() {
  outline(read());
}

/**
 * @param {Pair} from
 * @param {Pair} to
 * @returns {Box}
 */
function between(from, to) {
  /** @type {(axis: 0 | 1) => Pair} */
  const span = (axis) => {
    const all = sensor?.size[axis] ?? 0;
    const [a = 0, b = 0] = [from, to].map((it) => Math.round(Math.min(Math.max(it[axis], 0), all)));
    return [Math.min(a, b), Math.abs(a - b)];
  };
  const [[x, width], [y, height]] = [span(0), span(1)];
  return { x, y, width, height };
}

/**
 * The subframe as the server takes it, or null for the whole sensor.
 * @param {Pair} binning
 * @param {Sensor} sensor
 */
export function binnedSubframe([across, down], { size: [columns, rows] }) {
  if (["", "whole"].includes(field.value.trim().toLowerCase())) return null;
  const box = read();
  if (!box || box.x + box.width > columns || box.y + box.height > rows) {
    throw new Error(`a subframe is x, y, width, height within the ${columns} × ${rows} pixels`);
  }
  const [x, width] = binned(box.x, box.width, across, columns);
  const [y, height] = binned(box.y, box.height, down, rows);
  return `${x},${y},${width},${height}`;
}

/**
 * The start and the number of the binned pixels that cover a span, as far as the sensor has them.
 * @param {number} start
 * @param {number} length
 * @param {number} binning
 * @param {number} all
 * @returns {Pair}
 */
function binned(start, length, binning, all) {
  const end = Math.min(Math.ceil((start + length) / binning), Math.floor(all / binning));
  const first = Math.min(Math.floor(start / binning), end - 1);
  return [first, end - first];
}

/** @returns {Box | null} */
function read() {
  const found = field.value.trim().match(/^(\d+)[ ,]+(\d+)[ ,]+(\d+)[ ,]+(\d+)$/);
  const [, x = 0, y = 0, width = 0, height = 0] = found?.map(Number) ?? [];
  return width > 0 && height > 0 ? { x, y, width, height } : null;
}

/** @param {string} text */
export function setSubframe(text) {
  field.value = text;
  field.dispatchEvent(new Event("change", { bubbles: true }));
  outline(read());
}

field.oninput = () => outline(read());
byId("whole").onclick = () => setSubframe("");
byId("select").onclick = () => {
  setSelecting(!isSelecting());
  if (isSelecting()) byId("picture").scrollIntoView({ block: "nearest" });
};
