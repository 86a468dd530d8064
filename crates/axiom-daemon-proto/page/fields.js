// The form for the register fields, and the table of registers.

/** @import { Register, Setting } from "./app.js" */
/** @import { Query } from "./link.js" */
import { byId, element, say } from "./dom.js";

/** @type {Map<string, { input: HTMLInputElement | HTMLSelectElement, output: HTMLElement }>} */
const controls = new Map();
/** @type {Set<string>} Settings with a value that is typed, and that the camera has not taken. */
export const edited = new Set();

/**
 * @param {Setting[]} settings
 * @param {(query: Query) => void} change
 */
export function buildFields(settings, change) {
  controls.clear();
  byId("field-settings").replaceChildren(...settings.map((setting) => form(setting, change)));
}

/**
 * @param {Setting} setting
 * @param {boolean} isPending Whether a change of it is on its way.
 */
export function showField({ name, value, unit, writable }, isPending) {
  const control = controls.get(name);
  if (!control) return;
  control.input.disabled = !writable;
  say(control.output, value === null ? "unknown" : `is ${value} ${unit ?? ""}`.trim());
  control.output.ariaBusy = `${isPending}`;
  const isChanging = isPending || edited.has(name);
  if (!isChanging && control.input.value !== value) control.input.value = value ?? "";
}

/**
 * @param {Setting} setting
 * @param {(query: Query) => void} change
 */
function form(setting, change) {
  const { name, choices, range } = setting;
  const id = `setting-${name}`;
  const options = choices.map(([value, meaning]) =>
    element("option", { value }, meaning ? `${value}: ${meaning}` : value),
  );
  const input = options.length
    ? element("select", { id }, ...options)
    : element("input", { id, autocomplete: "off", spellcheck: false, enterKeyHint: "send" });
  const output = element("output", { id: `value-${name}`, className: "steady" });
  controls.set(name, { input, output });

  const send = () => {
    if (!input.disabled) change({ command: "set", parameter: name, value1: input.value });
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
export function showRegisters(registers) {
  const rows = registers.map(({ index, value, names }) => {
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
