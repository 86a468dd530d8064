// What is said about a frame: its caption, its counts and its star.

/** @import { Point } from "./plot.js" */
/** @import { Frame, Sensor } from "./server.js" */
import { byId, control, say, sentence } from "./dom.js";
import { showError } from "./notices.js";
import { axis, clearPlot, labels, plot, roundStep } from "./plot.js";
import { post } from "./server.js";

/** The plot of the widths has room for at least so many frames. */
const FEWEST_FRAMES = 10;
const STAR_NOTE = byId("star").textContent;

/** @type {Frame | null} */
let shown = null;

/**
 * @param {Frame} frame
 * @param {Sensor} sensor
 */
export function showFigures(frame, sensor) {
  shown = frame;
  const { camera, number, kind, seconds, size, binning, started } = frame;
  const parts = [
    `Frame ${number}`,
    camera !== sensor.name && `from the ${camera}`,
    sentence(`${kind} ${seconds === null ? "frame" : `${Number(seconds.toPrecision(4))} s`}`),
    size.join(" × "),
    Math.max(...binning) > 1 && `bin ${binning.join("×")}`,
    started && `${started.slice(11, 19)} UTC`,
  ];
  say("caption", parts.filter(Boolean).join(" · "));
  showCounts(frame);
  showStar(frame);
}

export function clearFigures() {
  shown = null;
  for (const id of ["caption", "stretch"]) say(id, "");
  for (const id of ["width", "min", "median", "mean", "max", "saturated"]) say(id, "–");
  for (const id of ["histogram", "width-plot"]) clearPlot(id);
  say("star", STAR_NOTE);
  byId("star").classList.remove("error");
  control("reset-widths").disabled = true;
}

/** @param {Frame} frame */
function showCounts({ statistics, stretch: [black, white] }) {
  const { min, max, mean, median, saturated, binWidth, bins } = statistics;
  const figures = { min, max, median, mean: mean.toFixed(1), saturated };
  for (const [id, value] of Object.entries(figures)) say(id, `${value}`);
  say("stretch", `The picture runs from black at ${black} to white at ${white}`);
  // The heights are logarithmic, or the few pixels of the stars would not show beside the sky.
  const heights = bins.map((pixels) => Math.log1p(pixels));
  const [end, top] = [min + bins.length * binWidth, Math.max(...heights)];
  /** @type {(from: number, to: number, height: number) => Point[]} */
  const bar = (from, to, height) => [
    [from, 0],
    [from, height],
    [to, height],
    [to, 0],
  ];
  const bars = heights.flatMap((height, index) =>
    bar(min + index * binWidth, min + (index + 1) * binWidth, height),
  );
  plot("histogram", {
    x: [min, end],
    y: [0, top],
    xLabels: labels(min, end, Math.max(roundStep((end - min) / 6), 1)),
    yLabels: [],
    shapes: [
      ["band", bar(black, white + 1, top)],
      ["area", bars],
    ],
  });
}

/** @param {Frame} frame */
function showStar({ star, widths, number }) {
  const known = widths.flatMap(([, width]) => width ?? []);
  const best = Math.min(...known);
  say("width", star ? `${star.width.toFixed(2)} px` : "–");
  let note = "No star in this frame";
  const record = known.length > 0 ? ` · best ${best.toFixed(2)}` : "";
  if (star) note = `Half-flux diameter${record} · peak ${star.peak}`;
  if (star?.isSaturated) note = "Saturated, so too wide. Expose for less time.";
  say("star", note);
  byId("star").classList.toggle("error", star?.isSaturated === true);
  control("reset-widths").disabled = known.length === 0;
  const first = widths[0]?.[0] ?? number;
  const last = Math.max(number, first + FEWEST_FRAMES - 1);
  /** @type {Point[]} */
  const lowest =
    known.length > 1
      ? [
          [first, best],
          [last, best],
        ]
      : [];
  plot("width-plot", {
    x: [first, last],
    ...axis(known, known.length > 0 ? best / 4 : 1),
    xLabels: labels(first, last, roundStep((last - first) / 5)),
    shapes: [
      ["target", lowest],
      ["line", widths],
      ["dots", widths.length > 40 ? widths.slice(-1) : widths],
    ],
  });
}

byId("reset-widths").onclick = async () => {
  try {
    await post("reset-widths");
    if (shown) showStar({ ...shown, widths: [] });
  } catch (error) {
    showError("frame-error", error);
  }
};
