// The camera remote at the top: the shutter, the gains and the flipping.

/** @import { Setting } from "./app.js" */
/** @import { Query } from "./link.js" */
import { byId, element, say } from "./dom.js";

const GAINS = ["analog_gain", "digital_gain"];
const FLIPPING = "Image_flipping";
/** Each is one second divided by this. */
const SHUTTER_SPEEDS = [25, 30, 50, 60, 100, 125, 250, 500, 1000, 2000];
/** The fields that override the remote unless they are 0, and what to say then. */
const OVERRIDES = new Map([
  ["Test_pattern", "Test pattern is on"],
  ["Exp_ext", "External exposure is on"],
]);

const typedExposure = /** @type {HTMLInputElement} */ (byId("setting-exposure"));

/** @param {Setting} setting */
export function isOnlyOnRemote({ name }) {
  return name === "exposure" || GAINS.includes(name);
}

/**
 * @param {Setting[]} settings
 * @param {(query: Query) => void} change
 */
export function buildRemote(settings, change) {
  /** @type {(parameter: string, value1: string) => void} */
  const set = (parameter, value1) => change({ command: "set", parameter, value1 });
  const speeds = SHUTTER_SPEEDS.map((speed) => `1/${speed}`);
  const presets = speeds.map((speed) => choice(speed, speed, () => set("exposure", speed)));
  byId("choices-exposure").replaceChildren(...presets);
  // The bridge takes a step from the camera's value, since the one shown here may be out of date.
  byId("shorter").onclick = () => change({ command: "step", parameter: "exposure", value1: "-1" });
  byId("longer").onclick = () => change({ command: "step", parameter: "exposure", value1: "1" });
  byId("exposure-form").onsubmit = (event) => {
    event.preventDefault();
    set("exposure", typedExposure.value);
  };
  for (const { name, choices } of settings) {
    if (name !== FLIPPING && !GAINS.includes(name)) continue;
    const buttons = choices.map(([value, meaning]) =>
      choice(value, name === FLIPPING ? meaning : `×${value}`, () => set(name, value)),
    );
    byId(`choices-${name}`).replaceChildren(...buttons);
  }
}

/** @param {string | undefined} taken What the camera has taken. Anything else stays in the box. */
export function clearTypedExposure(taken) {
  if (typedExposure.value === taken) typedExposure.value = "";
}

/**
 * @param {Setting[]} settings
 * @param {string[]} pending The names of those that are being changed.
 */
export function showOnRemote(settings, pending) {
  for (const setting of settings) {
    if (isOnlyOnRemote(setting) || setting.name === FLIPPING) {
      showGroup(setting, pending.includes(setting.name));
    }
  }
  const active = settings.filter(({ value }) => value !== null && value !== "0");
  say(byId("overrides"), active.flatMap(({ name }) => OVERRIDES.get(name) ?? []).join(" · "));
}

/**
 * @param {Setting} setting
 * @param {boolean} isPending
 */
function showGroup({ name, value, writable, choices }, isPending) {
  const group = /** @type {HTMLFieldSetElement} */ (byId(`remote-${name}`));
  group.disabled = !writable || !value;
  group.ariaBusy = `${isPending}`;
  let chosen = value;
  let words = value ?? "unknown";
  if (name === "exposure") {
    const read = Number(value ?? Number.NaN);
    chosen = read > 0 ? shutterSpeed(read) : null;
    if (chosen) words = read < 1 ? `${chosen} s (${rounded(read * 1000)} ms)` : `${chosen} s`;
  } else if (name === FLIPPING) {
    words = choices.find(([number]) => number === value)?.[1] ?? words;
  } else if (!words.startsWith("unknown")) {
    words = `×${value}`;
  }
  say(/** @type {HTMLElement} */ (group.querySelector("output")), words);
  for (const button of byId(`choices-${name}`).querySelectorAll("button")) {
    button.ariaPressed = `${button.value === chosen}`;
  }
}

/**
 * @param {string} value
 * @param {string} label
 * @param {() => void} onclick
 */
function choice(value, label, onclick) {
  return element("button", { type: "button", value, onclick }, label);
}

/**
 * A time as a camera shows it. The sensor counts in whole lines, so it only comes near a preset.
 * @param {number} time In seconds.
 */
function shutterSpeed(time) {
  if (time > 0.105) return `${rounded(time)}`;
  const preset = SHUTTER_SPEEDS.find((speed) => Math.abs(speed * time - 1) < 0.015);
  return `1/${preset ?? rounded(Math.round(1 / time))}`;
}

/** @param {number} number */
function rounded(number) {
  return Number(number.toPrecision(3));
}
