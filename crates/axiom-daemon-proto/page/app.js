// The link to the bridge. The page knows no register: the bridge's module `camctl` tells it what
// there is to show, checks each value and reads it back.

import { byId, say } from "./dom.js";
import { buildFields, edited, showField, showRegisters } from "./fields.js";
import { buildRemote, isOnRemote, showOnRemote } from "./remote.js";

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
 * @typedef {{ command: "get" | "set", parameter: string, value1?: string }} Query
 * @typedef {{ status: string, message: string, value1: string, value2: string }} Reply
 */

const TICK_MS = 2000;
const COSTLY =
  "Reading all registers takes 128 requests. apertus's daemon falls silent after about 1,250, " +
  "until it is restarted. Read them?";

/** @type {WebSocket | undefined} */
let socket;
/** @type {Query[]} The first is on its way, and the others wait for its reply. */
let queue = [];
/** @type {Setting[]} */
let settings = [];
/** What the controls were built from. */
let layout = "";
/** Whether camctl's daemon gave the last answer. Any other has few requests to give. */
let isOurs = false;
/** Each connection to a silent daemon harms it, so only the user asks that one again. */
let isSilent = false;
let shouldPoll = true;
/** A refused change stays on show until the next one; a failed read, until a read works. */
const errors = { get: "", set: "" };
const allRegisters = /** @type {HTMLInputElement} */ (byId("all-registers"));

function connect() {
  const address = new URL(location.href);
  address.protocol = address.protocol.replace("http", "ws");
  address.hash = "";
  socket = new WebSocket(address);
  socket.onopen = () => (isSilent ? showSilence() : read(false));
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = () => {
    if (queue.some((query) => query.command === "set")) {
      errors.set = "The link broke during a change, which may or may not have been made.";
    }
    forget();
    showLink(false, "No link to the bridge; trying again");
    setTimeout(connect, TICK_MS);
  };
}

/** @param {Query} query */
function ask(query) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  // Of many quick changes to one setting, only the last matters.
  queue = queue.filter((other, place) => place === 0 || other.parameter !== query.parameter);
  if (queue.push(query) === 1) sendNext();
}

function sendNext() {
  if (queue[0]) socket?.send(JSON.stringify({ sender: "page", module: "camctl", ...queue[0] }));
}

/** @param {boolean} isByUser */
function read(isByUser) {
  if (allRegisters.checked && !isOurs) allRegisters.checked = isByUser && confirm(COSTLY);
  ask({ command: "get", parameter: allRegisters.checked ? "registers" : "state" });
}

/**
 * @param {string} name
 * @param {string} value
 */
function set(name, value) {
  ask({ command: "set", parameter: name, value1: value });
}

/** @param {Reply} reply */
function receive(reply) {
  const query = queue.shift();
  if (!query) return;
  const isDone = reply.status === "success";
  const subject = query.command === "set" ? `set ${query.parameter}` : "read the camera";
  errors[query.command] = isDone ? "" : `Could not ${subject}: ${reply.message}`;
  isSilent = !reply.value2 && reply.value1 === "silent";
  if (reply.value2) {
    /** @type {State} */
    const state = JSON.parse(reply.value2);
    isOurs = shouldPoll = state.daemon === "camctl";
    showSettings(state.settings);
    showRegisters(state.registers.filter(({ names }) => allRegisters.checked || names.length));
    showLink(!errors.get, errors.get ? "The daemon refuses" : `Connected (${state.daemon} daemon)`);
    sendNext();
  } else {
    shouldPoll = !isSilent;
    forget();
    if (isSilent) showSilence();
    else showLink(false, "No link to the daemon; trying again");
  }
}

function showSilence() {
  showLink(false, "The daemon is silent, so this page has stopped asking");
  say(byId("freshness"), "Restart the daemon or stop its other client, then press Read again.");
}

/**
 * @param {boolean} isUp
 * @param {string} words
 */
function showLink(isUp, words) {
  say(byId("link"), words);
  byId("link").classList.toggle("up", isUp);
  say(byId("error"), errors.get || errors.set);
  const time = new Date().toLocaleTimeString();
  const note =
    `As read at ${time}. This daemon falls silent after about 1,250 requests, so it is read ` +
    "only when you ask. A read takes about 25 of them, and a change up to 21.";
  say(byId("freshness"), isUp && !isOurs ? note : "");
}

/** Drops all that rests on a link that is gone. */
function forget() {
  queue = [];
  isOurs = false;
  show(settings.map((setting) => ({ ...setting, value: null, writable: false })));
  showRegisters([]);
}

/** @param {Setting[]} latest */
function showSettings(latest) {
  settings = latest;
  const wanted = JSON.stringify(settings.map((setting) => ({ ...setting, value: null })));
  if (wanted !== layout) {
    layout = wanted;
    const fields = settings.filter((setting) => !isOnRemote(setting));
    buildRemote(settings, set);
    buildFields(fields, set);
  }
  show(settings);
}

/** @param {Setting[]} shown */
function show(shown) {
  for (const setting of shown) {
    const isPending = queue.some((query) => query.parameter === setting.name);
    (isOnRemote(setting) ? showOnRemote : showField)(setting, isPending);
  }
}

byId("refresh").addEventListener("click", () => {
  edited.clear();
  errors.set = "";
  read(true);
});
allRegisters.addEventListener("change", () => {
  if (allRegisters.checked && !isOurs && !confirm(COSTLY)) allRegisters.checked = false;
  else ask({ command: "get", parameter: allRegisters.checked ? "registers" : "state" });
});
setInterval(() => {
  if (shouldPoll && !queue.length && !document.hidden) read(false);
}, TICK_MS);
connect();
