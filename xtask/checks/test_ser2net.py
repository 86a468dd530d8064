"""The serial cameras behind Debian's ser2net, in each of its three modes."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

SER2NET = shutil.which("ser2net") or "/usr/sbin/ser2net"
MODES = {
    "raw": ("tcp", "tcp"),
    "telnet": ("tcp", "telnet,tcp"),
    "rfc2217": ("rfc2217", "telnet(rfc2217),tcp"),
    "rfc2217 unused": ("tcp", "telnet(rfc2217),tcp"),
}


@pytest.fixture
def ser2net(tmp_path):
    """Starts a ser2net of our own on loopback, with a banner as in Debian's file."""
    servers = []

    def start(device, scheme, accepter, line="9600n81"):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        config = tmp_path / f"{port}.yaml"
        config.write_text(
            "connection: &camera\n"
            f"  accepter: {accepter},127.0.0.1,{port}\n"
            f"  connector: serialdev,{device},{line},local\n"
            "  options:\n"
            "    banner: \\r\\nser2net port \\p device \\d [\\B]\\r\\n\\r\\n\n"
        )
        servers.append(subprocess.Popen([SER2NET, "-n", "-u", "-c", config]))
        # Connecting to see whether it listens would take the port.
        while f"0100007F:{port:04X} 00000000:0000 0A" not in Path("/proc/net/tcp").read_text():
            assert servers[-1].poll() is None
            time.sleep(0.02)
        return f"{scheme}://127.0.0.1:{port}"

    yield start
    for server in servers:
        server.kill()
        server.wait()


def attempt(*arguments):
    command = [os.environ["CAMCTL"], *arguments]
    return subprocess.run(command, env={}, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("mode", MODES)
def test_every_byte_value_crosses_both_ways(camctl, simulator, ser2net, tmp_path, mode):
    pixels = np.random.default_rng(3).integers(0, 65536, (242, 375), dtype=np.uint16)
    # What Telnet would take for its own: IAC IAC, IAC WILL, CR NUL and CR LF.
    pixels[0, :8] = [0xFFFF, 0xFBFF, 0x000D, 0x0A0D] * 2
    fits.writeto(tmp_path / "in.fits", pixels)
    address = ser2net(simulator("sbig"), *MODES[mode])
    camera = ["sbig", "-d", address, "--wait-port", 10]
    camctl(*camera, "upload", "in.fits")
    [name] = camctl(*camera, "download", "--trace", "trace")
    assert np.array_equal(fits.getdata(tmp_path / name), pixels)
    is_fast = "the server reports 115200 baud" in (tmp_path / "trace").read_text()
    assert is_fast == (mode == "rfc2217")


@pytest.mark.parametrize("mode", MODES)
def test_an_exposure_is_exact(camctl, simulator, ser2net, tmp_path, mode):
    address = ser2net(simulator("sbig", "--no-delay", "--pattern", "test"), *MODES[mode])
    [name] = camctl("sbig", "-d", address, "expose", "-t", 0.1)
    y, x = np.mgrid[:242, :375]
    pattern = 1000 + 3 * x + 7 * y + 40001 * ((x + 5 * y) % 97 == 0)
    assert np.array_equal(fits.getdata(tmp_path / name), pattern)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("camera", "line", "name"), [("jai", 9600, "MD"), ("si", 460800, "Gain")])
def test_the_other_cameras_answer(camctl, simulator, ser2net, mode, camera, line, name):
    device = simulator(camera)
    directly = camctl(camera, "-d", device, "get", name)
    address = ser2net(device, *MODES[mode], f"{line}n81")
    assert camctl(camera, "-d", address, "get", name) == directly


@pytest.mark.parametrize("camera", ["sbig", "jai"])
def test_rfc2217_finds_a_camera_at_any_rate(camctl, simulator, ser2net, camera):
    address = ser2net(simulator(camera, "--baud", 57600), *MODES["rfc2217"], "19200e71")
    [line] = camctl(camera, "-d", address, "baud")
    assert line.endswith("57600")


@pytest.mark.parametrize("camera", ["sbig", "jai", "si"])
def test_a_server_at_the_wrong_rate_is_named(simulator, ser2net, camera):
    address = ser2net(simulator(camera), *MODES["telnet"], "19200n81")
    done = attempt(camera, "-d", address, "info")
    assert done.returncode != 0
    assert "server's baud rate" in done.stderr


def test_a_port_without_rfc2217_says_so(simulator, ser2net):
    done = attempt("jai", "-d", ser2net(simulator("jai"), "rfc2217", "telnet,tcp"), "get", "MD")
    assert (done.returncode, "switch RFC 2217 on" in done.stderr) == (0, True)
    done = attempt("jai", "-d", ser2net(simulator("jai"), "rfc2217", "tcp"), "get", "MD")
    assert (done.returncode, "a raw port is tcp://" in done.stderr) == (3, True)


def test_a_port_in_use_is_exit_3(simulator, ser2net):
    address = ser2net(simulator("jai"), *MODES["rfc2217"])
    # Under another name for the host, the two do not know of each other.
    alias = address.replace("127.0.0.1", "127.1")
    first = [os.environ["CAMCTL"], "jai", "-d", alias, "watch", "LR"]
    with subprocess.Popen(first, env={}, stdout=subprocess.PIPE) as watcher:
        watcher.stdout.readline()
        watcher.stdout.readline()
        done = attempt("jai", "-d", address, "get", "MD")
        watcher.kill()
    assert (done.returncode, "in use" in done.stderr) == (3, True)


@pytest.mark.parametrize("mode", MODES)
def test_a_watch_lends_its_port(camctl, simulator, ser2net, mode):
    address = ser2net(simulator("jai"), *MODES[mode])
    first = [os.environ["CAMCTL"], "jai", "-d", address, "watch", "TR", "--csv", "--every", "0.1"]
    with subprocess.Popen(first, env={}, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            watcher.stdout.readline()
            camctl("jai", "-d", address, "set", "TR=1")
            assert any(row.endswith(",1\n") for row in watcher.stdout)
        finally:
            watcher.kill()
