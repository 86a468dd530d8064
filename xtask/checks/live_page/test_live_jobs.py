"""The main jobs on the live page of `camctl CAMERA serve`, in headless Chromium."""

import html
import urllib.parse
import urllib.request

import numpy as np
import pytest
from live import SERVE, alpaca, is_idle
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

# The simulated ST-6 has this many pixels, each 27 µm high and 23 µm wide.
WIDTH, HEIGHT, ASPECT = 375, 242, 27 / 23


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

    page.download_into(tmp_path)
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
    page.hold_pictures()
    page.type("seconds", "0.05")
    page["loop"].click()
    page.wait_for_held_picture()
    alpaca(address, "startexposure", Duration=600, Light=True)
    page.shows("phase", "Another program: exposing")
    page.browser.execute_script("go()")
    page.shows("exposure-error", "Loop has stopped: another exposure is running")
    assert not page["expose"].is_enabled()
    page["abort"].click()
    assert (page["abort"].text, is_idle(address)) == ("Abort theirs?", False)
    page.confirm("abort")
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
    page.confirm("cooler-off")
    page.until(lambda: not alpaca(address, "cooleron"))


def test_a_zimpol_is_shown_as_safe_once_it_is_warm(serve, simulator, camctl, page):
    camera = simulator("zimpol", "--listen", "0", "--ramp", "20")
    camctl("zimpol", "-d", camera, "cool", "-15", "--wait", "--stable", "0")
    page.open(serve("zimpol", *SERVE, "-d", camera)[1])
    page.shows("cooler", "Set to −15.0")
    page["cooler-off"].click()
    page.confirm("cooler-off")
    page.shows("cooler", "safe to switch off")
    assert float(camctl("zimpol", "-d", camera, "get", "tc")[0]) > 17


def test_an_st4x_is_cooled_by_its_drive(serve, simulator, camctl, page):
    camera = simulator("sbig", "--model", "st4x")
    page.open(serve("sbig", *SERVE, "-d", camera)[1])
    page.shows("cooler", "Fixed drive · power 100%")
    page.type("set-point", "40" + Keys.ENTER)
    page.shows("cooler", "power 40%")
    page["cooler-off"].click()
    page.confirm("cooler-off")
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
