// The camera remote at the top: the shutter and the gains.

/** @import { Setting } from "./app.js" */
import { byId, element, say } from "./dom.js";

const GAINS = ["analog_gain", "digital_gain"];
/** Each is one second divided by this. */
const SHUTTER_SPEEDS = [25, 30, 50, 60, 100, 125, 250, 500, 1000, 2000];
const THIRD_OF_A_STOP = 2 ** (1 / 3);

/** What a step starts from, in seconds. It runs ahead of the camera, so quick steps add up. */
let seconds = Number.NaN;

/** @param {Setting} setting */
export function isOnRemote({ name }) {
  return name === "exposure" || GAINS.includes(name);
}

/**
 * @param {Setting[]} settings
 * @param {(name: string, value: string) => void} set
 */
export function buildRemote(settings, set) {
  /** @param {number} wanted */
  const expose = (wanted) => {
    seconds = wanted;
    set("exposure", `${wanted}`);
  };
  const presets = SHUTTER_SPEEDS.map((speed) => choice(`1/${speed}`, () => expose(1 / speed)));
  byId("choices-exposure").replaceChildren(...presets);
  byId("shorter").onclick = () => expose(seconds / THIRD_OF_A_STOP);
  byId("longer").onclick = () => expose(seconds * THIRD_OF_A_STOP);
  byId("exposure-form").onsubmit = (event) => {
    event.preventDefault();
    const input = /** @type {HTMLInputElement} */ (byId("setting-exposure"));
    set("exposure", input.value);
    input.value = "";
  };
  for (const { name, choices } of settings.filter(({ name }) => GAINS.includes(name))) {
    const buttons = choices.map(([gain]) => choice(gain, () => set(name, gain), "×"));
    byId(`choices-${name}`).replaceChildren(...buttons);
  }
}

/**
 * @param {Setting} setting
 * @param {boolean} isPending Whether a change of it is on its way.
 */
export function showOnRemote({ name, value, writable }, isPending) {
  /** @type {HTMLFieldSetElement} */ (byId(`remote-${name}`)).disabled = !writable || !value;
  let chosen = value;
  let words = value ?? "unknown";
  if (name === "exposure") {
    const read = Number(value ?? Number.NaN);
    if (!isPending) seconds = read;
    chosen = read > 0 ? shutterSpeed(read) : null;
    if (chosen) words = read < 1 ? `${chosen} s (${rounded(read * 1000)} ms)` : `${chosen} s`;
  } else if (!words.startsWith("unknown")) {
    words = `×${value}`;
  }
  say(byId(`value-${name}`), words);
  for (const button of byId(`choices-${name}`).querySelectorAll("button")) {
    button.ariaPressed = `${button.value === chosen}`;
  }
}

/**
 * @param {string} value
 * @param {() => void} onclick
 * @param {string} prefix
 */
function choice(value, onclick, prefix = "") {
  return element("button", { type: "button", value, onclick }, prefix + value);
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
