// The exposure's settings, and Expose, Loop and Abort.

/** @import { Fields, Sensor, Status } from "./server.js" */
import { byId, control, onSecondPress, say, sentence } from "./dom.js";
import { post } from "./server.js";
import { binnedSubframe } from "./subframe.js";

const KINDS = ["Light", "Dark", "Bias", "Flat"];
/** Of more binnings than this, only the square ones are offered. */
const MOST_BINNINGS = 6;
/** The times through which − and + step: 0.001, 0.002, 0.005, 0.01 and so on. */
const TIMES = [-3, -2, -1, 0, 1, 2, 3].flatMap((power) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
);

const form = /** @type {HTMLFormElement} */ (byId("exposure"));
/** @type {Status | null} */
let status = null;
/** The sensor that the choices were built for, as JSON. */
let builtFor = "";
let isLooping = false;
/** Whether this page has an exposure on its way. */
let isBusy = false;
/** The request that began the last exposure. An abort must not overtake it. */
let beginning = Promise.resolve();
let onStatus = () => {};
/** Whether a field is half typed. A loop meanwhile keeps to its last settings. */
let isTyping = false;

/** @param {() => Promise<void>} showLatest Ends once the latest frame is on the page. */
export function setUpExposing(showLatest) {
  form.onsubmit = (event) => {
    event.preventDefault();
    run(showLatest);
  };
  form.oninput = () => {
    isTyping = true;
    refresh();
  };
  for (const type of ["change", "focusout"]) {
    form.addEventListener(type, () => {
      isTyping = false;
    });
  }
  byId("loop").onclick = () => {
    isLooping = !isLooping;
    if (isLooping) run(showLatest);
    refresh();
  };
  onSecondPress("abort", () => (isForeign() ? "Abort theirs?" : null), abort);
  byId("longer").onclick = () => step((now) => TIMES.find((time) => time > now));
  byId("shorter").onclick = () => step((now) => TIMES.filter((time) => time < now).at(-1));
}

/** @param {Status | null} now Null while the server does not answer. */
export function showExposing(now) {
  status = now;
  if (now && builtFor !== JSON.stringify(now.sensor)) build(now.sensor);
  onStatus();
  refresh();
}

/**
 * Takes one frame, or one after another while Loop is on. Each is shown before the next begins.
 * @param {() => Promise<void>} showLatest
 */
async function run(showLatest) {
  if (isBusy) return;
  isBusy = true;
  // A button loses the keyboard's focus while it is disabled.
  const hadFocus = document.activeElement === byId("expose");
  say("exposure-error", "");
  try {
    let asked = settings();
    let frame = await take(asked);
    while (frame && isLooping) {
      await showLatest();
      if (!isLooping) break;
      if (!isTyping) asked = settings();
      frame = await take({ ...asked, after: frame });
    }
  } catch (error) {
    const why = /** @type {Error} */ (error).message;
    say("exposure-error", isLooping ? `Loop has stopped: ${why}` : sentence(why));
  }
  isBusy = isLooping = false;
  refresh();
  if (hadFocus && document.activeElement === document.body) {
    byId("expose").focus({ preventScroll: true });
  }
}

/**
 * @param {Fields} fields
 * @returns {Promise<number | null>} The frame's number, unless it was aborted or failed.
 */
async function take(fields) {
  const begun = post("expose", fields).then((reply) => reply.json());
  beginning = begun.catch(() => {});
  refresh();
  /** @type {{ ticket: number, started: string }} */
  const { ticket, started } = await begun;
  for (;;) {
    if (status && status.started !== started) throw new Error("the server has restarted");
    if (status && status.own.ticket > ticket) throw new Error("another page is exposing");
    if (status?.own.ticket === ticket && !status.own.isRunning) return status.own.frame;
    await new Promise((resolve) => {
      onStatus = () => resolve(null);
    });
  }
}

async function abort() {
  isLooping = false;
  await beginning;
  await post("abort").catch((error) => say("exposure-error", sentence(error)));
}

/** @returns {Fields} */
function settings() {
  const [kind, binning] = [chosen("kind"), chosen("binning")];
  const seconds = kind === "bias" ? 0 : control("seconds").valueAsNumber;
  if (Number.isNaN(seconds)) throw new Error("the exposure time must be a number of seconds");
  const [x = 1, y = 1] = binning.split("x").map(Number);
  const subframe = status?.sensor.hasSubframes && binnedSubframe([x, y], status.sensor);
  return { seconds, kind, binning, mode: chosen("mode"), ...(subframe ? { subframe } : {}) };
}

/** @param {(now: number) => number | undefined} next */
function step(next) {
  const [shortest, longest] = status?.sensor.exposures ?? [0, Infinity];
  const time = next(control("seconds").valueAsNumber || 0);
  if (time) control("seconds").value = `${Math.min(Math.max(time, shortest), longest)}`;
}

function isForeign() {
  return Boolean(status?.running && !status.own.isRunning);
}

function refresh() {
  const running = status?.running;
  const canBegin = status?.linkError === null && !running && !isBusy;
  control("expose").disabled = !canBegin;
  control("loop").disabled = !canBegin && !isBusy;
  control("abort").disabled = !running && !isBusy;
  byId("loop").ariaPressed = `${isLooping}`;
  const kind = chosen("kind");
  for (const id of ["seconds", "shorter", "longer"]) control(id).disabled = kind === "bias";
  byId("cover").hidden = status?.sensor.hasShutter !== false || !["dark", "bias"].includes(kind);
  /** @type {HTMLProgressElement} */ (byId("progress")).value = running?.progress ?? 0;
  let words = running?.phase ?? (isBusy ? "Working" : "Ready");
  if (!running && status?.linkError !== null) words = "Waiting for the link";
  if (running?.phase === "Exposing") words += `, ${Math.ceil(running.remaining)} s left`;
  say("phase", isForeign() ? `Another program: ${words.toLowerCase()}` : words);
}

/** @param {Sensor} sensor */
function build(sensor) {
  builtFor = JSON.stringify(sensor);
  const { binnings, readoutModes } = sensor;
  const offered = binnings.filter(([x, y]) => x === y || binnings.length <= MOST_BINNINGS);
  offer(
    "kind",
    KINDS.map((kind) => [kind.toLowerCase(), kind]),
  );
  offer(
    "binning",
    offered.map(([x, y]) => [`${x}x${y}`, x === y ? `${x}` : `${x}×${y}`]),
  );
  offer(
    "mode",
    readoutModes.map((name, index) => [`${index}`, name]),
  );
  byId("subframe-fields").hidden = !sensor.hasSubframes;
}

/**
 * Radio buttons, because a menu would open in the browser's own colours at night.
 * @param {string} name
 * @param {[string, string][]} choices Each has its value and its label.
 */
function offer(name, choices) {
  const before = chosen(name);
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
