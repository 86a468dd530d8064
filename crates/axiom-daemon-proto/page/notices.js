// What has gone wrong. It lies over the page, so that it is in sight and moves no control.

import { byId, element } from "./dom.js";

/** In milliseconds. Two presses within this time are one slip of the finger. */
const DOUBLE_PRESS = 500;

/** What is wrong with the link, for as long as that lasts. */
let problem = "";
/** @type {Map<string, string>} Each stays until that setting is changed, or it is dismissed. */
const refusals = new Map();
/** When the last one appeared, perhaps under a finger. */
let appeared = 0;

/** @param {string} text An empty one takes the last away. */
export function showProblem(text) {
  problem = text;
  draw();
}

/**
 * @param {string} name The setting.
 * @param {string} text An empty one takes its last away.
 */
export function showRefusal(name, text) {
  refusals.delete(name);
  if (text) {
    refusals.set(name, text);
    appeared = performance.now();
  }
  draw();
}

export function dismissRefusals() {
  refusals.clear();
  draw();
}

function draw() {
  const texts = [problem, ...[...refusals.values()].reverse()]
    .filter(Boolean)
    .map(withRoundNumbers);
  byId("notices").hidden = texts.length === 0;
  byId("dismiss").hidden = refusals.size === 0;
  // A screen reader would repeat a text that is set again.
  if (byId("error").textContent === texts.join("")) return;
  byId("error").replaceChildren(...texts.map((text) => element("p", {}, text)));
}

/** @param {string} text */
function withRoundNumbers(text) {
  return text.replace(/\d+\.\d{5,}/g, (long) => `${Number(Number(long).toPrecision(3))}`);
}

// Half of a double tap must neither dismiss what it has not seen, nor land on what lies below.
byId("dismiss").onclick = () => {
  const seenUntil = performance.now() - DOUBLE_PRESS;
  setTimeout(() => appeared < seenUntil && dismissRefusals(), DOUBLE_PRESS);
};
