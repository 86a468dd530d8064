// Keeps the page in step with the camera. The page knows no register: the bridge's module `camctl`
// tells it what there is to show, checks each value and reads it back.

/** @import { Query, Reply } from "./link.js" */
import { byId, say } from "./dom.js";
import { buildFields, edited, showField, showRegisters } from "./fields.js";
import { ask, isOverdue, openLink, pending } from "./link.js";
import { dismissRefusals, showProblem, showRefusal } from "./notices.js";
import { buildRemote, clearTypedExposure, isOnlyOnRemote, showOnRemote } from "./remote.js";

/**
 * @typedef {object} Setting
 * @property {string} name
 * @property {string} meaning
 * @property {string | null} unit
 * @property {string | null} location Its bits, if it is a register field.
 * @property {[number, number] | null} range
 * @property {[string, string][]} choices Each with its meaning.
 * @property {boolean} writable
 * @property {string | null} value Null if it could not be read.
 *
 * @typedef {{ index: number, value: number, names: string[] }} Register
 * @typedef {{ daemon: string, settings: Setting[], registers: Register[] }} State
 */

/** In milliseconds. */
const POLL = 2000;
const COSTLY =
  "Reading all registers takes 128 requests. apertus's daemon falls silent after about 1,250, " +
  "until it is restarted. Read them?";
const FOR_GOOD =
  "apertus's daemon can set a bit but never clear one, so this change cannot be undone through " +
  "it, unless it was patched. Make it all the same?";
const WRONG_TOKEN =
  "The token is wrong, since the bridge has restarted with another. The right one is in the " +
  "bridge's token file, usually /etc/camctl-axiom.token. Reload this page to enter it.";
/** How the bridge's message begins for a change that it could not read back. */
const UNCERTAIN = "uncertain: ";

/** @type {Setting[]} */
let settings = [];
/** What the controls were built from. */
let layout = "";
/** Whether camctl's daemon gave the last answer. Any other has few requests to give. */
let isOurs = false;
/** Each connection to a silent daemon harms it, so only the user asks that one again. */
let isSilent = false;
let shouldPoll = true;
let lastAsked = 0;
/** The time at which all values were last read, if that is worth showing. */
let readAt = "";
/** How the link stood at the last answer. */
let link = { isUp: false, words: "Connecting…" };
const allRegisters = /** @type {HTMLInputElement} */ (byId("all-registers"));

/** @param {boolean} isByUser */
function read(isByUser) {
  if (allRegisters.checked && !isOurs) allRegisters.checked = isByUser && confirm(COSTLY);
  askForValues();
}

function askForValues() {
  lastAsked = performance.now();
  ask({ command: "get", parameter: allRegisters.checked ? "registers" : "state" });
}

/** @param {Query} query */
function change(query) {
  ask(query);
  show();
}

/**
 * @param {Query} query
 * @param {Reply} reply
 */
function receive(query, reply) {
  const isRead = query.command === "get";
  const isDone = reply.status === "success";
  isSilent = !reply.value2 && reply.value1 === "silent";
  if (reply.value2) {
    /** @type {State} */
    const state = JSON.parse(reply.value2);
    isOurs = shouldPoll = state.daemon === "camctl";
    take(state);
    if (isRead) {
      readAt = isDone && !isOurs ? new Date().toLocaleTimeString() : "";
      const words = isDone ? `Connected (${state.daemon} daemon)` : "The daemon refuses";
      setLink(isDone, words, isDone ? "" : `Could not read the camera: ${reply.message}`);
    }
  } else {
    shouldPoll = !isSilent;
    forget();
    showAbsence(reply);
  }
  if (!isRead) report(query, reply);
  show();
}

/** @param {Reply} reply */
function showAbsence({ value1, message }) {
  if (isSilent) return showSilence(message);
  const what = value1 === "paused" ? "The daemon does not answer" : "No link to the daemon";
  setLink(false, `${what}; trying again`, message.replace(UNCERTAIN, ""));
}

function showSilence(why = "") {
  const advice = "Restart the daemon or stop its other client, then press Read again.";
  const problem = why ? `${why.replace(UNCERTAIN, "")}. Then press Read again.` : advice;
  setLink(false, "The daemon is silent, so this page has stopped asking", problem);
}

/**
 * Says what has become of a change. A problem with the link is not repeated here, since this stays
 * on show after that has ended.
 * @param {Query} query
 * @param {Reply} reply
 */
