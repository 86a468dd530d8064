// Small helpers for the document. Text is always set as text, never as markup.

/** In milliseconds. Two presses within this time are one slip of the finger. */
export const DOUBLE_PRESS = 500;

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * An input, a button or a fieldset.
 * @param {string} id
 */
export function control(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * Leaves the same text alone, or a screen reader would repeat it.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/**
 * The server's messages come in lower case, to follow a program's name.
 * @param {unknown} message A text or an error.
 */
export function sentence(message) {
  const text = message instanceof Error ? message.message : `${message ?? ""}`;
  return text.replace(/^[a-z]+ /, (word) => word.charAt(0).toUpperCase() + word.slice(1));
}

/**
 * Makes a button ask before it acts. A dialog would ask in white, and dazzle at night.
 * @param {string} id
 * @param {() => string | null} question What it then says, or null if it need not ask.
 * @param {(wasAsked: boolean) => void} act
 */
export function onSecondPress(id, question, act) {
  const label = byId(id).textContent;
  let timer = 0;
  let lastPress = -Infinity;
  const reset = () => {
    clearTimeout(timer);
    say(id, label);
  };
  byId(id).onclick = (event) => {
    const isAsking = byId(id).textContent !== label;
    const isSlip = isAsking && event.timeStamp - lastPress < DOUBLE_PRESS;
    lastPress = event.timeStamp;
    if (isSlip) return;
    const asked = !isAsking && question();
    reset();
    if (!asked) return act(isAsking);
    say(id, asked);
    timer = setTimeout(reset, 5000);
  };
}

/**
 * @param {string} key
 * @param {string} value
 */
export function remember(key, value) {
  try {
    localStorage.setItem(key, value);
  } catch {
    // The page works without it, in a browser that forbids storage.
  }
}

/** @param {string} key */
export function recall(key) {
  try {
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}
