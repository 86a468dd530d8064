// What is said about a frame: its caption, its counts and its star.

/** @import { Point } from "./plot.js" */
/** @import { Frame } from "./server.js" */
import { byId, say, sentence } from "./dom.js";
import { axis, labels, plot, roundStep } from "./plot.js";

/** The plot of the widths has room for at least so many frames. */
const FEWEST_FRAMES = 10;

/** @param {Frame} frame */
export function showFigures(frame) {
  const { number, kind, seconds, size, binning, started } = frame;
  const parts = [
    `Frame ${number}`,
    sentence(`${kind} ${seconds === null ? "frame" : `${Number(seconds.toPrecision(4))} s`}`),
    size.join(" × "),
    Math.max(...binning) > 1 && `bin ${binning.join("×")}`,
    started && `${started.slice(11, 19)} UTC`,
  ];
  say("caption", parts.filter(Boolean).join(" · "));
  showCounts(frame);
  showStar(frame);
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
  if (star) note = `Half-flux diameter · best ${best.toFixed(2)} · peak ${star.peak}`;
  if (star?.isSaturated) note = "Saturated, so too wide. Expose for less time.";
  say("star", note);
  byId("star").classList.toggle("error", star?.isSaturated === true);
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
    ...axis(known, best / 4 || 1),
    xLabels: labels(first, last, roundStep((last - first) / 5)),
    shapes: [
      ["target", lowest],
      ["line", widths],
      ["dots", widths.length > 40 ? widths.slice(-1) : widths],
    ],
  });
}
