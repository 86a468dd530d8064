// Night mode. It is remembered, and holds on every page of this server.

import { recall, remember } from "./dom.js";

const button = document.getElementById("night");

/** @param {boolean} isNight */
function setNight(isNight) {
  document.documentElement.classList.toggle("night", isNight);
  if (button) button.ariaPressed = `${isNight}`;
}

button?.addEventListener("click", () => {
  setNight(button.ariaPressed !== "true");
  remember("night", `${button.ariaPressed}`);
});
setNight(recall("night") === "true");
