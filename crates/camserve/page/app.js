// Follows the server's status, and hands it to the parts of the page.

/** @import { Frame, Status } from "./server.js" */
import { showCooling } from "./cooling.js";
import { byId, control, say, sentence } from "./dom.js";
import { setUpExposing, showExposing } from "./exposing.js";
import { showFigures } from "./figures.js";
import { setUpGestures } from "./gestures.js";
import { get } from "./server.js";
import { offerSubframes } from "./subframe.js";
import { showPicture } from "./viewer.js";

/** In milliseconds. */
const STATUS_WAIT = 8000;
const RETRY_PAUSE = 1000;

/** @type {Status | null} */
let status = null;
/** The server's start and the number of the frame on the page. */
let shown = "";
/** @type {Promise<void> | null} */
let loading = null;
/** The server's start and the number of the last warning that the user has dismissed. */
let dismissed = { started: "", number: 0 };

async function follow() {
  for (;;) {
    let problem = null;
    try {
      status = await (await get("status", { mark: status?.mark ?? "" }, STATUS_WAIT)).json();
    } catch (error) {
      [status, problem] = [null, error];
    }
    show(problem);
    if (!status) await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE));
  }
}

/** @param {unknown} problem Why there is no status. */
function show(problem) {
  const link = status?.linkError ? "No link to the camera" : "Connected";
  say("link", status ? link : "No link to the server");
  byId("link").classList.toggle("connected", status?.linkError === null);
  say("link-error", sentence(problem ?? status?.linkError));
  const failure = status?.failure !== status?.linkError && status?.failure;
  say("failure", failure ? `The last exposure failed: ${failure}` : "");
  say("save-failure", status?.saveFailure ? `Frames are not saved: ${status.saveFailure}` : "");
  showExposing(status);
  showCooling(status);
  if (!status) return;
  say("name", status.sensor.name);
  document.title = status.sensor.name;
  byId("download").hidden = status.frame === null;
  showWarnings(status);
  // Nobody sees a hidden page, so the server is spared the work.
  if (!document.hidden) showLatest();
}

/** @param {Status} now */
function showWarnings({ started, warnings }) {
  const after = started === dismissed.started ? dismissed.number : 0;
  const texts = warnings.filter(([number]) => number > after).map(([, text]) => sentence(text));
  texts.reverse();
  byId("log").hidden = texts.length === 0;
  if (byId("warnings").textContent === texts.join("")) return;
  const item = (/** @type {string} */ textContent) =>
    Object.assign(document.createElement("li"), { textContent });
  byId("warnings").replaceChildren(...texts.map(item));
}

/** Loads one frame at a time, so a slow link skips frames and does not fall behind. */
function showLatest() {
  if (!loading && status?.frame && shown !== `${status.started} ${status.frame}`) {
    loading = load(status).finally(() => {
      loading = null;
    });
  }
  return loading;
}

/** @param {Status} now */
async function load({ started, sensor }) {
  try {
    /** @type {Frame} */
    const frame = await (await get("frame")).json();
    await showPicture(frame, sensor);
    showFigures(frame);
    offerSubframes(frame, sensor);
    byId("empty").hidden = true;
    control("frame-tools").disabled = false;
    shown = `${started} ${frame.number}`;
  } catch (error) {
    // The next status brings another try.
    console.warn(error);
  }
}

/** @param {boolean} isNight */
function setNight(isNight) {
  document.documentElement.classList.toggle("night", isNight);
  byId("night").ariaPressed = `${isNight}`;
}

byId("night").onclick = () => {
  setNight(byId("night").ariaPressed !== "true");
  localStorage.setItem("night", `${byId("night").ariaPressed}`);
};
byId("dismiss").onclick = () => {
  if (!status) return;
  dismissed = { started: status.started, number: status.warnings.at(-1)?.[0] ?? 0 };
  showWarnings(status);
};
setUpGestures();
setUpExposing(async () => {
  await loading;
  await showLatest();
});
follow();
// This is last, because it fails in a browser that forbids storage.
setNight(localStorage.getItem("night") === "true");
