"""One of camctl's web pages, in a browser."""

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.ui import WebDriverWait


class Tab:
    def __init__(self, browser: webdriver.Chrome) -> None:
        self.browser = browser

    def open(self, address: str, width: int = 1200, height: int = 800) -> None:
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get(address)
        self.shows("link", "Connected")

    def __getitem__(self, name: str) -> WebElement:
        return self.browser.find_element(By.ID, name)

    def shows(self, name: str, words: str) -> None:
        script = "return document.getElementById(arguments[0])?.textContent ?? ''"
        WebDriverWait(self.browser, 30, 0.05).until(
            lambda browser: words in browser.execute_script(script, name), f"{name}: no {words!r}"
        )
