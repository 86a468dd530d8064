// The page knows no register. The bridge's module `camctl` tells it what there is to show, checks
// each value and reads it back. All text from there is set as text, never as markup.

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
 * @typedef {{ status: string, message: string, value2: string }} Reply
 * @typedef {{ input: HTMLInputElement | HTMLSelectElement, output: HTMLOutputElement }} Control
 */

const TICK_MS = 2000;

/** @type {WebSocket | undefined} */
let socket;
/** @type {Query[]} The first is on its way, and the others wait for its reply. */
let queue = [];
/** @type {Map<string, Control>} */
const controls = new Map();
/** @type {Set<string>} Settings with a value that is typed but not yet sent. */
const edited = new Set();
/** What the controls were built from. */
let layout = "";
/** apertus's daemon has few requests to give, so it is not polled while all is well. */
let shouldPoll = true;
/** A refused change stays on show until the next one; a failed read, until a read works. */
const errors = { get: "", set: "" };

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

const allRegisters = /** @type {HTMLInputElement} */ (byId("all-registers"));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[NoInfer<Tag>]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Leaves the same text alone, or a screen reader would repeat it.
 * @param {HTMLElement} target
 * @param {string} text
 */
function say(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function connect() {
  const address = new URL(location.href);
  address.protocol = address.protocol.replace("http", "ws");
  address.hash = "";
  socket = new WebSocket(address);
  socket.onopen = read;
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = () => {
    if (queue.some((query) => query.command === "set")) {
      errors.set = "The link broke during a change, which may or may not have been made.";
    }
    queue = [];
    showLink(false, "No link to the bridge; trying again");
    forgetValues();
    setTimeout(connect, TICK_MS);
  };
}

/** @param {Query} query */
function ask(query) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  // Arrow keys pass through many choices, and only the last one matters.
  queue = queue.filter((other, place) => place === 0 || other.parameter !== query.parameter);
  if (queue.push(query) === 1) sendNext();
}

function sendNext() {
  if (queue[0]) socket?.send(JSON.stringify({ sender: "page", module: "camctl", ...queue[0] }));
}

function read() {
  ask({ command: "get", parameter: allRegisters.checked ? "registers" : "state" });
}

/** @param {Reply} reply */
function receive(reply) {
  const query = queue.shift();
  if (!query) return;
  const isDone = reply.status === "success";
  const subject = query.command === "set" ? `set ${query.parameter}` : "read the camera";
  errors[query.command] = isDone ? "" : `Could not ${subject}: ${reply.message}`;
  if (reply.value2) {
    /** @type {State} */
    const state = JSON.parse(reply.value2);
    shouldPoll = state.daemon === "camctl" || errors.get !== "";
    showSettings(state.settings);
    showRegisters(state.registers);
    showLink(!errors.get, errors.get ? "The daemon refuses" : `Connected (${state.daemon} daemon)`);
  } else {
    shouldPoll = true;
    showLink(false, "No link to the daemon; trying again");
    forgetValues();
  }
  sendNext();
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
  const age = shouldPoll ? "" : ` Last answer at ${time}; this daemon is only read on request.`;
  say(byId("freshness"), isUp ? `As read back from the camera.${age}` : "");
}

function forgetValues() {
  for (const { input, output } of controls.values()) {
    input.disabled = true;
    say(output, "unknown");
  }
  showRegisters([]);
}

/** @param {Setting[]} settings */
function showSettings(settings) {
  const wanted = JSON.stringify(settings.map((setting) => ({ ...setting, value: null })));
  if (wanted !== layout) {
    layout = wanted;
    controls.clear();
    byId("main-settings").replaceChildren(...settings.filter((it) => !it.location).map(form));
    byId("field-settings").replaceChildren(...settings.filter((it) => it.location).map(form));
  }
  for (const { name, value, unit, writable } of settings) {
    const control = controls.get(name);
    if (!control) continue;
    control.input.disabled = !writable;
    say(control.output, value === null ? "unknown" : `is ${value} ${unit ?? ""}`.trim());
    const isChanging = edited.has(name) || queue.some((query) => query.parameter === name);
    if (!isChanging && control.input.value !== value) control.input.value = value ?? "";
  }
}

/** @param {Setting} setting */
function form(setting) {
  const { name, choices, range, unit } = setting;
  const id = `setting-${name}`;
  const options = choices.map(([value, meaning]) =>
    element("option", { value }, meaning ? `${value}: ${meaning}` : value),
  );
  const input = options.length
    ? element("select", { id }, ...options)
    : element("input", { id, autocomplete: "off", spellcheck: false, enterKeyHint: "send" });
  const output = element("output", { id: `value-${name}` });
  controls.set(name, { input, output });

  const send = () => {
    if (input.disabled) return;
    edited.delete(name);
    ask({ command: "set", parameter: name, value1: input.value });
  };
  const entry = element("div", { className: "entry" }, input);
  if (options.length) {
    input.addEventListener("change", send);
  } else {
    input.addEventListener("input", () => edited.add(name));
    entry.append(
      element("button", { ariaLabel: `Set ${name}`, disabled: !setting.writable }, "Set"),
    );
  }

  const facts = [
    setting.meaning,
    unit && `in ${unit}, or with a unit such as 20ms`,
    !options.length && range?.join(" to "),
    setting.location && `register ${setting.location}`,
  ];
  const hint = element("p", { id: `hint-${name}`, className: "hint" });
  hint.textContent = facts.filter(Boolean).join(" · ");
  input.setAttribute("aria-describedby", hint.id);
  const title = element("div", {}, element("label", { htmlFor: id }, name), hint);
  const made = element("form", {}, title, entry, output);
  made.addEventListener("submit", (event) => {
    event.preventDefault();
    send();
  });
  return made;
}

/** @param {Register[]} registers */
function showRegisters(registers) {
  const shown = registers.filter(({ names }) => allRegisters.checked || names.length);
  const rows = shown.map(({ index, value, names }) => {
    const cells = [`${value}`, `0x${value.toString(16).padStart(4, "0")}`, names.join(", ")];
    const heading = element("th", { scope: "row" }, `${index}`);
    return element("tr", {}, heading, ...cells.map((cell) => element("td", {}, cell)));
  });
  const table = byId("registers");
  // Rebuilding an unchanged table would clear what the user has selected in it.
  if (table.textContent !== rows.map((row) => row.textContent).join("")) {
    table.replaceChildren(...rows);
  }
}

byId("refresh").addEventListener("click", () => {
  edited.clear();
  errors.set = "";
  read();
});
allRegisters.addEventListener("change", read);
setInterval(() => {
  if (shouldPoll && !queue.length && !document.hidden) read();
}, TICK_MS);
connect();
