"""What the live page shows is true, also when a link fails or another page joins in."""

import signal
import time

import pytest
from live import SERVE, alpaca, is_idle
from selenium.webdriver.common.keys import Keys
from stalling import StallingProxy


def test_a_zimpol_that_falls_silent_in_an_exposure_is_not_connected(serve, page):
    camera, device = serve("zimpol", "sim", "--listen", "0")
    page.open(serve("zimpol", *SERVE, "-d", device)[1])
    page.type("seconds", "300")
    page["expose"].click()
    page.shows("phase", "Exposing")
    camera.send_signal(signal.SIGSTOP)
    page.shows("temperature", "–")
    assert page["link"].text == "No link to the camera"
    assert "Timed out" in page["link-error"].text
    camera.send_signal(signal.SIGCONT)
    page.shows("link", "Connected")
    assert "Exposing" in page["phase"].text and not page["link-error"].is_displayed()


def test_save_fits_saves_the_frame_that_is_shown(sbig, page, verified, tmp_path):
    page.open(sbig())
    page.download_into(tmp_path)
    page.type("seconds", "0.05")
    page.expose(1)
    page.hold_pictures()
    page["loop"].click()
    page.wait_for_held_picture()
    page["download"].click()
    header, _ = verified(*page.until(lambda: list(tmp_path.glob("*.fits"))))
    assert header["FRAMENUM"] == 1 and page["caption"].text.startswith("Frame 1 ")


def test_a_loop_waits_for_a_slow_save(sbig, page, tmp_path):
    page.open(sbig())
    page.download_into(tmp_path)
    page.browser.execute_script(
        """const { blob } = Response.prototype, held = new Promise((go) => (window.go = go));
        Response.prototype.blob = async function () {
          if (this.url.includes(".fits")) await held;
          return blob.call(this);
        }"""
    )
    page.type("seconds", "0.05")
    page["loop"].click()
    page.shows("caption", "Frame")
    page["download"].click()

    def number():
        return int(page["caption"].text.split()[1])

    first = number()
    time.sleep(3)
    assert number() <= first + 1
    page.browser.execute_script("go()")
    page.until(lambda: number() > first + 2 and list(tmp_path.glob("*.fits")))


def test_a_shown_frame_that_the_server_has_dropped_is_not_swapped(sbig, page, tmp_path):
    address = sbig()
    page.open(address)
    page.download_into(tmp_path)
    page.type("seconds", "0.05")
    page.expose(1)
    page.hold_pictures()
    with page.another_window():
        page.open(address)
        for number in range(2, 6):
            page.expose(number)
    page["download"].click()
    page.shows("frame-error", "Frame 1 was not saved")
    assert not list(tmp_path.glob("*.fits"))


def test_a_restarted_server_takes_the_old_frame_away(serve, page):
    server, address = serve("sbig", *SERVE, "--sim")
    page.open(address)
    page.type("subframe", "150, 100, 60, 40")
    page.type("seconds", "0.05")
    page.expose(1)
    assert page.picture().any()
    server.kill()
    server.wait()
    serve("zimpol", "serve", "--sim", "--no-discovery", "--listen", address.rsplit(":")[-1])
    page.shows("name", "ZIMPOL")
    assert not page.picture().any() and page["empty"].is_displayed()
    assert [page[name].text for name in ["caption", "width", "max"]] == ["", "–", "–"]
    assert page.points("histogram", "area") == 0 and not page["download"].is_displayed()
    assert page["subframe"].get_property("value") == ""


@pytest.mark.parametrize("is_between_frames", [False, True])
def test_another_page_knows_of_a_loop_and_can_abort_it(sbig, page, is_between_frames):
    address = sbig()
    alpaca(address, "connected", Connected=True)
    page.open(address)
    page.type("seconds", "0.05" if is_between_frames else "600")
    page.hold_pictures()
    page["loop"].click()
    if is_between_frames:
        page.wait_for_held_picture()
    with page.another_window():
        page.open(address)
        page.shows("phase", "Another page's Loop")
        assert not page["expose"].is_enabled()
        page["abort"].click()
        page.confirm("abort")
        page.shows("phase", "Ready")
    page.browser.execute_script("go()")
    page.shows("exposure-error", "aborted")
    assert page["exposure-error"].text.startswith("Loop has stopped")
    assert is_idle(address) and page["loop"].get_attribute("aria-pressed") == "false"


def test_a_command_that_the_network_has_held_up_takes_no_effect(sbig, page):
    address = sbig()
    alpaca(address, "connected", Connected=True)
    with StallingProxy(address) as network:
        page.open(network.address)
        page.type("seconds", "600")
        page.type("set-point", "-10")
        network.stall()
        page["expose"].click()
        page["cool"].click()
        assert page["cooler"].text == "Waiting for the camera…"
        page.shows("link", "No link to the server")
        time.sleep(2)
        network.resume()
        page.shows("exposure-error", "held up")
        page.shows("cooler-error", "held up")
        page.shows("link", "Connected")
    assert is_idle(address) and alpaca(address, "setccdtemperature") == pytest.approx(20, abs=0.1)


def test_the_best_width_is_of_one_binning_and_can_be_reset(serve, page):
    address = serve("si", *SERVE, "--sim")[1]
    page.open(address)
    page.type("seconds", "0.3" + Keys.TAB)
    for number in [1, 2, 3]:
        page.expose(number)
    assert page.points("width-plot", "line") == 3
    page.choose("binning", "2x2")
    page.expose(4)
    assert page.points("width-plot", "line") == 1
    assert f"best {page['width'].text.split()[0]}" in page["star"].text
    page["reset-widths"].click()
    page.until(lambda: "best" not in page["star"].text)
    page.open(address)
    page.expose(5)
    assert page.points("width-plot", "line") == 1
