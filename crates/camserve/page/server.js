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
 * @typedef {object} Status
 * @property {string} started When the server started. All numbers count from then.
 * @property {string} mark
 * @property {Sensor} sensor
 * @property {{ phase: string, progress: number, remaining: number } | null} running
 * @property {{ ticket: number, isRunning: boolean, frame: number | null }} own A page's last exposure.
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
 * @property {[number, number | null][]} widths The last frames' numbers, with their stars' widths.
 *
 * @typedef {Record<string, string | number | boolean>} Fields
 */

/** In milliseconds. A very large frame on a small computer takes a good part of it. */
const LONGEST_WAIT = 60_000;

/**
 * @param {string} name
 * @param {Fields} fields
 * @param {number} wait In milliseconds.
 */
export function get(name, fields = {}, wait = LONGEST_WAIT) {
  return ask(`${name}?${encoded(fields)}`, { signal: AbortSignal.timeout(wait) });
}

/**
 * @param {string} name
 * @param {Fields} fields
 */
export function post(name, fields = {}) {
  const signal = AbortSignal.timeout(LONGEST_WAIT);
  return ask(name, { method: "POST", body: encoded(fields), signal });
}

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function ask(path, options) {
  const reply = await fetch(`page/${path}`, options).catch(() => null);
  if (!reply) throw new Error("The server does not answer. Is it still running?");
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}

/** @param {Fields} fields */
function encoded(fields) {
  return new URLSearchParams(Object.entries(fields).map(([name, value]) => [name, `${value}`]));
}
