"""The AXIOM bridge against another party's WebSocket client, and its page in headless Chromium."""

import json
import os
import shutil
import subprocess
import urllib.request

import pytest
import websocket
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

FIVE = ["reg115", "reg116", "reg100", "reg87", "reg88"]
GAIN_2 = ["reg115=1", "reg116=981", "reg100=1", "reg87=2000", "reg88=2000"]
SOCKET = "axiom.uds"


@pytest.fixture
def serve(tmp_path):
    """Starts `camctl axiom ARGUMENTS…`, and returns the process with its address."""
    servers = []

    def start(*arguments):
        command = [os.environ["CAMCTL"], "axiom", "-q", *arguments]
        server = subprocess.Popen(command, cwd=tmp_path, env={}, stdout=subprocess.PIPE, text=True)
        servers.append(server)
        return server, server.stdout.readline().strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def web(serve):
    return lambda *options: serve("web", "-d", SOCKET, "--listen", "0", *options)[1]


@pytest.fixture
def axiom(camctl):
    return lambda *arguments: camctl("axiom", "-d", SOCKET, "--timeout", "30", *arguments)


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in [*flags.split(), "disable-component-update", "disable-sync"]:
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('chromium')}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        yield browser


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, address, width=1200):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 600}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get(address)
        self.shows("link", "Connected")

    def __getitem__(self, name):
        return self.browser.find_element(By.ID, name)

    def shows(self, name, words):
        script = "return document.getElementById(arguments[0])?.textContent ?? ''"
        WebDriverWait(self.browser, 30, 0.05).until(
            lambda browser: words in browser.execute_script(script, name), f"{name}: no {words!r}"
        )

    def enter(self, setting, text):
        self[f"setting-{setting}"].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    chromium.get("about:blank")


@pytest.mark.parametrize("faults", [[], ["--fault", "deployed"]])
def test_the_gain_on_the_page_changes_five_registers(serve, web, axiom, page, faults):
    serve("sim", "--listen", SOCKET, *faults)
    page.open(web())
    assert axiom("get", *FIVE) == ["reg115=0", "reg116=383", "reg100=0", "reg87=780", "reg88=780"]
    Select(page["setting-analog_gain"]).select_by_visible_text("2")
    page.shows("value-analog_gain", "is 2")
    assert axiom("get", *FIVE) == GAIN_2
    assert "116 981 0x03d5" in page["registers"].text
    assert page["setting-Offset_top"].get_property("value") == "2000"


def test_a_phone_with_a_token_and_a_keyboard_sees_what_the_camera_took(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET)
    page.open(web("--token", "open-sesame") + "/?token=open-sesame", width=360)
    assert page.browser.execute_script("return document.documentElement.scrollWidth") == 360
    keys = [Keys.TAB, Keys.TAB, Keys.ARROW_DOWN, Keys.TAB, "20ms", Keys.ENTER]
    webdriver.ActionChains(page.browser).send_keys(*keys).perform()
    page.shows("value-exposure", "is 0.019999632 s")
    assert axiom("get", "digital_gain", "Exp_time") == ["digital_gain=2", "Exp_time=1612"]
    page.enter("Offset_bot", "5000")
    page.shows("error", "Offset_bot must be 0 to 4095")
    assert page["setting-Offset_bot"].get_property("value") == "780"


def test_a_write_that_did_not_take_is_told(serve, web, page):
    serve("sim", "--listen", SOCKET, "--fault", "deployed,sticky-bits")
    page.open(web())
    page.enter("Offset_bot", "1")
    page.shows("error", "register 87 holds 781, not 1")
    page.shows("value-Offset_bot", "is 781")


def test_controls_follow_the_handshake_and_its_text_stays_text(serve, web, page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    gain = {"module": "image_sensor", "parameter": "analog_gain", "possibleValues": ["1", "4"]}
    other = {"module": "image_sensor", "parameter": markup, "description": markup, "readOnly": True}
    (tmp_path / "description.json").write_text(json.dumps([gain, other]))
    serve("daemon", "-d", SOCKET, "--description", "description.json")
    page.open(web())
    assert [option.text for option in Select(page["setting-analog_gain"]).options] == ["1", "4"]
    assert page["main-settings"].text.count(markup) == 2
    assert not page[f"setting-{markup}"].is_enabled()
    assert not page.browser.find_elements(By.TAG_NAME, "img")


def test_the_page_follows_the_guard_and_a_restart(serve, web, page, tmp_path):
    (tmp_path / "state").write_text("operating\n")
    daemon, _ = serve("daemon", "-d", SOCKET, "--fpga-state", "state")
    page.open(web())
    (tmp_path / "state").write_text("power off\n")
    page.shows("error", "no bitstream")
    page.shows("value-analog_gain", "unknown")
    daemon.kill()
    page.shows("link", "No link to the daemon")
    serve("sim", "--listen", SOCKET, "--fault", "deployed")
    page.shows("link", "Connected (apertus daemon)")
    assert page["error"].text == ""


def connect(address, **options):
    return websocket.create_connection(address.replace("http", "ws"), timeout=30, **options)


def ask(link, **request):
    link.send(json.dumps({"module": "image_sensor", **request}))
    return json.loads(link.recv())


def test_the_bridge_never_kills_the_deployed_daemon(serve, web):
    daemon, _ = serve("sim", "--listen", SOCKET, "--fault", "deployed")
    link = connect(web())
    for value1, value2 in [("", "1"), ("x", "1"), ("128", "1"), ("1", ""), ("1", "65536")]:
        reply = ask(link, command="set", parameter="config_register", value1=value1, value2=value2)
        assert (reply["status"], len(reply)) == ("fail", 9)
    assert ask(link, command="set", parameter="digital_gain")["status"] == "fail"
    ask(link, command="set", parameter="config_register", value1=116, value2="0x3d5")
    assert ask(link, command="get", parameter="config_register", value1="116")["value1"] == "981"
    assert daemon.poll() is None
    link.close()


def test_the_page_loads_nothing_from_elsewhere(web):
    with urllib.request.urlopen(web()) as answer:
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        assert b"//" not in answer.read()
