"""The AXIOM's page under a real finger: slips, small screens, large text and a wrong token."""

import time

import pytest
from remote import SOCKET
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.expected_conditions import alert_is_present
from selenium.webdriver.support.ui import Select, WebDriverWait


@pytest.mark.parametrize(("width", "text"), [(320, 100), (320, 200), (390, 150), (1200, 100)])
def test_the_page_holds_together_and_no_control_moves(serve, web, axiom, page, width, text):
    daemon, _ = serve("sim", "--listen", SOCKET)
    page.open(web(), width=width, height=700)
    page.enlarge_text(text)
    page["fold"].click()
    places = page.places()

    def check():
        assert page.flaws() == [] and page.places() == places

    page.enter("exposure", "0,5")
    page.shows("error", "Could not set exposure")
    assert page.is_in_sight("notices")
    check()
    axiom("set", "Test_pattern=3", "exposure=1/1600", "Image_flipping=3")
    axiom("set", "Exp_ext=1")
    page.shows("overrides", "External exposure is on")
    assert "Test pattern is on" in page["overrides"].text
    check()
    daemon.kill()
    page.shows("link", "No link to the daemon")
    check()


def test_a_refused_time_stays_in_its_box_and_the_message_helps(serve, web, page):
    serve("sim", "--listen", SOCKET)
    page.open(web(), width=360)
    page.enter("exposure", "1/100000")
    page.shows("error", "exposure must be 0.000049 to 208 s, not 0.00001. Type a time such as 1/50")
    assert page["setting-exposure"].get_property("value") == "1/100000"
    page.enter("exposure", "1/100")
    page.shows("value-exposure", "1/100 s")
    assert page["setting-exposure"].get_property("value") == ""
    assert not page["notices"].is_displayed()


def test_a_double_tap_on_set_or_on_dismiss_changes_nothing(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET)
    before = axiom("registers")
    page.open(web(), width=360, height=640)

    def tap_twice(element):
        actions = ActionChains(page.browser, duration=0).move_to_element(element)
        actions.click().pause(0.15).click().perform()

    page["setting-exposure"].send_keys("0,5")
    tap_twice(page["exposure-form"].find_element(By.TAG_NAME, "button"))
    page.shows("error", "has a comma")
    # Wait for the second tap's reply too, because Dismiss ignores a notice that has just appeared.
    page.until(lambda: page["freshness"].text == "")
    time.sleep(0.6)
    tap_twice(page["dismiss"])
    page.until(lambda: not page["notices"].is_displayed())
    assert axiom("registers") == before


def test_the_image_is_flipped_at_the_top(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET)
    page.open(web())
    assert page["overrides"].text == ""
    page.press("Image_flipping", "1")
    page.until(lambda: page.pressed("Image_flipping") == ["X"])
    assert axiom("get", "Image_flipping") == ["1"]


def test_a_change_that_the_deployed_daemon_cannot_undo_needs_a_yes(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET, "--fault", "deployed")
    page.open(web())
    page["fold"].click()

    def ask_for_the_pattern():
        Select(page["setting-Test_pattern"]).select_by_value("3")
        question = WebDriverWait(page.browser, 30).until(alert_is_present())
        assert "Test_pattern" in question.text and "cannot be undone" in question.text
        return question

    ask_for_the_pattern().dismiss()
    page.until(lambda: page["setting-Test_pattern"].get_property("value") == "0")
    assert axiom("get", "Test_pattern") == ["0"]
    ask_for_the_pattern().accept()
    page.shows("overrides", "Test pattern is on")


def test_a_wrong_token_is_called_wrong_also_after_a_restart(serve, page):
    serve("sim", "--listen", SOCKET)
    bridge, address = serve("web", "-d", SOCKET, "--listen", "0", "--token", "first")
    page.visit(f"{address}/?token=other", width=320)
    assert page["problem"].text == "This token is wrong." and page["problem"].size["height"] > 16
    assert "/etc/camctl-axiom.token" in page.browser.page_source and page.flaws() == []
    page["token"].send_keys("first", Keys.ENTER)
    page.shows("link", "Connected")

    bridge.kill()
    bridge.wait()
    serve("web", "-d", SOCKET, "--listen", address.rsplit(":")[-1], "--token", "second")
    page.shows("link", "The token is wrong")
    assert "/etc/camctl-axiom.token" in page["error"].text and page.is_in_sight("notices")
