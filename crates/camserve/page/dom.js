// Small helpers for the document. Text is always set as text, never as markup.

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
 * @param {() => void} act
 */
export function onSecondPress(id, question, act) {
  const label = byId(id).textContent;
  let timer = 0;
  const reset = () => {
    clearTimeout(timer);
    say(id, label);
  };
  byId(id).onclick = () => {
    const asked = byId(id).textContent === label && question();
    reset();
    if (!asked) return act();
    say(id, asked);
    timer = setTimeout(reset, 5000);
  };
}
