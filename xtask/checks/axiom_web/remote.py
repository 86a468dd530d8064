"""The AXIOM's page in a browser."""

import subprocess
from collections.abc import Callable

from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from tab import Tab

SOCKET = "axiom.uds"

Server = tuple[subprocess.Popen[str], str]
Serve = Callable[..., Server]
Web = Callable[..., str]
Run = Callable[..., list[str]]


class Page(Tab):
    def press(self, setting: str, value: str) -> None:
        self[f"choices-{setting}"].find_element(By.CSS_SELECTOR, f"[value='{value}']").click()

    def pressed(self, setting: str) -> list[str]:
        buttons = self[f"choices-{setting}"].find_elements(By.CSS_SELECTOR, "[aria-pressed=true]")
        return [button.text for button in buttons]

    def enter(self, setting: str, text: str) -> None:
        self[f"setting-{setting}"].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)
