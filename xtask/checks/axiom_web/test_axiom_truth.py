"""What the AXIOM's page shows is true, also when the network or the daemon fails."""

import signal
import time

import pytest
from dropping import DroppingProxy
from remote import SOCKET
from stalling import StallingProxy


def test_a_step_starts_from_the_cameras_value(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET, "--fault", "patched")
    page.open(web())
    page.press("exposure", "1/100")
    page.shows("value-exposure", "1/100 s")
    # This daemon is not polled, so the page cannot know.
    axiom("set", "exposure=1/500")
    page["longer"].click()
    page.shows("value-exposure", "(2.5")
    assert float(axiom("get", "exposure")[0]) == pytest.approx(0.002 * 2 ** (1 / 3), rel=0.01)


def test_old_values_keep_their_time_and_a_returning_tab_reads_again(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET, "--fault", "patched")
    page.open(web())
    stamp = page["freshness"].text
    assert stamp.startswith("Last read in full at")
    axiom("set", "digital_gain=4")
    time.sleep(1.1)
    page.press("analog_gain", "2")
    page.shows("value-analog_gain", "×2")
    assert (page["freshness"].text, page["value-digital_gain"].text) == (stamp, "×1")
    with page.another_window("tab"):
        pass
    page.shows("value-digital_gain", "×4")
    assert page["freshness"].text != stamp


def test_taps_in_a_stalled_network_are_pending_and_never_take_effect(serve, web, axiom, page):
    serve("sim", "--listen", SOCKET)
    with StallingProxy(web()) as network:
        page.open(network.address)
        page.press("analog_gain", "3")
        page.shows("value-analog_gain", "×3")
        network.stall()
        page.press("analog_gain", "2")
        page.press("digital_gain", "4")
        assert page["freshness"].text == "Setting analog_gain, digital_gain…"
        page.shows("link", "No link to the bridge")
        assert "digital_gain was not changed" in page["error"].text
        axiom("set", "analog_gain=4")
        time.sleep(1.5)
        network.resume()
        page.shows("value-analog_gain", "×4")
    assert axiom("get", "analog_gain", "digital_gain") == ["analog_gain=4", "digital_gain=1"]


def test_a_tap_that_a_paused_daemon_holds_up_is_dropped(serve, web, axiom, page):
    daemon, _ = serve("daemon", "-d", SOCKET)
    page.open(web("--timeout", "60"))
    daemon.send_signal(signal.SIGSTOP)
    page.press("digital_gain", "4")
    page.shows("link", "Waiting for the daemon")
    time.sleep(1)
    daemon.send_signal(signal.SIGCONT)
    page.shows("error", "held up on its way")
    assert axiom("get", "digital_gain") == ["1"]


def test_a_pause_of_our_daemon_is_its_own_and_ends_by_itself(serve, web, page):
    daemon, _ = serve("daemon", "-d", SOCKET)
    page.open(web("--timeout", "1"))
    daemon.send_signal(signal.SIGSTOP)
    page.shows("link", "The daemon does not answer")
    assert "camctl's daemon" in page["error"].text and "apertus" not in page["error"].text
    daemon.send_signal(signal.SIGCONT)
    page.shows("link", "Connected")
    assert not page["notices"].is_displayed()


@pytest.mark.parametrize("offset", [0, 1], ids=["the write", "the read-back"])
def test_a_change_that_was_made_as_the_daemon_dropped_is_not_called_a_failure(
    serve, web, page, tmp_path, offset
):
    serve("sim", "--listen", "real.uds", "--fault", "patched")
    with DroppingProxy(tmp_path / SOCKET, tmp_path / "real.uds", b"digital_gain", offset):
        page.open(web())
        page.press("digital_gain", "4")
        page.shows("error", "may or may not have been made")
        page.shows("value-digital_gain", "×4")
        assert "Could not set" not in page["error"].text


def test_a_refusal_outlasts_a_success_and_a_lost_link_leaves_no_stale_reason(serve, web, page):
    daemon, _ = serve("sim", "--listen", SOCKET, "--fault", "patched")
    page.open(web())
    page.enter("exposure", "0,5")
    page.shows("error", "Could not set exposure")
    page.press("analog_gain", "2")
    page.shows("value-analog_gain", "×2")
    assert "Could not set exposure" in page["error"].text

    daemon.kill()
    daemon.wait()
    page.press("digital_gain", "4")
    page.shows("link", "No link to the daemon")
    page.shows("error", "annot connect")
    serve("sim", "--listen", SOCKET)
    page.shows("link", "Connected (camctl daemon)")
    assert "annot connect" not in page["error"].text
    assert "digital_gain was not changed" in page["error"].text