function report(query, { status, message, value1, value2 }) {
  const name = query.parameter;
  if (status === "success") {
    if (!pending().some((other) => other.parameter === name)) edited.delete(name);
    if (name === "exposure") clearTypedExposure(query.value1);
    showRefusal(name, "");
  } else if (message.startsWith(UNCERTAIN)) {
    reportUnanswered(query, true);
  } else if (!value2) {
    reportUnanswered(query, false);
  } else if (value1 === "irreversible" && !query.isConfirmed) {
    if (confirm(`${name}: ${FOR_GOOD}`)) ask({ ...query, isConfirmed: true });
  } else {
    const isTypedTime =
      name === "exposure" && query.command === "set" && /^exposure\b[^=]/.test(message);
    const hint = isTypedTime ? ". Type a time such as 1/50, 20ms or 2s." : "";
    showRefusal(name, `Could not set ${name}: ${message.replace(`${name}: `, "")}${hint}`);
  }
}

/**
 * @param {Query} query
 * @param {boolean} wasSent
 */
function reportUnanswered({ parameter }, wasSent) {
  const words = wasSent
    ? `The link broke during the change of ${parameter}, which may or may not have been made.`
    : `${parameter} was not changed, since there was no link then.`;
  showRefusal(parameter, words);
}

/** @param {Query[]} unanswered */
async function loseBridge(unanswered) {
  for (const [place, query] of [...unanswered.entries()].reverse()) {
    if (query.command !== "get") reportUnanswered(query, place === 0);
  }
  forget();
  if (link.words !== "The token is wrong") setLink(false, "No link to the bridge; trying again");
  show();
  // A WebSocket does not tell why it was refused.
  const probe = fetch(location.href, { method: "HEAD", signal: AbortSignal.timeout(POLL) });
  const isRefused = (await probe.catch(() => null))?.status === 401;
  if (link.isUp) return;
  if (isRefused) setLink(false, "The token is wrong", WRONG_TOKEN);
  else setLink(false, "No link to the bridge; trying again");
  show();
}

/**
 * @param {boolean} isUp
 * @param {string} words
 * @param {string} problem
 */
function setLink(isUp, words, problem = "") {
  link = { isUp, words };
  showProblem(problem.replace(/^[a-z]+ /, (word) => word.charAt(0).toUpperCase() + word.slice(1)));
}

/** Drops all that rests on a link that is gone. */
function forget() {
  isOurs = false;
  readAt = "";
  settings = settings.map((setting) => ({ ...setting, value: null, writable: false }));
  showRegisters([]);
}

/** @param {State} state */
function take(state) {
  settings = state.settings;
  const wanted = JSON.stringify(settings.map((setting) => ({ ...setting, value: null })));
  if (wanted !== layout) {
    layout = wanted;
    buildRemote(settings, change);
    buildFields(
      settings.filter((setting) => !isOnlyOnRemote(setting)),
      change,
    );
  }
  showRegisters(state.registers.filter(({ names }) => allRegisters.checked || names.length));
}

function show() {
  const changes = pending().filter(({ command }) => command !== "get");
  const names = [...new Set(changes.map(({ parameter }) => parameter))];
  say(byId("link"), isOverdue() ? "Waiting for the daemon…" : link.words);
  byId("link").classList.toggle("up", link.isUp && !isOverdue());
  const age = readAt && `Last read in full at ${readAt}`;
  say(byId("freshness"), names.length ? `Setting ${names.join(", ")}…` : age);
  byId("budget").hidden = !readAt;
  showOnRemote(settings, names);
  for (const setting of settings) showField(setting, names.includes(setting.name));
}

byId("refresh").addEventListener("click", () => {
  edited.clear();
  dismissRefusals();
  read(true);
});
allRegisters.addEventListener("change", () => {
  if (allRegisters.checked && !isOurs && !confirm(COSTLY)) allRegisters.checked = false;
  else askForValues();
});
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !isSilent) read(false);
});
openLink({
  onOpen() {
    if (isSilent) showSilence();
    else read(false);
    show();
  },
  onReply: receive,
  onLoss: loseBridge,
  onBeat() {
    const isDue = performance.now() - lastAsked > 0.9 * POLL;
    if (shouldPoll && isDue && !pending().length && !document.hidden) read(false);
    show();
  },
});
