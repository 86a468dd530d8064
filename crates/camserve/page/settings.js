// The settings of the next exposure. They are remembered for each camera.

/** @import { Fields, Sensor } from "./server.js" */
import { byId, control, recall, remember } from "./dom.js";
import { binnedSubframe, setSubframe } from "./subframe.js";

const KINDS = ["Light", "Dark", "Bias", "Flat"];
/** Of more binnings than this, only the square ones are offered. */
const MOST_BINNINGS = 6;
/** The times through which − and + step: 0.001, 0.002, 0.005, 0.01 and so on. */
const TIMES = [-3, -2, -1, 0, 1, 2, 3].flatMap((power) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
);

const form = /** @type {HTMLFormElement} */ (byId("exposure"));
/** @type {Sensor | null} The one that the choices were built for. */
let sensor = null;
let isHalfTyped = false;

/** Whether a field is half typed. A loop meanwhile keeps to its last settings. */
export function isTyping() {
  return isHalfTyped;
}

/** @param {Sensor} now */
export function offerSettings(now) {
  if (JSON.stringify(now) === JSON.stringify(sensor)) return;
  sensor = now;
  const last = new URLSearchParams(recall(storageKey(now)) ?? "");
  const { binnings, readoutModes } = now;
  const offered = binnings.filter(([x, y]) => x === y || binnings.length <= MOST_BINNINGS);
  offer(
    "kind",
    KINDS.map((kind) => [kind.toLowerCase(), kind]),
    last,
  );
  offer(
    "binning",
    offered.map(([x, y]) => [`${x}x${y}`, x === y ? `${x}` : `${x}×${y}`]),
    last,
  );
  offer(
    "mode",
    readoutModes.map((name, index) => [`${index}`, name]),
    last,
  );
  control("seconds").value = last.get("seconds") || control("seconds").value;
  byId("subframe-fields").hidden = !now.hasSubframes;
  byId("cover").hidden = now.hasShutter;
  setSubframe(last.get("subframe") ?? "");
  showKind();
}

/** @returns {Fields} */
export function settings() {
  const [kind, binning] = [chosen("kind"), chosen("binning")];
  const seconds = kind === "bias" ? 0 : control("seconds").valueAsNumber;
  if (Number.isNaN(seconds)) throw new Error("the exposure time must be a number of seconds");
  const [x = 1, y = 1] = binning.split("x").map(Number);
  const subframe = sensor?.hasSubframes && binnedSubframe([x, y], sensor);
  return { seconds, kind, binning, mode: chosen("mode"), ...(subframe ? { subframe } : {}) };
}

/** @param {(now: number) => number | undefined} next */
function step(next) {
  const [shortest, longest] = sensor?.exposures ?? [0, Infinity];
  const time = next(control("seconds").valueAsNumber || 0);
  if (time) control("seconds").value = `${Math.min(Math.max(time, shortest), longest)}`;
  store();
}

function showKind() {
  const kind = chosen("kind");
  for (const id of ["seconds", "shorter", "longer"]) control(id).disabled = kind === "bias";
  byId("cover").classList.toggle("unseen", !["dark", "bias"].includes(kind));
}

function store() {
  if (!sensor) return;
  const typed = { seconds: control("seconds").value, subframe: control("subframe").value };
  const choices = { kind: chosen("kind"), binning: chosen("binning"), mode: chosen("mode") };
  remember(storageKey(sensor), `${new URLSearchParams({ ...typed, ...choices })}`);
}

/** @param {Sensor} sensor */
function storageKey({ name, size }) {
  return `settings of ${name}, ${size.join(" x ")}`;
}

/**
 * Radio buttons, because a menu would open in the browser's own colours at night.
 * @param {string} name
 * @param {[string, string][]} choices Each has its value and its label.
 * @param {URLSearchParams} last
 */
function offer(name, choices, last) {
  const before = last.get(name);
  const labels = choices.map(([value, text], index) => {
    const [label, input] = [document.createElement("label"), document.createElement("input")];
    Object.assign(input, { type: "radio", name, value, checked: index === 0 || value === before });
    label.append(input, text);
    return label;
  });
  byId(name).replaceChildren(...labels);
  /** @type {HTMLElement} */ (byId(name).parentElement).hidden = choices.length < 2;
}

/** @param {string} name */
function chosen(name) {
  return `${new FormData(form).get(name) ?? ""}`;
}

form.addEventListener("input", () => {
  isHalfTyped = true;
  showKind();
  store();
});
for (const type of ["change", "focusout"]) {
  form.addEventListener(type, () => {
    isHalfTyped = false;
    store();
  });
}
byId("longer").onclick = () => step((now) => TIMES.find((time) => time > now));
byId("shorter").onclick = () => step((now) => TIMES.filter((time) => time < now).at(-1));
