// Draws the frame. A place is in the sensor's unbinned pixels, unless it is "on the canvas".

/** @import { Frame, Pair, Sensor } from "./server.js" */
import { byId, say } from "./dom.js";
import { get } from "./server.js";

/**
 * @typedef {{ x: number, y: number, width: number, height: number }} Box
 * @typedef {{ step: number, column: number, row: number }} Tile
 * @typedef {Tile & { bitmap: ImageBitmap }} Picture
 */

/** The most pixels of the page that one of the frame may take. */
const MOST_ZOOM = 40;
/** How long the view must rest before finer tiles are fetched, in milliseconds. */
const REST = 120;

const canvas = /** @type {HTMLCanvasElement} */ (byId("picture"));
/** @type {{ frame: Frame, whole: Picture, details: Picture[] } | null} */
let shown = null;
/** A pixel's height, over its width. */
let aspect = 1;
/**
 * The middle of the view, and the pixels of the page to one column. Null while the frame is fitted.
 * @type {{ x: number, y: number, scale: number } | null}
 */
let zoomed = null;
/** @type {Box | null} */
let outlined = null;
let timer = 0;

/**
 * Keeps the view if the frame shows the same part of the sensor as the last.
 * @param {Frame} frame
 * @param {Sensor} sensor
 */
export async function showPicture(frame, { pixelSize }) {
  const isAlike = shown && JSON.stringify(extent(shown.frame)) === JSON.stringify(extent(frame));
  aspect = pixelSize ? pixelSize[1] / pixelSize[0] : 1;
  const whole = await fetchTile(frame, { step: frame.step, column: 0, row: 0 });
  // The details come before anything is drawn, or each frame of a loop would begin blurred.
  const details = isAlike ? await fetchDetails(frame, []) : [];
  if (!isAlike) zoomed = null;
  shown = { frame, whole, details };
  update();
}

export function clearPicture() {
  shown = null;
  zoomed = null;
  canvas.getContext("2d")?.reset();
  say("zoom", "");
}

/** @param {Box | null} box The next exposure's subframe. */
export function outline(box) {
  outlined = box;
  draw();
}

export function isZoomed() {
  return zoomed !== null;
}

export function fit() {
  zoomed = null;
  update();
}

export function zoomToPixels() {
  if (shown) zoom(1 / shown.frame.binning[0] / view(shown.frame).scale);
}

/**
 * @param {number} factor
 * @param {Pair} still The point on the canvas that stays where it is.
 */
export function zoom(factor, still = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  if (!shown) return;
  const { frame } = shown;
  const [now, [x, y], fitted] = [view(frame), fromCanvas(still), fittedView(frame).scale];
  const [least, most] = [1 / frame.binning[0], MOST_ZOOM / frame.binning[0]];
  const scale = clamp(now.scale * factor, Math.min(fitted, least), Math.max(fitted, most));
  const kept = now.scale / scale;
  zoomed = { x: x + (now.x - x) * kept, y: y + (now.y - y) * kept, scale };
  if (Math.abs(scale / fitted - 1) < 0.01) zoomed = null;
  move(0, 0);
}

/**
 * Moves the frame by so many pixels of the page, but never out of sight.
 * @param {number} right
 * @param {number} down
 */
export function move(right, down) {
  if (shown && zoomed) {
    const [box, { scale }] = [extent(shown.frame), zoomed];
    const across = Math.min(canvas.clientWidth / scale, box.width) / 2;
    const up = Math.min(canvas.clientHeight / scale / aspect, box.height) / 2;
    zoomed.x = clamp(zoomed.x - right / scale, box.x + across, box.x + box.width - across);
    zoomed.y = clamp(zoomed.y - down / scale / aspect, box.y + up, box.y + box.height - up);
  }
  update();
}

/**
 * @param {Pair} point On the canvas.
 * @returns {Pair}
 */
export function fromCanvas([left, top]) {
  if (!shown) return [0, 0];
  const { x, y, scale } = view(shown.frame);
  const [across, down] = [left - canvas.clientWidth / 2, top - canvas.clientHeight / 2];
  return [x + across / scale, y + down / scale / aspect];
}

/**
 * Where a place in a frame lies on the sensor.
 * @param {Frame} frame
 * @param {number} x
 * @param {number} y
 * @returns {Pair}
 */
export function onSensor({ origin, binning }, x, y) {
  return [(origin[0] + x) * binning[0], (origin[1] + y) * binning[1]];
}

/**
 * @param {Frame} frame
 * @returns {Box}
 */
function extent(frame) {
  const [[x, y], [right, bottom]] = [onSensor(frame, 0, 0), onSensor(frame, ...frame.size)];
  return { x, y, width: right - x, height: bottom - y };
}

