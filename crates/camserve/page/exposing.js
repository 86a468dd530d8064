// Expose, Loop and Abort.

/** @import { Fields, Status } from "./server.js" */
import { byId, control, onSecondPress, say } from "./dom.js";
import { showError } from "./notices.js";
import { post } from "./server.js";
import { isTyping, settings } from "./settings.js";

/** @type {Status | null} */
let status = null;
let isLooping = false;
/** Whether this page has an exposure on its way. */
let isBusy = false;
/** Whether Abort was pressed on this page since that began. */
let hasAborted = false;
/** @type {Promise<number | null>} The ticket of its last exposure. No command may overtake that. */
let beginning = Promise.resolve(null);
let onStatus = () => {};

/** @param {() => Promise<void>} showLatest Ends once the latest frame is on the page. */
export function setUpExposing(showLatest) {
  byId("exposure").onsubmit = (event) => {
    event.preventDefault();
    run(showLatest);
  };
  byId("loop").onclick = () => {
    isLooping = !isLooping;
    if (isBusy) announceLoop();
    else run(showLatest);
    refresh();
  };
  onSecondPress("abort", () => (otherUser() ? "Abort theirs?" : null), abort);
  addEventListener("pagehide", () => {
    if (!isLooping) return;
    isLooping = false;
    announceLoop();
  });
}

/** @param {Status | null} now Null while the server does not answer. */
export function showExposing(now) {
  status = now;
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
  hasAborted = false;
  // A button loses the keyboard's focus while it is disabled.
  const hadFocus = document.activeElement === byId("expose");
  showError("exposure-error", "");
  try {
    let asked = settings();
    let frame = await take(asked);
    while (frame && isLooping) {
      await showLatest();
      if (!isLooping) break;
      if (!isTyping()) asked = settings();
      frame = await take({ ...asked, after: frame });
    }
    if (isLooping && !hasAborted) throw new Error("the exposure failed");
  } catch (error) {
    const why = /** @type {Error} */ (error).message;
    showError("exposure-error", isLooping ? `Loop has stopped: ${why}` : why);
  }
  isBusy = false;
  if (isLooping) {
    isLooping = false;
    announceLoop();
  }
  refresh();
  if (hadFocus && document.activeElement === document.body) {
    byId("expose").focus({ preventScroll: true });
  }
}

/**
 * @param {Fields} fields
 * @returns {Promise<number | null>} The frame's number, unless this page aborted it or it failed.
 */
async function take(fields) {
  const begun = post("expose", { ...fields, loop: isLooping }).then((reply) => reply.json());
  const before = beginning;
  beginning = begun.then(
    (reply) => reply.ticket,
    () => before,
  );
  refresh();
  /** @type {{ ticket: number, started: string }} */
  const { ticket, started } = await begun;
  for (;;) {
    if (status && status.started !== started) throw new Error("the server has restarted");
    if (status && status.own.ticket > ticket) throw new Error("another page is exposing");
    if (status?.own.ticket === ticket && !status.own.isRunning) {
      const { frame, isAborted } = status.own;
      if (frame || !isAborted || hasAborted) return frame;
      throw new Error("the exposure was aborted by another page or program");
    }
    await new Promise((resolve) => {
      onStatus = () => resolve(null);
    });
  }
}

/** Lets the other pages know whether more frames will follow. Nothing else depends on that. */
async function announceLoop() {
  const ticket = await beginning;
  if (ticket) post("loop", { ticket, on: isLooping }).catch(console.warn);
}

/** @param {boolean} isTheirs Whether the user has agreed to abort another's exposure. */
async function abort(isTheirs) {
  const pressed = performance.now();
  isLooping = false;
  hasAborted = true;
  const ticket = (await beginning) ?? 0;
  const aborted = post("abort", isTheirs ? {} : { ticket }, pressed);
  await aborted.catch((error) => showError("exposure-error", error));
}

/** Who has the camera, if that is not this page. */
function otherUser() {
  if (!status) return null;
  const { running, own } = status;
  if (running && !own.isRunning) return "Another program";
  if (isBusy) return null;
  if (own.isLooping) return "Another page's Loop";
  return own.isRunning ? "Another page" : null;
}

function refresh() {
  const [running, other] = [status?.running, otherUser()];
  const canBegin = status?.linkError === null && !other && !isBusy;
  control("expose").disabled = !canBegin;
  control("loop").disabled = !canBegin && !isBusy;
  control("abort").disabled = !other && !isBusy;
  byId("loop").ariaPressed = `${isLooping}`;
  /** @type {HTMLProgressElement} */ (byId("progress")).value = running?.progress ?? 0;
  let words = running?.phase ?? (isBusy || other ? "Working" : "Ready");
  if (!running && status?.linkError !== null) words = "Waiting for the link";
  if (running?.phase === "Exposing") words += `, ${Math.ceil(running.remaining)} s left`;
  say("phase", other ? `${other}: ${words.toLowerCase()}` : words);
}
