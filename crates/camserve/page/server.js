// What the server tells, and how it is asked.

/**
 * @typedef {[number, number]} Pair
 *
 * @typedef {object} Sensor
 * @property {string} name
 * @property {Pair} size
 * @property {Pair | null} pixelSize
 * @property {Pair[]} binnings
 * @property {string[]} readoutModes
 * @property {Pair} exposures The shortest and the longest.
 * @property {boolean} hasShutter
 * @property {boolean} hasSubframes
 * @property {boolean} hasCooler Whether it holds a set point.
 * @property {boolean} takesOnlyDrive Whether its cooler is run at a fixed power instead.
 *
 * @typedef {object} Cooler
 * @property {number | null} temperature
 * @property {number | null} setPoint
 * @property {number | null} power From 0 to 1.
 * @property {"off" | "cooling" | "settled" | "drifted" | "lost" | "warming" | "warm"} state
 * @property {number | null} goal Where a ramp ends.
 * @property {string | null} fault
 *
 * @typedef {object} Own The last exposure of any page.
 * @property {number} ticket
 * @property {boolean} isRunning
 * @property {boolean} isLooping Whether another is to follow it.
 * @property {boolean} isAborted
 * @property {number | null} frame
 *
 * @typedef {object} Status
 * @property {string} started When the server started. All numbers count from then.
 * @property {number} clock The milliseconds since then.
 * @property {string} mark
 * @property {Sensor} sensor
 * @property {{ phase: string, progress: number, remaining: number } | null} running
 * @property {Own} own
 * @property {number | null} frame
 * @property {string | null} linkError
 * @property {string | null} failure
 * @property {string | null} saveFailure
 * @property {[number, string][]} warnings
 * @property {Cooler} cooler
 * @property {number} samples How many temperatures have been noted.
 *
 * @typedef {object} Statistics
 * @property {number} min
 * @property {number} max
 * @property {number} mean
 * @property {number} median
 * @property {number} saturated
 * @property {number} binWidth
 * @property {number[]} bins From the lowest count.
 *
 * @typedef {object} Frame Its lengths are in its own pixels, except that star widths are unbinned.
 * @property {number} number
 * @property {string} camera
 * @property {Pair} size
 * @property {Pair} origin
 * @property {Pair} binning
 * @property {string} kind
 * @property {number | null} seconds
 * @property {string | null} started
 * @property {number} step How far it is reduced to fit one tile.
 * @property {number} tileSide
 * @property {Pair} stretch The counts that are black and white.
 * @property {Statistics} statistics
 * @property {{ x: number, y: number, width: number, peak: number, isSaturated: boolean } | null} star
 * @property {[number, number | null][]} widths The last frames' numbers, with this star's width.
 *
 * @typedef {Record<string, string | number | boolean>} Fields
 */

/** In milliseconds. A very large frame on a small computer takes a good part of it. */
const LONGEST_WAIT = 60_000;
const LONGEST_TRANSFER = 20 * LONGEST_WAIT;
/** A status comes several times a second, so this is silence. */
const STATUS_WAIT = 4000;

/** The server that gave the last status, and how far its clock is at least ahead of this page's. */
let server = { started: "", lead: 0 };

/**
 * @param {string} mark That of the last one, to wait a moment for a change.
 * @returns {Promise<Status>}
 */
export async function getStatus(mark) {
  const signal = AbortSignal.timeout(STATUS_WAIT);
  const unanswered = "The server does not answer. Is it still running?";
  const reply = await ask(`page/status?${encoded({ mark })}`, { signal }, unanswered);
  /** @type {Status} */
  const status = await reply.json();
  server = { started: status.started, lead: status.clock - performance.now() };
  return status;
}

/**
 * @param {string} name
 * @param {Fields} fields
 */
export function get(name, fields = {}) {
  const path = `page/${name}?${encoded({ ...fields, started: server.started })}`;
  return ask(path, { signal: AbortSignal.timeout(LONGEST_WAIT) }, "the server did not answer");
}

/**
 * The server refuses a command that comes long after it was given.
 * @param {string} name
 * @param {Fields} fields
 * @param {number} given When, by `performance.now`.
 */
export function post(name, fields = {}, given = performance.now()) {
  const sent = Math.max(Math.floor(given + server.lead), 0);
  const body = encoded({ ...fields, started: server.started, sent });
  const options = {
    method: "POST",
    body,
    keepalive: true,
    signal: AbortSignal.timeout(LONGEST_WAIT),
  };
  const unanswered = "the server did not answer, so the command may or may not have arrived";
  return ask(`page/${name}`, options, unanswered);
}

/**
 * A whole file, under the name that the server gives it.
 * @param {string} address
 */
export async function getFile(address) {
  const options = { signal: AbortSignal.timeout(LONGEST_TRANSFER) };
  const reply = await ask(address, options, "the server did not answer");
  const contents = await reply.blob().catch(() => null);
  if (!contents) throw new Error("the transfer broke off, perhaps for newer frames");
  const name = reply.headers.get("Content-Disposition")?.match(/filename="(.*)"/)?.[1];
  return new File([contents], name ?? "frame.fits", { type: contents.type });
}

/**
 * @param {string} path
 * @param {RequestInit} options
 * @param {string} unanswered What to say if no reply comes.
 */
async function ask(path, options, unanswered) {
  const reply = await fetch(path, options).catch(() => null);
  if (!reply) throw new Error(unanswered);
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}

/** @param {Fields} fields */
function encoded(fields) {
  return new URLSearchParams(Object.entries(fields).map(([name, value]) => [name, `${value}`]));
}
