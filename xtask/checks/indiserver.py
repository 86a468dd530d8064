"""indipyclient takes frames through indiserver. test_indi.py runs this in a network namespace."""

import asyncio
import io
import os
import queue
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import TETE, Angle, SkyCoord
from astropy.io import fits
from indipyclient import IPyClient

NETWORK = os.readlink("/proc/self/ns/net")
assert os.environ.get("OUTER_NETWORK", NETWORK) != NETWORK, "run test_indi.py"


def wait(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up, "timed out"
        time.sleep(0.02)


class Client(IPyClient):
    """Runs on a thread of its own, so that the tests can be plain functions."""

    def __init__(self, device, server):
        super().__init__("127.0.0.1")
        self.server = server
        self.enableBLOBdefault = "Also"
        self.set_vector_timeouts(timeout_enable=False)
        self.device, self.updates, self.loop = device, queue.Queue(), asyncio.new_event_loop()

    async def rxevent(self, event):
        if event.eventtype in ("Set", "SetBLOB"):
            self.updates.put(event)

    def vector(self, name, device=None):
        device = device or self.device
        wait(lambda: name in self.get(device, {}) and self[device][name].enable)
        return self[device][name]

    def write(self, name, device=None, **members):
        self.vector(name, device)
        sending = self.send_newVector(device or self.device, name, members=members)
        asyncio.run_coroutine_threadsafe(sending, self.loop).result()

    def next(self, name, state="Ok"):
        while True:
            event = self.updates.get(timeout=60)
            if (event.vectorname, event.state) == (name, state):
                return event
            assert event.state != "Alert", event.message

    def ask(self, name, **members):
        self.write(name, **members)
        return self.next(name)


def is_listening(port=7624):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(folder, device, drivers, environment):
    environment = {"HOME": folder, "PATH": f"{folder}/bin:/usr/bin", **environment}
    server = subprocess.Popen(["indiserver", *drivers], env=environment, cwd=folder)
    client = Client(device, server)
    thread = threading.Thread(target=lambda: client.loop.run_until_complete(client.asyncrun()))
    try:
        wait(is_listening)
        thread.start()
        yield client
    finally:
        client.shutdown()
        server.terminate()
        server.wait()
        thread.join()
        client.loop.close()


@pytest.fixture
def indi(camctl, tmp_path):
    """Starts indiserver with these drivers, in place of the one before, and returns a client."""
    camctl("indi-drivers", "bin")
    with ExitStack() as running:

        def start(device, *drivers, **environment):
            running.close()
            return running.enter_context(serving(tmp_path, device, drivers, environment))

        yield start


@pytest.fixture
def expose(verified, tmp_path):
    def take(client, seconds=0.05):
        client.vector("CCD1")
        client.write("CCD_EXPOSURE", CCD_EXPOSURE_VALUE=seconds)
        (tmp_path / "blob.fits").write_bytes(client.next("CCD1")["CCD1"])
        client.next("CCD_EXPOSURE")
        return verified("blob.fits")

    return take


MOUNT, WHEEL, FOCUSER = "Telescope Simulator", "Filter Simulator", "Focuser Simulator"
ROTATOR = "Rotator Simulator"


def point(client, hours, degrees):
    """Connects the simulated mount, and has it track this place."""
    client.write("CONNECTION", MOUNT, CONNECT="On")
    client.write("GEOGRAPHIC_COORD", MOUNT, LAT=46.2, LONG=351.25, ELEV=500)
    client.write("ON_COORD_SET", MOUNT, SYNC="On")
    client.write("EQUATORIAL_EOD_COORD", MOUNT, RA=hours, DEC=degrees)
    place = client.vector("EQUATORIAL_EOD_COORD", MOUNT)
    wait(lambda: abs(float(place["DEC"]) - degrees) < 0.01)
    client.write("TELESCOPE_TRACK_STATE", MOUNT, TRACK_ON="On")
    wait(lambda: place.state == "Ok")
    return place


def abort_and_cool(client, celsius):
    client.write("CCD_EXPOSURE", CCD_EXPOSURE_VALUE=30)
    while float(client.next("CCD_EXPOSURE", "Busy")["CCD_EXPOSURE_VALUE"]) > 29.5:
        pass
    client.ask("CCD_ABORT_EXPOSURE", ABORT="On")
    client.next("CCD_EXPOSURE", "Idle")
    client.write("CCD_TEMPERATURE", CCD_TEMPERATURE_VALUE=celsius)
    client.next("CCD_TEMPERATURE", "Busy")
    reached = client.next("CCD_TEMPERATURE")["CCD_TEMPERATURE_VALUE"]
    assert float(reached) == pytest.approx(celsius, abs=0.6)
    assert client.vector("CCD_COOLER")["COOLER_ON"] == "On"


def is_counting(pixels):
    return np.array_equal(pixels.ravel() - pixels[0, 0], np.arange(pixels.size).astype("uint16"))


def test_sbig(indi, simulator, camctl, expose):
    address = simulator("sbig", "--model", "st5", "--pattern", "test", "--no-delay", "--ramp", 30)
    client = indi("camctl SBIG", "indi_camctl_sbig", CAMCTL_SBIG=address)
    assert client.vector("DRIVER_INFO")["DRIVER_INTERFACE"] == "6"
    client.ask("CONNECTION", CONNECT="On")

    def pattern(left, top, width, height):
        y, x = np.mgrid[top : top + height, left : left + width]
        return 1000 + 3 * x + 7 * y + 40001 * ((x + 5 * y) % 97 == 0)

    assert np.array_equal(expose(client)[1], pattern(0, 0, 320, 240))
    abort_and_cool(client, -5)
    client.ask("CCD_FRAME", X=20, Y=10, WIDTH=64, HEIGHT=32)
    client.ask("CCD_BINNING", HOR_BIN=2, VER_BIN=2)
    assert np.array_equal(expose(client)[1], pattern(10, 5, 32, 16))
    client.ask("TELESCOPE_TIMED_GUIDE_WE", TIMED_GUIDE_E=100)
    client.write("TELESCOPE_TIMED_GUIDE_NS", TIMED_GUIDE_N=60000)
    client.next("TELESCOPE_TIMED_GUIDE_NS", "Busy")

    def get(name):
        return camctl("sbig", "get", name, "-d", address, "--wait-port", 20)[0]

    # A driver that ends in good order opens the relays, so only a killed one shows the pulse.
    children = Path(f"/proc/{client.server.pid}/task/{client.server.pid}/children")
    os.kill(int(children.read_text()), signal.SIGKILL)
    assert get("relays") == "y+"

    # The server ends while the camera is connected. The driver frees the port, and leaves it cold.
    client = indi("camctl SBIG", "indi_camctl_sbig", CAMCTL_SBIG=address)
    client.ask("CONNECTION", CONNECT="On")
    client.server.terminate()
    assert float(get("setpoint")) == pytest.approx(-5, abs=0.1) and get("regulation") == "true"


def test_a_client_built_on_libindi_saves_the_exact_file(indi, verified, tmp_path):
    client = indi("camctl SBIG", "indi_camctl_sbig")
    client.ask("SIMULATION", ENABLE="On")
    client.ask("CONNECTION", CONNECT="On")
    client.vector("CCD1")
    command = ["indi_getprop", "-t", "60", "camctl SBIG.CCD1.CCD1"]
    with subprocess.Popen(command, cwd=tmp_path) as other:
        frames = []
        while other.poll() is None:
            client.write("CCD_EXPOSURE", CCD_EXPOSURE_VALUE=0.05)
            frames.append(client.next("CCD1")["CCD1"])
    assert (tmp_path / "camctl SBIG.CCD1.CCD1.fits").read_bytes() in frames
    assert verified("camctl SBIG.CCD1.CCD1.fits")[0]["SIMULATE"]


def test_si_under_another_name_with_a_mount(indi, simulator, camctl, expose):
    address = simulator("si", "--http", "--ramp", 100)
    camctl("si", "set", "Acquisition mode=counting pattern", "-d", address)
    client = indi("Main & Co", "indi_camctl_si", CAMCTL_SI=address, INDIDEV="Main & Co")
    client.ask("CONNECTION", CONNECT="On")
    abort_and_cool(client, -30)
    client.ask("CCD_FRAME", X=20, Y=10, WIDTH=64, HEIGHT=33)
    client.ask("CCD_BINNING", HOR_BIN=2, VER_BIN=3)
    header, pixels = expose(client)
    assert pixels.shape == (11, 32) and is_counting(pixels)
    assert (header["XBINNING"], header["YBINNING"], "RA" in header) == (2, 3, False)

    client = indi("camctl SI", "indi_camctl_si", "indi_simulator_telescope", CAMCTL_SI=address)
    client.ask("CONNECTION", CONNECT="On")
    place = point(client, 5.6, -5.4)
    header, _ = expose(client)
    apparent = TETE(obstime=header["DATE-OBS"])
    told = SkyCoord(float(place["RA"]) * 15, float(place["DEC"]), unit="deg", frame=apparent)
    as_numbers = SkyCoord(header["RA"], header["DEC"], unit="deg")
    as_text = SkyCoord(header["OBJCTRA"], header["OBJCTDEC"], unit=("hourangle", "deg"))
    # The simulated mount wanders a little. Without precession, this would be 20 arcminutes.
    assert told.icrs.separation(as_numbers).arcmin < 2
    assert as_text.separation(as_numbers).arcsec < 0.2


def test_the_header_says_what_that_of_indis_own_camera_says(indi, expose):
    theirs = "CCD Simulator"
    devices = [f"indi_simulator_{it}" for it in ["ccd", "telescope", "wheel", "focus", "rotator"]]
    client = indi("camctl SBIG", "indi_camctl_sbig", *devices)
    client.ask("SIMULATION", ENABLE="On")
    client.ask("CONNECTION", CONNECT="On")
    for device in [theirs, WHEEL, FOCUSER, ROTATOR]:
        client.write("CONNECTION", device, CONNECT="On")
    for camera in [client.device, theirs]:
        client.write("ACTIVE_DEVICES", camera, ACTIVE_FILTER=WHEEL, ACTIVE_FOCUSER=FOCUSER)
    client.write("FITS_HEADER", KEYWORD_NAME="OBJECT", KEYWORD_VALUE="NGC 188")
    client.write("FITS_HEADER", KEYWORD_NAME="OBSERVER", KEYWORD_VALUE="Night shift")
    client.write("FITS_HEADER", theirs, FITS_OBJECT="NGC 188", FITS_OBSERVER="Night shift")
    # This place never sets at that site.
    point(client, 0.8, 75.25)
    client.write("TELESCOPE_INFO", MOUNT, TELESCOPE_APERTURE=200, TELESCOPE_FOCAL_LENGTH=1600)
    for device, name, member, value in [
        (WHEEL, "FILTER_SLOT", "FILTER_SLOT_VALUE", 3),
        (FOCUSER, "ABS_FOCUS_POSITION", "FOCUS_ABSOLUTE_POSITION", 49_000),
        (FOCUSER, "FOCUS_TEMPERATURE", "TEMPERATURE", -3.5),
        (ROTATOR, "ABS_ROTATOR_ANGLE", "ANGLE", 12),
    ]:
        client.write(name, device, **{member: value})
        vector = client.vector(name, device)
        wait(lambda it=vector, key=member, goal=value: (float(it[key]), it.state) == (goal, "Ok"))

    client.write("CCD_FRAME", WIDTH=32, HEIGHT=32)
    ours, _ = expose(client)
    client.write("CCD_EXPOSURE", theirs, CCD_EXPOSURE_VALUE=0.05)
    model = fits.getheader(io.BytesIO(client.next("CCD1")["CCD1"]))

    # All else is about the simulated sensor, or the form of the file.
    own = {"EXTEND", "COMMENT", "FRAME", "DARKTIME", "GAIN", "OFFSET"}
    assert set(model) - set(ours) <= own
    assert (ours["FILTER"], ours["FOCUSPOS"], ours["SITELONG"]) == ("Blue", 49_000, -8.75)
    for key in "OBJECT OBSERVER TELESCOP FILTER PIERSIDE FOCUSPOS FOCUSTEM FOCALLEN APTDIA".split():
        assert ours[key] == model[key], key
    # The simulated mount wanders, and the two frames are some seconds apart.
    for key in "ROTATANG SITELAT SITELONG EQUINOX DEC OBJCTALT OBJCTAZ AIRMASS".split():
        assert ours[key] == pytest.approx(model[key], abs=0.05), key
    assert ours["RA"] == pytest.approx(model["RA"], abs=0.15)
    for key in ["OBJCTRA", "OBJCTDEC"]:
        assert abs(Angle(ours[key], "deg") - Angle(model[key], "deg")).deg < 0.05, key
    for header in [ours, model]:
        width = header["PIXSIZE1"] * header["XBINNING"]
        assert header["SCALE"] == pytest.approx(206.265 * width / 1600, rel=0.001)


def test_a_mount_behind_a_chained_server_is_heard_until_it_is_stopped(indi, expose, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    client = indi("camctl SBIG", "-f", "fifo", "indi_camctl_sbig")
    client.ask("SIMULATION", ENABLE="On")
    client.ask("CONNECTION", CONNECT="On")
    client.write("CCD_FRAME", WIDTH=32, HEIGHT=32)
    assert "RA" not in expose(client)[0]

    command = ["indiserver", "-p", "7625", "-u", "far", "indi_simulator_telescope"]
    with subprocess.Popen(command, env={"HOME": tmp_path, "PATH": "/usr/bin"}, cwd=tmp_path) as far:
        try:
            wait(lambda: is_listening(7625))
            (tmp_path / "fifo").write_text(f'start "{MOUNT}"@127.0.0.1:7625\n')
            point(client, 0.8, 75.25)
            assert expose(client, 1)[0]["DEC"] == pytest.approx(75.1, abs=0.1)
            # The server never says that a driver which hangs has gone.
            mount = int(Path(f"/proc/{far.pid}/task/{far.pid}/children").read_text())
            os.kill(mount, signal.SIGSTOP)
            # Let the mount's last update arrive, or it would count as a reply to the next request.
            time.sleep(1)
            has_position = ["RA" in expose(client)[0] for _ in range(3)]
            os.kill(mount, signal.SIGCONT)
            assert not has_position[-1]
            assert "RA" in expose(client, 1)[0]
        finally:
            far.terminate()


def test_zimpol_set_up_in_the_panel(indi, simulator, expose, tmp_path):
    address = simulator("zimpol", "--listen", 0, "--pattern", "count", "--ramp", 30)
    client = indi("camctl ZIMPOL", "indi_camctl_zimpol")
    client.ask("DEVICE_PORT", PORT="127.0.0.1:1")
    client.write("CONNECTION", CONNECT="On")
    message = client.next("CONNECTION", "Alert").message
    assert "127.0.0.1:1" in message and "try: " in message
    client.ask("DEVICE_PORT", PORT=address)
    client.ask("SENSOR_PIXEL_SIZE", WIDTH=22.5)
    client.ask("CONFIG_PROCESS", CONFIG_SAVE="On")
    assert (tmp_path / ".indi/camctl ZIMPOL_config.xml").is_file()

    client = indi("camctl ZIMPOL", "indi_camctl_zimpol")
    client.ask("CONNECTION", CONNECT="On")
    assert float(client.vector("CCD_INFO")["CCD_PIXEL_SIZE"]) == 22.5
    header, pixels = expose(client)
    assert pixels.size == 560 * 1280 and is_counting(pixels) and header["XPIXSZ"] == 22.5
    abort_and_cool(client, -10)
    client.ask("CCD_FRAME", X=20, Y=10, WIDTH=64, HEIGHT=32)
    client.ask("UPLOAD_MODE", UPLOAD_BOTH="On")
    header, pixels = expose(client)
    assert pixels.shape == (32, 64) and is_counting(pixels)
    assert client.vector("CCD_FILE_PATH")["FILE_PATH"] == str(tmp_path / "IMAGE_001.fits")
    assert (tmp_path / "IMAGE_001.fits").is_file()
