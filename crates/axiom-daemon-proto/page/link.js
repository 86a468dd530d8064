// The WebSocket to the bridge: one query at a time, and a heartbeat that finds a stalled network.

/**
 * @typedef {object} Query
 * @property {"get" | "set" | "step"} command
 * @property {string} parameter
 * @property {string} [value1]
 * @property {boolean} [isConfirmed] Whether the user wants it even if it cannot be undone.
 *
 * @typedef {Query & { given: number }} Queued With its time, by `performance.now`.
 *
 * @typedef {object} Reply
 * @property {string} command
 * @property {string} parameter
 * @property {string} status
 * @property {string} message
 * @property {string} value1
 * @property {string} value2
 *
 * @typedef {object} Listener
 * @property {() => void} onOpen
 * @property {(query: Query, reply: Reply) => void} onReply
 * @property {(unanswered: Query[]) => void} onLoss Only the first of these has been sent.
 * @property {() => void} onBeat
 */

/** In milliseconds, like the following. */
const BEAT = 1000;
/** A bridge that takes longer is taken to be out of reach, and drops a change that comes later. */
const PATIENCE = 3000;
const RETRY_PAUSE = 2000;

/** @type {Listener} */
let listener;
/** @type {WebSocket | null} */
let socket = null;
/** @type {Queued[]} The first is on its way, and the others wait for its reply. */
let queue = [];
/** @type {number | null} Since when the bridge owes a heartbeat. */
let waitingSince = null;
/** @type {number | null} How far the bridge's clock is at least ahead of this page's. */
let lead = null;
let lastBeat = 0;

/** @param {Listener} its */
export function openLink(its) {
  listener = its;
  setInterval(beat, BEAT);
  connect();
}

/** @param {Query} query */
export function ask(query) {
  if (lead === null) return;
  // Of many quick changes to one setting, only the last matters. Steps add up.
  const isReplaced = (/** @type {Query} */ other) =>
    query.command !== "step" && other.parameter === query.parameter;
  queue = queue.filter((other, place) => place === 0 || !isReplaced(other));
  if (queue.push({ ...query, given: performance.now() }) === 1) sendNext();
}

/** @returns {Query[]} */
export function pending() {
  return queue;
}

/** Whether the bridge is there, but the daemon keeps it waiting. */
export function isOverdue() {
  return queue.some(({ given }) => performance.now() - given > PATIENCE);
}

function connect() {
  const address = new URL(location.href);
  address.protocol = address.protocol.replace("http", "ws");
  address.hash = "";
  socket = new WebSocket(address);
  waitingSince = performance.now();
  socket.onopen = askForClock;
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = lose;
}

function beat() {
  const now = performance.now();
  // After a dialog or a sleep, the answer may only be waiting for its turn in this page.
  if (waitingSince !== null && now - lastBeat > 2 * BEAT) waitingSince = now - BEAT;
  lastBeat = now;
  if (!socket) return;
  if (waitingSince === null) askForClock();
  else if (now - waitingSince > PATIENCE - BEAT / 2) return lose();
  if (lead !== null) listener.onBeat();
}

function askForClock() {
  waitingSince = performance.now();
  send({ command: "get", parameter: "clock" });
}

function sendNext() {
  if (!queue[0] || lead === null) return;
  const { command, parameter, value1, isConfirmed, given } = queue[0];
  const conditions = { before: given + lead + PATIENCE, onlyReversible: !isConfirmed };
  send({ command, parameter, value1, value2: command === "get" ? "" : JSON.stringify(conditions) });
}

/** @param {object} fields */
function send(fields) {
  socket?.send(JSON.stringify({ sender: "page", module: "camctl", ...fields }));
}

/** @param {Reply} reply */
function receive(reply) {
  if (reply.command === "get" && reply.parameter === "clock") {
    const isFirst = lead === null;
    lead = Number(reply.value1) - performance.now();
    waitingSince = null;
    if (isFirst) listener.onOpen();
    return;
  }
  const query = queue.shift();
  if (!query) return;
  // A daemon that gave no state is not asked for more.
  const dropped = reply.value2 ? [] : queue.splice(0);
  sendNext();
  listener.onReply(query, reply);
  for (const other of dropped) {
    listener.onReply(other, { ...reply, status: "fail", message: "" });
  }
}

/** A stalled socket would take minutes to close, so nothing waits for that. */
function lose() {
  if (!socket) return;
  Object.assign(socket, { onopen: null, onmessage: null, onclose: null }).close();
  socket = null;
  lead = null;
  listener.onLoss(queue.splice(0));
  setTimeout(connect, RETRY_PAUSE);
}
