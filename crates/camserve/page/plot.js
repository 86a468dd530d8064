// Small plots in SVG, which the style sheet colours.

/** @import { Pair } from "./server.js" */
import { byId } from "./dom.js";

/**
 * @typedef {[number, number | null]} Point Null leaves a gap.
 *
 * @typedef {object} Plot
 * @property {Pair} x The range along it.
 * @property {Pair} y
 * @property {[number, string][]} xLabels
 * @property {[number, string][]} yLabels
 * @property {["line" | "dots" | "target" | "area" | "band", Point[]][]} shapes
 */

/** In multiples of the font's size, so that large labels have room. */
const MARGIN = { right: 0.55, top: 0.65, bottom: 1.65, letter: 0.65 };

/** @type {Map<Element, Plot>} */
const plots = new Map();
const observer = new ResizeObserver((changes) => {
  for (const { target } of changes) draw(target);
});

/**
 * @param {string} id
 * @param {Plot} content
 */
export function plot(id, content) {
  if (!plots.has(byId(id))) observer.observe(byId(id));
  plots.set(byId(id), content);
  draw(byId(id));
}

/** @param {string} id */
export function clearPlot(id) {
  observer.unobserve(byId(id));
  plots.delete(byId(id));
  byId(id).replaceChildren();
}

/**
 * An axis with round labels that holds all the values.
 * @param {number[]} values
 * @param {number} leastSpan It keeps noise from filling the plot.
 * @returns {Pick<Plot, "y" | "yLabels">}
 */
export function axis(values, leastSpan) {
  if (values.length === 0) return { y: [0, 1], yLabels: [] };
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = Math.max(leastSpan - (high - low), 0) / 2;
  const step = roundStep((high - low + 2 * spare) / 3);
  const [first, last] = [Math.floor((low - spare) / step), Math.ceil((high + spare) / step)];
  return { y: [first * step, last * step], yLabels: labels(first * step, last * step, step) };
}

/**
 * The next number that is 1, 2 or 5 times a power of ten.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((digit) => digit * power >= least) ?? 10);
}

/**
 * The multiples of a step within a range.
 * @param {number} from
 * @param {number} to
 * @param {number} step
 * @returns {[number, string][]}
 */
export function labels(from, to, step) {
  const [first, last] = [Math.ceil(from / step - 1e-6), Math.floor(to / step + 1e-6)];
  const values = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  return values.map((value) => [value, `${Number(value.toPrecision(8))}`]);
}

/** @param {Element} svg */
function draw(svg) {
  const { x, y, xLabels, yLabels, shapes } = /** @type {Plot} */ (plots.get(svg));
  const em = Number.parseFloat(getComputedStyle(svg).fontSize);
  const [letter, top] = [MARGIN.letter * em, MARGIN.top * em];
  const left = letter * (1 + Math.max(0, ...yLabels.map(([, text]) => text.length)));
  const [right, bottom] = [
    svg.clientWidth - MARGIN.right * em,
    svg.clientHeight - MARGIN.bottom * em,
  ];
  /** @param {number} value */
  const across = (value) => left + ((right - left) * (value - x[0])) / (x[1] - x[0]);
  /** @param {number} value */
  const down = (value) => bottom + ((top - bottom) * (value - y[0])) / (y[1] - y[0]);
  const levels = [y[0], ...yLabels.map(([value]) => value)];
  const grid = levels.map((value) => `M${left} ${down(value)}H${right}`).join("");
  const paths = shapes.map(([style, points]) => {
    const steps = points.map(([at, value], index) => {
      if (value === null) return "";
      const place = `${across(at).toFixed(1)} ${down(value).toFixed(1)}`;
      const isJoined = style !== "dots" && typeof points[index - 1]?.[1] === "number";
      return isJoined ? `L${place}` : `M${place}h0`;
    });
    return shape("path", { class: style, d: steps.join("") });
  });
  let taken = -Infinity;
  const below = xLabels.flatMap(([value, text]) => {
    const half = (text.length * letter) / 2;
    const middle = Math.min(Math.max(across(value), half), svg.clientWidth - half);
    // A label that would run into the last is left out.
    if (middle - half < taken) return [];
    taken = middle + half + letter / 2;
    return shape("text", { x: middle, y: bottom + 1.35 * em, "text-anchor": "middle" }, text);
  });
  const beside = yLabels.map(([value, text]) =>
    shape("text", { x: left - 0.55 * em, y: down(value) + 0.35 * em, "text-anchor": "end" }, text),
  );
  svg.replaceChildren(shape("path", { class: "grid", d: grid }), ...paths, ...below, ...beside);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  made.textContent = text;
  return made;
}
