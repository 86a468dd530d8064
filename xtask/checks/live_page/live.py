"""The live page in a browser, and another program beside it."""

import base64
import io
import json
import time
import urllib.parse
import urllib.request

import numpy as np
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from tab import Tab

SERVE = ["serve", "--listen", "0", "--no-discovery"]


class Page(Tab):
    def type(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def choose(self, name, value):
        self[name].find_element(By.CSS_SELECTOR, f"label:has([value='{value}'])").click()

    def expose(self, number):
        self.until(self["expose"].is_enabled)
        self["expose"].click()
        self.shows("caption", f"Frame {number} ")

    def confirm(self, name):
        """Presses a button that has asked, later than a double click would."""
        time.sleep(0.6)
        self[name].click()

    def download_into(self, folder):
        behaviour = {"behavior": "allow", "downloadPath": str(folder)}
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)

    def hold_pictures(self):
        """As on a slow link: no new picture is shown until the script `go()` runs."""
        self.browser.execute_script(
            """const decode = createImageBitmap, held = new Promise((go) => (window.go = go));
            window.waits = false;
            createImageBitmap = (png) => ((window.waits = true), held.then(() => decode(png)))"""
        )

    def wait_for_held_picture(self):
        self.until(lambda: self.browser.execute_script("return window.waits"))

    def subframe(self):
        return [int(part) for part in self["subframe"].get_property("value").split(",")]

    def drag(self, start, end):
        """With the mouse, between two points that count from the middle of the picture."""
        actions = ActionChains(self.browser, duration=0)
        actions.move_to_element_with_offset(self["picture"], *start).click_and_hold()
        actions.move_to_element_with_offset(self["picture"], *end).release().perform()

    def touch(self, *moments):
        """Each moment has the place of each finger, counted as for a drag."""
        self.browser.execute_script("picture.scrollIntoView({ block: 'nearest' })")
        box = self.browser.execute_script("return picture.getBoundingClientRect()")
        left, top = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
        for kind, fingers in zip(kinds, [*moments, []], strict=True):
            points = [{"x": left + x, "y": top + y, "id": n} for n, (x, y) in enumerate(fingers)]
            event = {"type": kind, "touchPoints": points}
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    def picture(self):
        data = self.browser.execute_script("return picture.toDataURL()").split(",")[1]
        return np.array(Image.open(io.BytesIO(base64.b64decode(data))))

    def screenshot(self):
        return np.array(Image.open(io.BytesIO(self.browser.get_screenshot_as_png())))[..., :3]

    def points(self, plot, style):
        """The number of points in one line of a plot."""
        script = "return arguments[0].querySelector(arguments[1])?.getAttribute('d') ?? ''"
        path = self.browser.execute_script(script, self[plot], f".{style}")
        return path.count("M") + path.count("L")


def alpaca(address, member, **fields):
    form = urllib.parse.urlencode(fields).encode() if fields else None
    url = f"{address}/api/v1/camera/0/{member}"
    request = urllib.request.Request(url, form, method="PUT" if fields else "GET")
    with urllib.request.urlopen(request, timeout=30) as answer:
        reply = json.load(answer)
    assert reply["ErrorNumber"] == 0, reply
    return reply.get("Value")


def is_idle(address):
    return alpaca(address, "camerastate") == 0
