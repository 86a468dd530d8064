"""ASCOM's own Python client takes exact pixels from each simulator through `camctl serve`."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import requests
from alpaca import management
from alpaca.camera import Camera
from alpaca.exceptions import InvalidValueException, NotImplementedException
from alpaca.telescope import GuideDirections

CAMCTL = os.environ["CAMCTL"]


@pytest.fixture
def served(tmp_path):
    """Starts `camctl KIND serve` for an address, and returns alpyca's camera and the process."""
    servers = []

    def start(kind, address, *options):
        command = [CAMCTL, kind, "serve", "-d", address, "--listen", "0", "--no-discovery"]
        servers.append(
            subprocess.Popen([*command, *options], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        )
        camera = Camera(servers[-1].stdout.readline().strip().removeprefix("http://"), 0)
        camera.Connect()
        wait(lambda: not camera.Connecting)
        return camera, servers[-1]

    yield start
    for server in servers:
        server.kill()
        server.communicate()


def wait(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def take(camera, binning=1, frame=None):
    """The rows of a frame, once ImageBytes and JSON have given the same."""
    camera.BinX = camera.BinY = binning
    whole = (0, 0, camera.CameraXSize // binning, camera.CameraYSize // binning)
    camera.StartX, camera.StartY, camera.NumX, camera.NumY = frame or whole
    camera.StartExposure(0.05, True)
    wait(lambda: camera.ImageReady)
    columns = np.array(camera.ImageArray)
    assert camera.ImageArrayInfo.TransmissionElementType == 8
    as_json = requests.get(f"{camera.base_url}/imagearray", timeout=60).json()
    assert np.array_equal(as_json["Value"], columns)
    assert columns.shape == (camera.NumX, camera.NumY)
    return columns.T


def sbig_pattern(left, top, width, height):
    y, x = np.mgrid[top : top + height, left : left + width]
    return 1000 + 3 * x + 7 * y + np.where((x + 5 * y) % 97 == 0, 40001, 0)


def counting(first, width, height):
    return ((first + np.arange(width * height)) % 65536).reshape(height, width)


def test_sbig(simulator, served):
    camera, _ = served("sbig", simulator("sbig", "--model", "st5", "--pattern", "test"))
    assert (camera.Name, camera.MaxBinX, camera.PixelSizeX) == ("SBIG ST-5", 2, 10)
    assert np.array_equal(take(camera), sbig_pattern(0, 0, 320, 240))
    assert np.array_equal(take(camera, 2, (7, 9, 31, 20)), sbig_pattern(7, 9, 31, 20))
    assert camera.ElectronsPerADU == 6

    camera.StartExposure(600, True)
    wait(lambda: camera.CameraState == 2)
    camera.PulseGuide(GuideDirections.guideWest, 1000)
    wait(lambda: not camera.IsPulseGuiding)
    camera.SetCCDTemperature = 15
    camera.CoolerOn = True
    wait(lambda: camera.CCDTemperature < 16)
    assert camera.CameraState == 2
    camera.AbortExposure()
    assert np.array_equal(take(camera, 1, (300, 230, 20, 10)), sbig_pattern(300, 230, 20, 10))


def test_si(camctl, simulator, served, verified):
    address = simulator("si", "--http")
    camctl("si", "-d", address, "set", "Acquisition mode=Counting Pattern")
    before = camctl("si", "-d", address, "get", "Serial Length", "Serial Binning")
    camera, server = served("si", address, "-o", "frames")
    assert np.array_equal(take(camera), counting(1, 512, 384))
    assert np.array_equal(take(camera, 4, (3, 5, 100, 33)), counting(2, 100, 33))

    _, name = (server.stdout.readline().strip() for _ in range(2))
    header, pixels = verified(name)
    assert np.array_equal(pixels, counting(2, 100, 33))
    assert (header["XBINNING"], header["XORGSUBF"], header["YORGSUBF"]) == (4, 3, 5)
    assert header["DATE-OBS"] == camera.LastExposureStartTime
    server.terminate()
    assert server.wait() == 143
    assert camctl("si", "-d", address, "get", "Serial Length", "Serial Binning") == before


def test_zimpol(simulator, served):
    address = simulator("zimpol", "--listen", 0, "--pattern", "count")
    camera, _ = served("zimpol", address, "--pixel-size", "22.5")
    whole = take(camera)
    assert np.array_equal(whole, counting(whole[0, 0], 1280, 560))
    assert np.array_equal(take(camera, 1, (8, 4, 64, 10)), counting(whole[0, 0], 64, 10))
    assert camera.PixelSizeY == 22.5
    with pytest.raises(InvalidValueException):
        camera.BinX = 2
    with pytest.raises(NotImplementedException):
        camera.StopExposure()
    [device] = management.configureddevices(camera.address)
    assert (device["DeviceType"], device["DeviceNumber"]) == ("Camera", 0)


def test_the_manuals_program_takes_a_frame(simulator, served):
    camera, _ = served("si", simulator("si", "--http"))
    page = (Path(__file__).parents[2] / "docs/alpaca.md").read_text()
    program = page.split("```python")[1].split("```")[0].replace("127.0.0.1:11111", camera.address)
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=120)
    assert printed == "(384, 512) 20.05\n"


DISCOVER = """
import subprocess, sys
from alpaca import discovery, management

for words in ["link set lo up", *(f"address add 192.0.2.{n}/24 brd + dev lo" for n in (1, 2))]:
    subprocess.run(["ip", *words.split()], check=True)
command = [sys.argv[1], "sbig", "serve", "--sim", *sys.argv[2:]]
with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
    try:
        if server.stdout.readline():
            for address in discovery.search_ipv4(numquery=1, timeout=1):
                print(address, management.configureddevices(address)[0]["DeviceName"])
    finally:
        server.kill()
sys.exit(max(server.returncode, 0))
"""


@pytest.mark.parametrize(
    ("options", "code", "found"),
    [
        ("", 0, "127.0.0.1:11111 SBIG ST-6\n"),
        ("--listen 192.0.2.2:80 --allow 192.0.2.0/24", 0, "192.0.2.2:80 SBIG ST-6\n"),
        ("--listen 0.0.0.0:80 --allow 198.51.100.0/24", 0, ""),
        ("--listen 0.0.0.0:80", 2, ""),
    ],
)
def test_discovery_in_a_network_of_its_own(options, code, found):
    command = ["unshare", "-rn", sys.executable, "-c", DISCOVER, CAMCTL, *options.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stdout) == (code, found), done.stderr


def star(camera):
    """Takes a frame, and returns where its one star is."""
    camera.StartExposure(0.2, True)
    wait(lambda: camera.ImageReady)
    image = np.array(camera.ImageArray, float)
    light = (image - np.median(image) - 0.1 * np.ptp(image)).clip(min=0)
    return np.array([(light * place).sum() for place in np.indices(light.shape)]) / light.sum()


def pulse(camera, directions, seconds):
    """Guides along one axis, in the first of its `directions` for a positive time."""
    if abs(seconds) >= 0.01:
        camera.PulseGuide(directions[int(seconds < 0)], round(1000 * abs(seconds)))
        wait(lambda: not camera.IsPulseGuiding)


def test_a_guiding_loop_holds_a_drifting_star(served, simulator):
    camera, _ = served("sbig", simulator("sbig", "--no-delay", "--drift"))
    camera.StartX, camera.StartY, camera.NumX, camera.NumY = 170, 104, 36, 36
    axes = [
        (GuideDirections.guideEast, GuideDirections.guideWest),
        (GuideDirections.guideNorth, GuideDirections.guideSouth),
    ]
    # Going there and back takes the drift out of the calibration.
    moves = []
    for axis in axes:
        before = star(camera)
        pulse(camera, axis, 1.5)
        there = star(camera)
        pulse(camera, axis, -1.5)
        moves.append((2 * there - before - star(camera)) / 3)
    assert np.hypot(*np.transpose(moves)) == pytest.approx([2, 2], abs=0.3)
    assert np.degrees(np.arctan2(moves[0][1], moves[0][0])) == pytest.approx(10, abs=8)

    goal, errors, corrected = np.mean([star(camera) for _ in range(2)], axis=0), [], 0
    for _ in range(20):
        error = star(camera) - goal
        errors.append(np.hypot(*error))
        corrected += 0.7 * error
        times = np.linalg.solve(np.transpose(moves), -0.7 * error)
        for axis, seconds in zip(axes, times, strict=True):
            pulse(camera, axis, seconds)
    assert np.sqrt(np.mean(np.square(errors))) < 0.5
    assert np.hypot(*corrected) > 0.7, "the star did not drift"
