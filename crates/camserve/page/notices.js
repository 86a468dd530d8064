// What has gone wrong. It all lies over the page, so that it is in sight and moves no control.

/** @import { Status } from "./server.js" */
import { byId, DOUBLE_PRESS, say, sentence } from "./dom.js";

/** These are about a command, and stay until the next of its kind or until they are dismissed. */
const ERRORS = /** @type {const} */ (["exposure-error", "cooler-error", "frame-error"]);

/** @type {Status | null} */
let status = null;
/** The server's start and the number of the last warning that the user has dismissed. */
let dismissed = { started: "", number: 0 };
/** When the last error appeared, perhaps under a finger. */
let appeared = 0;

/**
 * @param {(typeof ERRORS)[number]} id
 * @param {unknown} message A text or an error. An empty one takes the last away.
 */
export function showError(id, message) {
  if (message) appeared = performance.now();
  say(id, sentence(message));
  offerDismiss();
}

/**
 * @param {Status | null} now
 * @param {unknown} problem Why there is no status.
 */
export function showNotices(now, problem) {
  say("link-error", sentence(problem ?? now?.linkError));
  const failure = now?.failure !== now?.linkError && now?.failure;
  say("failure", failure ? `The last exposure failed: ${failure}` : "");
  say("save-failure", now?.saveFailure ? `Frames are not saved: ${now.saveFailure}` : "");
  say("cooler-fault", sentence(now?.cooler.fault));
  status = now ?? status;
  showWarnings();
}

function showWarnings() {
  if (!status) return;
  const after = status.started === dismissed.started ? dismissed.number : 0;
  const fresh = status.warnings.filter(([number]) => number > after);
  const texts = fresh.map(([, text]) => sentence(text)).reverse();
  byId("log").hidden = texts.length === 0;
  offerDismiss();
  if (byId("warnings").textContent === texts.join("")) return;
  const item = (/** @type {string} */ textContent) =>
    Object.assign(document.createElement("li"), { textContent });
  byId("warnings").replaceChildren(...texts.map(item));
}

function offerDismiss() {
  byId("dismiss").hidden = byId("log").hidden && !ERRORS.some((id) => byId(id).textContent);
}

function dismiss() {
  if (status) dismissed = { started: status.started, number: status.warnings.at(-1)?.[0] ?? 0 };
  for (const id of ERRORS) showError(id, "");
  showWarnings();
}

// Half of a double tap must neither dismiss what it has not seen, nor land on what lies below.
byId("dismiss").onclick = () => {
  const seenUntil = performance.now() - DOUBLE_PRESS;
  setTimeout(() => appeared < seenUntil && dismiss(), DOUBLE_PRESS);
};
