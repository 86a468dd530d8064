// The sensor's temperature, and the cooler's controls.

/** @import { Point } from "./plot.js" */
/** @import { Cooler, Fields, Status } from "./server.js" */
import { byId, control, onSecondPress, say } from "./dom.js";
import { showError } from "./notices.js";
import { axis, plot } from "./plot.js";
import { get, post } from "./server.js";

/** @typedef {[number, number | null, number | null]} Sample A time, the temperature, the set point. */

/** The lengths of the plot, in minutes. */
const SPANS = [2, 4, 10, 20, 30, 60];
const MINUTE = 60_000;

/** @type {Sample[]} Their times are by this browser's clock. */
let samples = [];
/** The server's start and its number of samples, when they were last asked for. */
let asked = "";
/** Whether the form takes a power in place of a set point. */
let takesDrive = false;
/** How many commands have not been answered yet. */
let pending = 0;

/** @param {Status | null} status */
export function showCooling(status) {
  const cooler = status?.cooler;
  say("temperature", typeof cooler?.temperature === "number" ? degrees(cooler.temperature) : "–");
  const canCool = Boolean(status?.sensor.hasCooler || status?.sensor.takesOnlyDrive);
  const words = status && canCool && !status.linkError ? describe(status.cooler) : "";
  if (!pending) say("cooler", words);
  control("cool").disabled = status?.linkError !== null;
  control("cooler-off").disabled = !status || status.linkError !== null || !isOn(status.cooler);
  if (!status) return;
  takesDrive = status.sensor.takesOnlyDrive;
  byId("cooler-form").hidden = !canCool;
  say("set-point-label", takesDrive ? "Power" : "Set point");
  control("set-point").placeholder = takesDrive ? "%" : "°C";
  if (asked !== `${status.started} ${status.samples}` && !document.hidden) {
    asked = `${status.started} ${status.samples}`;
    // A failure leaves the old samples until the server has a new one.
    fetchSamples().catch(console.warn);
  }
  draw(status.cooler);
}

async function fetchSamples() {
  /** @type {Sample[]} */
  const byAge = await (await get("temperatures")).json();
  samples = byAge.map(([age, temperature, setPoint]) => [Date.now() - age, temperature, setPoint]);
}

/** @param {Cooler} cooler */
function isOn({ state, power }) {
  return state === "off" ? Boolean(power) : state !== "warming" && state !== "warm";
}

/** @param {Cooler} cooler */
function describe({ state, goal, setPoint, power }) {
  const percent = power === null ? "" : ` · power ${Math.round(100 * power)}%`;
  if (state === "off") return power ? `Fixed drive${percent}` : "Cooler off";
  if (state === "lost") return "Cooling lost";
  if (state === "warming") return `Warming up${percent}`;
  if (state === "warm") return "Warm, and safe to switch off";
  return `Set to ${degrees(goal ?? setPoint ?? Number.NaN)} · ${state}${percent}`;
}

/** @param {Cooler} cooler */
function draw({ temperature, setPoint }) {
  const now = Date.now();
  /** @type {Sample[]} */
  const all = [...samples, [now, temperature, setPoint]];
  const span = SPANS.find((it) => it * MINUTE >= now - (all[0]?.[0] ?? now)) ?? 60;
  const recent = all.filter(([time]) => now - time <= span * MINUTE);
  /** @type {(column: 1 | 2) => Point[]} */
  const points = (column) => recent.map((it) => [(it[0] - now) / MINUTE, it[column]]);
  const values = [...points(1), ...points(2)].flatMap(([, value]) => value ?? []);
  plot("temperature-plot", {
    x: [-span, 0],
    ...axis(values, 2),
    xLabels: [-span, -span / 2, 0].map((at) => [at, at ? `${-at} min ago` : "now"]),
    shapes: [
      ["line", points(1)],
      ["target", points(2)],
      ["dots", points(1).slice(-1)],
    ],
  });
}

/** @param {number} celsius */
function degrees(celsius) {
  return `${celsius.toFixed(1).replace("-", "−")}\u00a0°C`;
}

/** @param {Fields} fields */
async function command(fields) {
  showError("cooler-error", "");
  say("cooler", "Waiting for the camera…");
  pending += 1;
  await post("cooler", fields).catch((error) => showError("cooler-error", error));
  pending -= 1;
}

byId("cooler-form").onsubmit = (event) => {
  event.preventDefault();
  const typed = control("set-point").valueAsNumber;
  const wanted = takesDrive ? "the cooler's power, in %" : "the temperature to hold, in °C";
  if (Number.isNaN(typed)) showError("cooler-error", `Type ${wanted}.`);
  else command(takesDrive ? { on: true, percent: typed } : { on: true, celsius: typed });
};
onSecondPress(
  "cooler-off",
  () => "Really off?",
  () => command({ on: false }),
);
