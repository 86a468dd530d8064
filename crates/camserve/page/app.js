// Follows the server's status, and hands it to the parts of the page.

/** @import { Frame, Status } from "./server.js" */
import "./night.js";
import { showCooling } from "./cooling.js";
import { byId, control, say } from "./dom.js";
import { setUpExposing, showExposing } from "./exposing.js";
import { clearFigures, showFigures } from "./figures.js";
import { setUpGestures } from "./gestures.js";
import { showError, showNotices } from "./notices.js";
import { get, getFile, getStatus } from "./server.js";
import { offerSettings } from "./settings.js";
import { offerSubframes, withdrawSubframes } from "./subframe.js";
import { clearPicture, showPicture } from "./viewer.js";

/** In milliseconds. */
const RETRY_PAUSE = 1000;
/** The browser has so long to write a file to its disk. */
const FILE_LIFE = 60_000;

const download = /** @type {HTMLAnchorElement} */ (byId("download"));
/** @type {Status | null} */
let status = null;
/** @type {{ started: string, number: number } | null} The frame on the page, and its server. */
let shown = null;
/** @type {Promise<void> | null} */
let loading = null;
/** @type {Promise<void> | null} */
let saving = null;

async function follow() {
  for (;;) {
    let problem = null;
    try {
      status = await getStatus(status?.mark ?? "");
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
  showNotices(status, problem);
  showExposing(status);
  showCooling(status);
  if (!status) return;
  if (shown && shown.started !== status.started) clearFrame();
  say("name", status.sensor.name);
  document.title = status.sensor.name;
  offerSettings(status.sensor);
  // Nobody sees a hidden page, so the server is spared the work.
  if (!document.hidden) showLatest();
}

/** Loads one frame at a time, so a slow link skips frames and does not fall behind. */
function showLatest() {
  if (!loading && status?.frame && shown?.number !== status.frame) {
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
    showFigures(frame, sensor);
    offerSubframes(frame, sensor);
    shown = { started, number: frame.number };
    download.href = `frame.fits?${new URLSearchParams({ started, frame: `${frame.number}` })}`;
    offerFrameTools(true);
  } catch (error) {
    // The next status brings another try.
    console.warn(error);
  }
}

/** A server that has restarted may have another camera. */
function clearFrame() {
  shown = null;
  clearPicture();
  clearFigures();
  withdrawSubframes();
  offerFrameTools(false);
}

/** @param {boolean} hasFrame */
function offerFrameTools(hasFrame) {
  byId("empty").hidden = hasFrame;
  control("frame-tools").disabled = !hasFrame;
  download.classList.toggle("unseen", !hasFrame);
}

/** The page fetches the file itself, since a browser would not say why a download has failed. */
async function save() {
  const number = shown?.number;
  showError("frame-error", "");
  download.ariaBusy = "true";
  try {
    const file = await getFile(download.href);
    const href = URL.createObjectURL(file);
    Object.assign(document.createElement("a"), { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), FILE_LIFE);
  } catch (error) {
    const why = /** @type {Error} */ (error).message;
    showError("frame-error", `Frame ${number} was not saved: ${why}`);
  }
  download.ariaBusy = "false";
  saving = null;
}

download.onclick = (event) => {
  event.preventDefault();
  saving ??= save();
};
setUpGestures();
setUpExposing(async () => {
  await loading;
  await showLatest();
  // A loop waits for this, since the server needs a large frame's memory for the next.
  await saving;
});
follow();
