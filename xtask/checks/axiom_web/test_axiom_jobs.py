"""The AXIOM bridge against another party's WebSocket client, and its page in headless Chromium."""

import json
import select
import socket
import urllib.request
from pathlib import Path

import pytest
import websocket
from remote import SOCKET, Page, Run, Serve, Web
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

FIVE = ["reg115", "reg116", "reg100", "reg87", "reg88"]
GAIN_2 = ["reg115=1", "reg116=981", "reg100=1", "reg87=2000", "reg88=2000"]


@pytest.mark.parametrize("options", [[], ["--gains-by-value"], ["--fault", "patched"]])
def test_a_gain_button_changes_five_registers(
    serve: Serve, web: Web, axiom: Run, page: Page, options: list[str]
) -> None:
    serve("sim", "--listen", SOCKET, *options)
    page.open(web())
    assert page.pressed("analog_gain") == ["×1"]
    page.press("analog_gain", "2")
    page.shows("value-analog_gain", "×2")
    assert page.pressed("analog_gain") == ["×2"]
    assert axiom("get", *FIVE) == GAIN_2
    assert not page["registers"].is_displayed()
    page["fold"].click()
    assert "116 981 0x03d5" in page["registers"].text
    assert page["setting-Offset_top"].get_property("value") == "2000"


def test_the_shutter_has_presets_and_three_steps_make_a_stop(
    serve: Serve, web: Web, axiom: Run, page: Page
) -> None:
    serve("sim", "--listen", SOCKET)
    page.open(web())
    page.shows("value-exposure", "1/52 s (19.1 ms)")
    page.press("exposure", "1/2000")
    page.shows("value-exposure", "1/2000 s")
    page.press("exposure", "1/50")
    page.shows("value-exposure", "1/50 s (20 ms)")
    # All three come before the first is answered.
    page.browser.execute_script("for (const _ of 'abc') arguments[0].click()", page["longer"])
    page.shows("value-exposure", "1/25 s (40 ms)")
    assert page.pressed("exposure") == ["1/25"]
    page["shorter"].click()
    page.shows("value-exposure", "(31.")
    assert float(axiom("get", "exposure")[0]) == pytest.approx(0.04 / 2 ** (1 / 3), rel=1e-3)


def test_a_phone_with_a_token_and_a_keyboard_sees_what_the_camera_took(
    serve: Serve, web: Web, axiom: Run, page: Page
) -> None:
    serve("sim", "--listen", SOCKET)
    page.open(web("--token", "open-sesame") + "/?token=open-sesame", width=360)
    # Read again, ten presets and two steps come before the box, and Set before the gains.
    keys = [Keys.TAB * 14, "1/50", Keys.ENTER, Keys.TAB * 2, Keys.ENTER]
    webdriver.ActionChains(page.browser).send_keys(*keys).perform()
    page.shows("value-analog_gain", "×1/3")
    assert axiom("get", "reg115", "Exp_time") == ["reg115=8", "Exp_time=1612"]
    page["fold"].click()
    assert page.browser.execute_script("return document.documentElement.scrollWidth") == 360
    page.enter("Offset_bot", "5000")
    page.shows("error", "Offset_bot must be 0 to 4095")
    assert page["setting-Offset_bot"].get_property("value") == "5000"


def test_a_change_that_the_deployed_daemon_would_garble_is_refused(
    serve: Serve, web: Web, axiom: Run, page: Page
) -> None:
    serve("sim", "--listen", SOCKET, "--fault", "deployed")
    page.open(web())
    page.press("digital_gain", "4")
    page.shows("error", "Nothing was changed")
    assert page.pressed("digital_gain") == ["×1"]
    assert axiom("get", "reg117") == ["1"]