/** @param {Frame} frame */
function fittedView(frame) {
  const { x, y, width, height } = extent(frame);
  const scale = Math.min(canvas.clientWidth / width, canvas.clientHeight / height / aspect);
  return { x: x + width / 2, y: y + height / 2, scale };
}

/** @param {Frame} frame */
function view(frame) {
  return zoomed ?? fittedView(frame);
}

function update() {
  draw();
  clearTimeout(timer);
  timer = setTimeout(async () => {
    const [asked, turn] = [shown, timer];
    if (!asked) return;
    const details = await fetchDetails(asked.frame, asked.details);
    if (turn === timer) asked.details = details;
    draw();
  }, REST);
}

/**
 * The tiles in view, if the screen can show more than the picture of the whole frame has.
 * @param {Frame} frame
 * @param {Picture[]} known
 */
async function fetchDetails(frame, known) {
  const step = 2 ** Math.max(0, Math.floor(-Math.log2(view(frame).scale * frame.binning[0]) + 0.5));
  if (step * 1.5 > frame.step) return [];
  const [first, last] = [fromCanvas([0, 0]), fromCanvas([canvas.clientWidth, canvas.clientHeight])];
  const [columns = [], rows = []] = /** @type {const} */ ([0, 1]).map((axis) => {
    const [from = 0, to = 0] = [first, last].map((corner) => {
      const pixel = corner[axis] / frame.binning[axis] - frame.origin[axis];
      return Math.floor(clamp(pixel, 0, frame.size[axis] - 1) / step / frame.tileSide);
    });
    return Array.from({ length: to - from + 1 }, (_, index) => from + index);
  });
  const pictures = rows.flatMap((row) =>
    columns.map(
      async (column) =>
        known.find((it) => it.step === step && it.column === column && it.row === row) ??
        fetchTile(frame, { step, column, row }),
    ),
  );
  // A frame that has been replaced has no more tiles, and stays coarse until the next is shown.
  const settled = await Promise.allSettled(pictures);
  return settled.flatMap((it) => (it.status === "fulfilled" ? [it.value] : []));
}

/**
 * @param {Frame} frame
 * @param {Tile} tile
 * @returns {Promise<Picture>}
 */
async function fetchTile({ number }, tile) {
  const png = await (await get("tile", { frame: number, ...tile })).blob();
  return { ...tile, bitmap: await createImageBitmap(png) };
}

function draw() {
  const pen = canvas.getContext("2d");
  if (!shown || !pen) return;
  const { frame, whole, details } = shown;
  const { x, y, scale } = view(frame);
  const ratio = devicePixelRatio;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  /** @type {(place: Pair) => Pair} In whole pixels of the screen, so that tiles leave no seam. */
  const onScreen = ([column, row]) => [
    Math.round(canvas.width / 2 + (column - x) * scale * ratio),
    Math.round(canvas.height / 2 + (row - y) * scale * aspect * ratio),
  ];
  /** @type {(from: Pair, to: Pair) => [number, number, number, number]} */
  const rectangle = (from, to) => {
    const [[left, top], [right, bottom]] = [onScreen(from), onScreen(to)];
    return [left, top, right - left, bottom - top];
  };
  for (const { step, column, row, bitmap } of [whole, ...details]) {
    const [left, top] = [column * step * frame.tileSide, row * step * frame.tileSide];
    const end = onSensor(frame, left + bitmap.width * step, top + bitmap.height * step);
    pen.imageSmoothingEnabled = step > 1 || scale * frame.binning[0] < 3;
    pen.drawImage(bitmap, ...rectangle(onSensor(frame, left, top), end));
  }
  pen.strokeStyle = pen.fillStyle = getComputedStyle(canvas).color;
  pen.lineWidth = 1.5 * ratio;
  if (frame.star) {
    const radius = Math.max(2.5 * frame.star.width * scale, 12) * ratio;
    const [left, top] = onScreen(onSensor(frame, frame.star.x, frame.star.y));
    pen.arc(left, top, radius, 0, 2 * Math.PI);
    pen.stroke();
    // On a phone the plot is out of sight, so the width also stands beside the star.
    const side = left < canvas.width / 2 ? 1 : -1;
    Object.assign(pen, { font: `bold ${15 * ratio}px system-ui`, textBaseline: "middle" });
    pen.textAlign = side > 0 ? "left" : "right";
    pen.fillText(frame.star.width.toFixed(2), left + side * (radius + 5 * ratio), top);
  }
  if (outlined) {
    const { x, y, width, height } = outlined;
    pen.setLineDash([6 * ratio, 4 * ratio]);
    pen.strokeRect(...rectangle([x, y], [x + width, y + height]));
  }
  canvas.classList.toggle("zoomed", isZoomed());
  say("zoom", `${Math.round(100 * scale * frame.binning[0])}%`);
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

new ResizeObserver(() => move(0, 0)).observe(canvas);
// The marks take their colour from the page, which night mode changes.
new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["class"] });
