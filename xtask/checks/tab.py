"""One of camctl's web pages, in a browser."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.ui import WebDriverWait

CONTROLS = "button, input, select, summary, a, canvas"
PLACES = """return [...document.querySelectorAll(arguments[0])]
    .filter((it) => !it.closest("#notices") && it.checkVisibility())
    .map((it) => [it.id || it.value, it.getBoundingClientRect()])
    .map(([name, { x, y, width, height }]) => [name, x + scrollX, y + scrollY, width, height])"""
# A word is broken if it lies on two lines.
FLAWS = """const flaws = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const node = texts.currentNode;
      if (!node.parentElement.checkVisibility()) continue;
      for (const word of node.data.matchAll(/\\b[A-Za-z]{2,12}\\b/g)) {
        const range = new Range();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        if (new Set([...range.getClientRects()].map((it) => it.top)).size > 1) flaws.push(word[0]);
      }
    }
    for (const it of document.querySelectorAll("input:not([type=radio], [type=checkbox])")) {
      const letters = it.clientWidth / parseFloat(getComputedStyle(it).fontSize);
      if (it.checkVisibility() && letters < 3.4) flaws.push(`${it.id} is narrow`);
    }
    for (const it of document.querySelectorAll("button, .steady, h2, dl, .card")) {
      const isCut = it.scrollWidth > it.clientWidth + 1 || it.scrollHeight > it.clientHeight + 2;
      if (isCut) flaws.push(`${it.id || it.textContent} overflows`);
    }
    if (document.documentElement.scrollWidth > arguments[0]) flaws.push("the page is too wide");
    return flaws"""


class Tab:
    def __init__(self, browser: webdriver.Chrome) -> None:
        self.browser = browser
        self.width = 0

    def open(self, address: str, width: int = 1200, height: int = 800) -> None:
        self.visit(address, width, height)
        self.shows("link", "Connected")

    def visit(self, address: str, width: int = 1200, height: int = 800) -> None:
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.width = width
        self.browser.get(address)

    def __getitem__(self, name: str) -> WebElement:
        return self.browser.find_element(By.ID, name)

    def shows(self, name: str, words: str) -> None:
        script = "return document.getElementById(arguments[0])?.textContent ?? ''"
        WebDriverWait(self.browser, 30, 0.05).until(
            lambda browser: words in browser.execute_script(script, name), f"{name}: no {words!r}"
        )

    def until(self, condition: Callable[[], Any]) -> Any:
        return WebDriverWait(self.browser, 30, 0.05).until(lambda _: condition())

    @contextmanager
    def another_window(self, kind: str = "window") -> Iterator[None]:
        """Works in a new window. A new `tab` also hides the first one."""
        first = self.browser.current_window_handle
        self.browser.switch_to.new_window(kind)
        try:
            yield
        finally:
            self.browser.close()
            self.browser.switch_to.window(first)

    def places(self) -> list[list[Any]]:
        """Each control's name, place and size."""
        return list(self.browser.execute_script(PLACES, CONTROLS))

    def is_in_sight(self, name: str) -> bool:
        script = """const { x, y, width, height } = arguments[0].getBoundingClientRect();
            const top = document.elementFromPoint(x + 4, y + Math.min(height, 20) / 2);
            return width > 0 && arguments[0].contains(top)"""
        return bool(self.browser.execute_script(script, self[name]))

    def enlarge_text(self, percent: int) -> None:
        self.browser.execute_script(f"document.documentElement.style.fontSize = '{percent}%'")

    def flaws(self) -> list[str]:
        """Broken words, fields that are too narrow, and all that is cut off or sticks out."""
        return list(self.browser.execute_script(FLAWS, self.width))