def test_reading_all_registers_of_the_deployed_daemon_needs_a_yes(
    serve: Serve, web: Web, page: Page
) -> None:
    serve("sim", "--listen", SOCKET, "--fault", "deployed")
    page.open(web())
    page["fold"].click()
    page["all-registers"].click()
    assert "128 requests" in page.browser.switch_to.alert.text
    page.browser.switch_to.alert.dismiss()
    assert not page["all-registers"].is_selected()
    page["all-registers"].click()
    page.browser.switch_to.alert.accept()
    page.shows("registers", "12600x0000")


def test_a_silent_daemon_is_asked_again_only_by_the_user(
    web: Web, page: Page, tmp_path: Path
) -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as silent:
        silent.bind(str(tmp_path / SOCKET))
        silent.listen()
        silent.settimeout(30)
        page.browser.get(web("--timeout", "100ms"))
        page.shows("link", "has stopped asking")
        silent.accept()[0].close()
        # A page that polled would come every 2 s.
        assert not select.select([silent], [], [], 5)[0]
        page["refresh"].click()
        silent.accept()[0].close()


def test_controls_follow_the_handshake_and_its_text_stays_text(
    serve: Serve, web: Web, page: Page, tmp_path: Path
) -> None:
    markup = "<img src=x onerror=alert(1)>"
    gain = {"module": "image_sensor", "parameter": "analog_gain", "possibleValues": ["1", "4"]}
    (tmp_path / "description.json").write_text(json.dumps([gain]))
    serve("daemon", "-d", SOCKET, "--description", "description.json")
    page.open(web())
    assert page["choices-analog_gain"].text.split() == ["×1", "×4"]
    # Our daemon has no such name, so it is put into the bridge's replies.
    page.browser.execute_script(
        """const parse = JSON.parse, markup = arguments[0];
        JSON.parse = (text) => parse(text.replace(/Temp_sensor|uncalibrated/g, markup))""",
        markup,
    )
    page["fold"].click()
    page.until(lambda: page["field-settings"].text.count(markup) == 2)
    assert not page[f"setting-{markup}"].is_enabled()
    assert not page.browser.find_elements(By.TAG_NAME, "img")


def test_the_page_follows_the_guard_and_a_restart(
    serve: Serve, web: Web, page: Page, tmp_path: Path
) -> None:
    (tmp_path / "state").write_text("operating\n")
    daemon, _ = serve("daemon", "-d", SOCKET, "--fpga-state", "state")
    page.open(web())
    (tmp_path / "state").write_text("power off\n")
    page.shows("error", "no bitstream")
    page.shows("value-analog_gain", "unknown")
    assert not page["longer"].is_enabled()
    daemon.kill()
    page.shows("link", "No link to the daemon")
    serve("sim", "--listen", SOCKET, "--fault", "deployed")
    page.shows("link", "Connected (apertus daemon)")
    assert page["error"].text == ""


def connect(address: str) -> websocket.WebSocket:
    return websocket.create_connection(address.replace("http", "ws"), timeout=30)


def ask(link: websocket.WebSocket, **request: object) -> dict[str, str]:
    link.send(json.dumps({"module": "image_sensor", **request}))
    return dict(json.loads(link.recv()))


def test_the_bridge_never_kills_the_deployed_daemon(serve: Serve, web: Web) -> None:
    daemon, _ = serve("sim", "--listen", SOCKET, "--fault", "deployed")
    link = connect(web())
    for value1, value2 in [("", "1"), ("x", "1"), ("128", "1"), ("1", ""), ("1", "65536")]:
        reply = ask(link, command="set", parameter="config_register", value1=value1, value2=value2)
        assert (reply["status"], len(reply)) == ("fail", 9)
    assert ask(link, command="set", parameter="digital_gain")["status"] == "fail"
    ask(link, command="set", parameter="config_register", value1=5, value2="0x3d5")
    assert ask(link, command="get", parameter="config_register", value1="5")["value1"] == "981"
    assert daemon.poll() is None
    link.close()


def test_the_page_loads_nothing_from_elsewhere(web: Web) -> None:
    with urllib.request.urlopen(web()) as answer:
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        assert b"//" not in answer.read()
