"""The live page under a real finger: slips, small screens, large text and the night."""

import re

import pytest
from live import SERVE, alpaca, is_idle
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys


def test_a_double_click_passes_no_question(sbig, page):
    address = sbig()
    alpaca(address, "connected", Connected=True)
    alpaca(address, "cooleron", CoolerOn=True)
    alpaca(address, "startexposure", Duration=600, Light=True)
    page.open(address)
    page.shows("phase", "Another program")
    for name, question in [("cooler-off", "Really off?"), ("abort", "Abort theirs?")]:
        page.until(page[name].is_enabled)
        ActionChains(page.browser).double_click(page[name]).perform()
        assert page[name].text == question
    assert alpaca(address, "cooleron") and not is_idle(address)


@pytest.mark.parametrize(("width", "text"), [(320, 100), (320, 200), (390, 150), (1200, 100)])
def test_the_page_holds_together_and_no_control_moves(serve, simulator, page, width, text):
    camera = simulator("sbig", "--listen", "0", "--no-delay", "--model", "st5")
    server, address = serve("sbig", *SERVE, "-d", camera)
    page.open(address, width=width, height=700)
    page.enlarge_text(text)
    places = page.places()

    def check():
        assert page.flaws() == [] and page.places() == places

    page.type("seconds", "0.2")
    page.expose(1)
    check()
    page.choose("kind", "dark")
    page.type("set-point", "-300" + Keys.ENTER)
    page.shows("cooler-error", "A set point is from")
    check()
    page.type("set-point", "-10" + Keys.ENTER)
    page.shows("cooler", "Set to −10.0")
    page["cooler-off"].click()
    alpaca(address, "connected", Connected=True)
    alpaca(address, "startexposure", Duration=600, Light=True)
    page.shows("phase", "Another program: exposing")
    page["abort"].click()
    check()
    server.kill()
    page.shows("link", "No link to the server")
    check()


def test_the_reason_why_a_loop_stopped_is_in_sight_on_a_phone(sbig, page):
    page.open(sbig(), width=360, height=560)
    page.type("seconds", "0.05")
    page["loop"].click()
    page.shows("caption", "Frame")
    page.type("subframe", "1, 2" + Keys.TAB)
    page.shows("exposure-error", "Loop has stopped: a subframe is")
    for top in [0, 5000]:
        page.browser.execute_script(f"scrollTo(0, {top})")
        assert page.is_in_sight("exposure-error")
    assert page.is_in_sight("cool")
    page.confirm("dismiss")
    page.until(lambda: not page["notices"].is_displayed())


def test_a_reload_keeps_the_settings_and_whole_is_a_subframe(serve, page):
    address = serve("si", *SERVE, "--sim")[1]
    page.open(address)
    page.type("seconds", "0.1")
    page["shorter"].click()
    page.choose("kind", "flat")
    page.choose("binning", "2x2")
    page.type("subframe", "100, 60, 200, 100")
    page.open(address)
    page.expose(1)
    page.shows("caption", "Flat 0.05 s · 100 × 50 · bin 2×2")
    page.type("subframe", " Whole")
    page.expose(2)
    page.shows("caption", "256 × 192")


def contrast(first, second):
    """By WCAG 2, of two colours as CSS computes them."""

    def luminance(colour):
        parts = [int(it) / 255 for it in re.findall(r"\d+", colour)[:3]]
        linear = [it / 12.92 if it <= 0.04045 else ((it + 0.055) / 1.055) ** 2.4 for it in parts]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    darker, lighter = sorted(map(luminance, [first, second]))
    return lighter / darker


def test_night_mode_is_readable_and_covers_the_setup_page_and_taps(sbig, page):
    address = sbig()
    page.open(address)
    page["night"].click()
    colours = page.browser.execute_script(
        """const ground = (it) => getComputedStyle(it).backgroundColor === "rgba(0, 0, 0, 0)"
            ? ground(it.parentElement) : getComputedStyle(it).backgroundColor;
        return [...document.querySelectorAll("body *")]
            .map((it) => [getComputedStyle(it).color, ground(it)])"""
    )
    assert min(contrast(*pair) for pair in colours) >= 4.5
    assert page["expose"].value_of_css_property("-webkit-tap-highlight-color") == "rgba(0, 0, 0, 0)"
    for path in ["/setup", "/setup/v1/camera/0/setup"]:
        page.visit(address + path, width=320)
        night = page.screenshot()
        assert (night[..., 0].max(), night[..., 1:].max()) == (255, 0)
        assert page.flaws() == []
