"""The live page of `camctl CAMERA serve`, in headless Chromium."""

import base64
import html
import io
import json
import os
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait
from tab import Tab

# The simulated ST-6 has this many pixels, each 27 µm high and 23 µm wide.
WIDTH, HEIGHT, ASPECT = 375, 242, 27 / 23
SERVE = ["serve", "--listen", "0", "--no-discovery"]


@pytest.fixture
def serve(tmp_path):
    """Starts `camctl ARGUMENTS…`, and returns the process with its address."""
    servers = []

    def start(*arguments):
        command = [os.environ["CAMCTL"], "-q", *arguments]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return servers[-1], servers[-1].stdout.readline().strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def sbig(serve, simulator):
    """Serves a simulated ST-6 that reads out in no time, and returns the page's address."""

    def start(*options, pattern="stars"):
        camera = simulator("sbig", "--listen", "0", "--no-delay", "--pattern", pattern)
        return serve("sbig", *SERVE, "-d", camera, *options)[1]

    return start


class Page(Tab):
    def until(self, condition):
        return WebDriverWait(self.browser, 30, 0.05).until(lambda _: condition())

    def type(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def choose(self, name, value):
        self[name].find_element(By.CSS_SELECTOR, f"label:has([value='{value}'])").click()

    def expose(self, number):
        self.until(self["expose"].is_enabled)
        self["expose"].click()
        self.shows("caption", f"Frame {number} ")

    def subframe(self):
        return [int(part) for part in self["subframe"].get_property("value").split(",")]

    def drag(self, start, end):
        """With the mouse, between two points that count from the middle of the picture."""
        actions = ActionChains(self.browser, duration=0)
        actions.move_to_element_with_offset(self["picture"], *start).click_and_hold()
        actions.move_to_element_with_offset(self["picture"], *end).release().perform()

    def touch(self, *moments):
        """Each moment has the place of each finger, counted as for a drag."""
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


@pytest.fixture
def page(chromium):
    chromium.get_log("browser")
    yield Page(chromium)
    chromium.get("about:blank")
    # A refused request is logged too, but only these are the page's own faults.
    log = chromium.get_log("browser")
    assert not [entry for entry in log if entry["source"] in ("javascript", "security")]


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


def test_a_dragged_subframe_is_saved_with_exact_pixels(sbig, page, verified, tmp_path):
    page.open(sbig(pattern="test"))
    page.type("seconds", "0.05")
    page.expose(1)
    page.shows("star", "No star")
    size = page["picture"].size
    scale = min(size["width"] / WIDTH, size["height"] / HEIGHT / ASPECT)
    page.drag((100, 60), (-150, -90))
    across, down = 1 / scale, 1 / scale / ASPECT
    wanted = [WIDTH / 2 - 150 * across, HEIGHT / 2 - 90 * down, 250 * across, 150 * down]
    assert page.subframe() == pytest.approx(wanted, abs=1.5)
    x, y, width, height = page.subframe()
    page.choose("kind", "flat")
    page.expose(2)

    folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
    page["download"].click()
    header, pixels = verified(*page.until(lambda: list(tmp_path.glob("2*Z_0002.fits"))))
    rows, columns = np.mgrid[y : y + height, x : x + width]
    spikes = np.where((columns + 5 * rows) % 97 == 0, 40001, 0)
    assert np.array_equal(pixels, 1000 + 3 * columns + 7 * rows + spikes)
    assert (header["EXPTIME"], header["IMAGETYP"]) == (0.05, "Flat Field")
    figures = [float(page[name].text) for name in ["min", "median", "mean", "max"]]
    exact = [pixels.min(), np.median(pixels), pixels.mean(), pixels.max()]
    assert figures == pytest.approx(exact, abs=0.051)
    assert page.points("histogram", "area") > 4 * 64

    page["whole"].click()
    page.expose(3)
    page.shows("caption", f"{WIDTH} × {HEIGHT}")


def test_a_finger_selects_on_a_binned_cropped_and_zoomed_frame(serve, page):
    page.open(serve("si", *SERVE, "--sim")[1], width=360)
    page.type("seconds", "0.05")
    page.choose("binning", "2x2")
    page.type("subframe", "100, 60, 200, 100")
    page.expose(1)
    page.shows("caption", "100 × 50 · bin 2×2")
    assert page.browser.execute_script("return document.documentElement.scrollWidth") == 360
    scale = page["picture"].size["width"] / 200
    # A pinch to twice the size about the middle, and then a move to the right.
    page.touch([(0, 0), (50, 0)], [(0, 0), (75, 0)], [(0, 0), (100, 0)])
    page.shows("zoom", f"{round(400 * scale)}%")
    page.touch([(0, 0)], [(30, 0)], [(60, 0)])
    assert page.subframe() == [100, 60, 200, 100]
    page["select"].click()
    page.touch([(-40, -50)], [(0, 0)], [(80, 70)])
    wanted = [200 - 100 / scale / 2, 110 - 50 / scale / 2, 120 / scale / 2, 120 / scale / 2]
    assert page.subframe() == pytest.approx(wanted, abs=1.5)
    x, y, width, height = page.subframe()
    page.expose(2)
    page.shows("caption", f"{(x % 2 + width + 1) // 2} × {(y % 2 + height + 1) // 2} · bin")


def test_a_loop_plots_the_width_and_ends_with_the_page(sbig, page):
    address = sbig()
    page.open(address)
    page.type("seconds", "0.2")
    page.expose(1)
    page["around-star"].click()
    page["loop"].click()
    page.shows("caption", "48 × 48")
    # The loop takes no notice of a time that is half typed.
    page.type("seconds", "0")
    frames = page.points("width-plot", "line")
    page.until(lambda: page.points("width-plot", "line") >= frames + 3)
    page["seconds"].send_keys(".1", Keys.ENTER)
    page.shows("caption", "Light 0.1 s · 48 × 48")
    # The simulator's stars have a standard deviation of 1.5 pixels.
    assert float(page["width"].text.split()[0]) == pytest.approx(2.355 * 1.5, rel=0.05)

    page.browser.get("about:blank")
    alpaca(address, "connected", Connected=True)
    page.until(lambda: is_idle(address))
    page.open(address)
    page.shows("caption", "Frame")
    frames = int(page["caption"].text.split()[1])
    assert page.points("width-plot", "line") >= max(4, frames - 1)
    page.expose(frames + 1)
    page.shows("phase", "Ready")


def test_a_loop_gives_way_and_another_programs_exposure_is_not_aborted_lightly(sbig, page):
    address = sbig()
    alpaca(address, "connected", Connected=True)
    page.open(address)
    page.type("seconds", "600")
    page["loop"].click()
    page.shows("phase", "Exposing, 5")
    assert 0 < page["progress"].get_property("value") < 0.2
    page["abort"].click()
    page.shows("phase", "Ready")
    assert is_idle(address) and page["loop"].get_attribute("aria-pressed") == "false"

    # The loop waits for its picture, which is held back until the other program has begun.
    page.browser.execute_script(
        """const decode = createImageBitmap, held = new Promise((go) => (window.go = go));
        window.createImageBitmap = (png) => ((window.waits = true), held.then(() => decode(png)))"""
    )
    page.type("seconds", "0.05")
    page["loop"].click()
    page.until(lambda: page.browser.execute_script("return window.waits"))
    alpaca(address, "startexposure", Duration=600, Light=True)
    page.browser.execute_script("go()")
    page.shows("exposure-error", "Loop has stopped: another exposure is running")
    page.shows("phase", "Another program: exposing")
    assert not page["expose"].is_enabled()
    page["abort"].click()
    assert (page["abort"].text, is_idle(address)) == ("Abort theirs?", False)
    page["abort"].click()
    page.shows("phase", "Ready")
    alpaca(address, "startexposure", Duration=0.1, Light=False)
    page.shows("caption", "Frame 2 · Dark 0.1 s")


def test_the_keyboard_exposes_zooms_and_turns_everything_red(sbig, page):
    address = sbig()
    page.open(address)
    keys = ActionChains(page.browser)
    # Night, the picture, Expose and Loop come before the time.
    keys.send_keys(Keys.TAB * 5, "0.1", Keys.ENTER).perform()
    page.shows("caption", "Frame 1 · Light 0.1 s")
    page.until(page["expose"].is_enabled)
    page["expose"].send_keys(Keys.ENTER)
    page.shows("caption", "Frame 2")
    page.until(lambda: page.browser.switch_to.active_element == page["expose"])
    page["picture"].send_keys("1++")
    page.shows("zoom", "400%")
    before = page.picture()
    page["picture"].send_keys(Keys.LEFT)
    assert np.array_equal(page.picture()[:, 60:, 3], before[:, :-60, 3])
    assert np.abs(page.picture()[:, 60:] - before[:, :-60].astype(int)).mean() < 1 < before.std()

    assert page.screenshot()[..., 1:].max() == 255
    page["night"].send_keys(Keys.SPACE)
    page.open(address)
    page.shows("caption", "Frame 2")
    page.type("seconds", "")
    night = page.screenshot()
    assert (night[..., 0].max(), night[..., 1:].max()) == (255, 0)


def test_the_cooler_changes_only_on_request_and_its_plot_outlasts_a_reload(sbig, page):
    address = sbig()
    alpaca(address, "connected", Connected=True)
    page.open(address)
    page.type("set-point", "-300" + Keys.ENTER)
    page.shows("cooler-error", "A set point is from")
    page.type("set-point", "-10" + Keys.TAB)
    assert alpaca(address, "setccdtemperature") == pytest.approx(20, abs=0.1)
    page["cool"].click()
    page.shows("cooler", "Set to −10.0")
    page.until(lambda: page.points("temperature-plot", "line") >= 3)
    page.open(address)
    page.until(lambda: page.points("temperature-plot", "target") >= 3)
    page["cooler-off"].click()
    assert alpaca(address, "cooleron")
    page["cooler-off"].click()
    page.until(lambda: not alpaca(address, "cooleron"))


def test_a_zimpol_is_shown_as_safe_once_it_is_warm(serve, simulator, camctl, page):
    camera = simulator("zimpol", "--listen", "0", "--ramp", "20")
    camctl("zimpol", "-d", camera, "cool", "-15", "--wait", "--stable", "0")
    page.open(serve("zimpol", *SERVE, "-d", camera)[1])
    page.shows("cooler", "Set to −15.0")
    page["cooler-off"].click()
    page["cooler-off"].click()
    page.shows("cooler", "safe to switch off")
    assert float(camctl("zimpol", "-d", camera, "get", "tc")[0]) > 17


def test_an_st4x_is_cooled_by_its_drive(serve, simulator, camctl, page):
    camera = simulator("sbig", "--model", "st4x")
    page.open(serve("sbig", *SERVE, "-d", camera)[1])
    page.shows("cooler", "Fixed drive · power 100%")
    page.type("set-point", "40" + Keys.ENTER)
    page.shows("cooler", "power 40%")
    page["cooler-off"].click()
    page["cooler-off"].click()
    page.shows("cooler", "Cooler off")


def test_a_failed_save_is_shown_until_one_succeeds(sbig, page, tmp_path):
    page.open(sbig("-o", "frames"))
    page.type("seconds", "0.05")
    (tmp_path / "frames").rmdir()
    (tmp_path / "frames").write_text("in the way")
    page.expose(1)
    page.shows("save-failure", "Frames are not saved: cannot write")
    page.shows("warnings", "frame was not saved")
    (tmp_path / "frames").unlink()
    (tmp_path / "frames").mkdir()
    page.expose(2)
    page.until(lambda: not page["save-failure"].is_displayed())
    assert len(list((tmp_path / "frames").iterdir())) == 1


@pytest.fixture
def si_files(tmp_path):
    """Makes a folder of the simulated SI's files, with some of their text replaced."""

    def make(replacements):
        (tmp_path / "files").mkdir()
        for file in Path(__file__).parents[2].glob("crates/si-xcp/src/sim/files/*.xml"):
            text = file.read_text()
            for old, new in replacements.items():
                text = text.replace(old, new)
            (tmp_path / "files" / file.name).write_text(text)
        return "files"

    return make


def test_zooming_in_on_a_large_frame_shows_its_real_pixels(
    serve, simulator, si_files, page, verified, tmp_path
):
    files = si_files({">512<": ">2200<", ">384<": ">700<"})
    camera = simulator("si", "--http", "--files", files)
    address = serve("si", *SERVE, "-d", camera, "--pixel-size", "15")[1]
    page.open(address)
    page.type("seconds", "0.05")
    page.expose(1)
    urllib.request.urlretrieve(f"{address}/frame.fits", tmp_path / "frame.fits")
    pixels = verified("frame.fits")[1]
    page["actual"].click()

    def each_count_has_one_grey():
        greys = page.picture()[..., 0]
        (height, width), (top, left) = greys.shape, np.subtract(pixels.shape, greys.shape) // 2
        counts = pixels[top : top + height, left : left + width].astype(int)
        # The page draws its mark over the brightest star, which is in the middle.
        marked = np.s_[height // 2 - 30 : height // 2 + 30]
        counts, greys = np.delete(counts, marked, axis=0), np.delete(greys, marked, axis=0)
        levels, pairs = np.unique(counts), np.unique(256 * counts + greys)
        return len(pairs) == len(levels) and len(np.unique(greys)) > 20

    page.until(each_count_has_one_grey)


def test_the_page_follows_lost_links_and_the_cameras_text_stays_text(serve, si_files, page):
    markup = "<img src=x onerror=alert(1)>"
    model = "Model</display><value>{}</value><min>0</min><max>9999</max><unit_type>{}"
    files = si_files({model.format(1000, 11): model.format(html.escape(markup), 17)})
    camera, device = serve("si", "sim", "--http", "--files", files)
    server, address = serve("si", *SERVE, "-d", device)
    page.open(address)
    assert page["name"].text == f"Spectral Instruments {markup}"
    assert not page.browser.find_elements(By.TAG_NAME, "img")
    page.type("seconds", "0.05")
    page.expose(1)
    camera.kill()
    page.shows("link", "No link to the camera")
    page.shows("link-error", "(try: ")
    page.shows("warnings", "connecting again")
    assert not page["expose"].is_enabled()
    server.kill()
    page.shows("link", "No link to the server")

    # Another camera takes the port, and counts its frames from 1 again.
    serve("zimpol", "serve", "--sim", "--no-discovery", "--listen", address.rsplit(":")[-1])
    page.shows("name", "ZIMPOL")
    assert not page["problems"].is_displayed() and not page["log"].is_displayed()
    page.choose("kind", "flat")
    page.expose(1)
    page.shows("caption", "Frame 1 · Flat")
