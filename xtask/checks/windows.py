"""The Windows archive under Wine. `cargo xtask cross` builds it, and runs this file by name.

The simulators are the Linux binary's, so that a mistake of the Windows build cannot cancel out.
"""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
import requests
from alpaca import management
from alpaca.camera import Camera
from test_alpaca import counting, sbig_pattern, take, wait

MANUAL = Path(__file__).parents[2] / "docs/windows.md"
PREFIX = Path(os.environ["WINEPREFIX"])
# Each is a part of Windows 10.
SYSTEM_LIBRARIES = {
    *"advapi32 bcryptprimitives cfgmgr32 iphlpapi kernel32 msvcrt ntdll".split(),
    *"setupapi userenv ws2_32 api-ms-win-core-synch-l1-2-0".split(),
}
PATIENT = ["--timeout", "30"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with zipfile.ZipFile(os.environ["WINDOWS_ARCHIVE"]) as packed:
        packed.extractall(folder)
    (root,) = folder.glob("camctl-*-x86_64-pc-windows-gnu")
    return root


@pytest.fixture
def start(archive, tmp_path):
    """Starts camctl.exe in a scratch folder."""
    processes = []

    def start(*arguments):
        command = ["wine", archive / "camctl.exe", *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen(command, cwd=tmp_path, text=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def finish(process):
    printed, told = process.communicate(timeout=300)
    return process.returncode, printed, told


@pytest.fixture
def exe(start):
    """Runs camctl.exe, expects a good and quiet run, and returns its lines."""

    def run(*arguments):
        code, printed, told = finish(start(*arguments))
        assert (code, told) == (0, "")
        return printed.splitlines()

    return run


@pytest.fixture
def pixels(exe, verified):
    """Runs a verb that saves one frame."""

    def run(*arguments):
        (path,) = exe(*arguments)
        return verified(path.replace("\\", "/"))[1]

    return run


@pytest.fixture
def attach():
    """Makes a path a COM port or a drive, and returns that name."""
    links = []

    def attach(name, path):
        links.append(PREFIX / "dosdevices" / name.lower())
        links[-1].unlink(missing_ok=True)
        links[-1].symlink_to(path)
        return name

    yield attach
    for link in links:
        link.unlink()


def register(key, name, value, kind="REG_SZ"):
    command = ["wine", "reg", "add", key, "/f", "/v", name, "/t", kind, "/d", value]
    subprocess.run(command, capture_output=True, check=True)


def wait_for(process, words):
    while words not in (line := process.stderr.readline()):
        assert line, f"it never said {words}"


def test_the_archive_needs_no_other_dll(archive):
    report = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", archive / "camctl.exe"])
    needed = {name.decode().lower() for name in re.findall(rb"DLL Name: (\S+)\.dll", report)}
    assert "kernel32" in needed
    assert needed <= SYSTEM_LIBRARIES
    assert (archive / "docs/windows.md").is_file()
    assert list(archive.rglob("*.dll")) == []


def test_the_manuals_commands_have_known_options(exe):
    commands = re.findall(
        r"^ *(?:\.\\)?camctl ((?:sbig|jai|ports)[^>\n]*)", MANUAL.read_text(), re.M
    )
    assert len(commands) > 8
    for command in commands:
        # The options are read from the left, so a wrong one is refused before this is reached.
        assert exe(*shlex.split(command.replace("\\", "\\\\")), "--help")


def test_a_zimpol_frame_is_exact(pixels, simulator):
    address = simulator("zimpol", "--listen", 0, "--pattern", "count")
    address = address.replace("127.0.0.1", "localhost")
    assert np.array_equal(pixels("zimpol", "gi", "-d", address, *PATIENT), counting(0, 1280, 560))


def test_an_si_frame_is_exact(exe, pixels, simulator):
    si = ["si", "-d", simulator("si", "--http"), *PATIENT]
    exe(*si, "set", "Acquisition mode=Counting Pattern")
    assert np.array_equal(pixels(*si, "expose", "-t", 0.1), counting(1, 512, 384))


@pytest.mark.parametrize("port", ["COM3", "COM12"])
def test_an_sbig_frame_is_exact_over_a_com_port(port, attach, exe, pixels, simulator, tmp_path):
    sbig = ["sbig", "-d", attach(port, simulator("sbig", "--pattern", "test", "--no-delay"))]
    frame = pixels(*sbig, "expose", "-t", 0.1, "--trace", "trace")
    assert np.array_equal(frame, sbig_pattern(0, 0, 375, 242))
    assert "115200 baud" in (tmp_path / "trace").read_text()
    assert exe(*sbig, "baud") == ["9600"]


@pytest.mark.parametrize("mode", [[], ["--rfc2217"]])
def test_an_sbig_frame_is_exact_through_a_terminal_server(mode, pixels, simulator):
    address = simulator("sbig", "--pattern", "test", "--no-delay", "--listen", 0, *mode)
    frame = pixels("sbig", "-d", address, "expose", "-t", 0.1, "--frame", "0,0,255,8")
    assert np.array_equal(frame, sbig_pattern(0, 0, 255, 8))


def test_a_camera_at_another_rate_is_found_on_a_com_port(attach, exe, simulator):
    port = attach("COM4", simulator("si", "--baud", 115200))
    assert json.loads(*exe("si", "info", "--json", "-d", port))["baud"] == 115200


def test_each_way_of_writing_a_com_port_reaches_its_holder(attach, exe, simulator, start):
    port = attach("COM12", simulator("sbig", "--no-delay"))
    series = start("sbig", "expose", "-t", 600, "-d", port, "-v")
    wait_for(series, "the exposure has started")
    for name in ["com12", "COM12:", r"\\.\COM12"]:
        code, _, told = finish(start("sbig", "dump", "-d", name))
        assert (code, "`camctl sbig expose` (process" in told) == (3, True), told
    assert exe("sbig", "get", "state", "-d", port) == ["exposing"]
    # Wine turns this into Ctrl-C.
    series.send_signal(signal.SIGINT)
    code, _, told = finish(series)
    assert (code, "stopped by Ctrl-C" in told) == (130, True), told
    assert exe("sbig", "get", "state", "-d", port) == ["idle"]


@pytest.mark.parametrize(
    ("address", "words"), [("COM77", "there is no such port"), ("/dev/ttyUSB0", "such as COM3")]
)
def test_a_wrong_port_is_exit_3(start, address, words):
    code, _, told = finish(start("jai", "info", "-d", address))
    assert (code, words in told) == (3, True), told


def test_a_jai_is_read_through_a_grabbers_dll(attach, camctl, exe, simulator, tmp_path):
    folder = PREFIX / "drive_c/Maker, Inc"
    folder.mkdir()
    shutil.copy(os.environ["GRABBER_DLL"], folder / "clserfak.dll")
    library = r"C:\Maker, Inc\clserfak.dll"
    ports = json.loads(*exe("ports", "--clser", library, "--json"))
    assert [port["description"] for port in ports] == ["Fake#0", "Fake#1"]

    (tmp_path / "port1").write_text(attach("COM7", simulator("jai")))
    jai = ["jai", "-d", ports[1]["path"]]
    assert exe(*jai, "set", "LR=5000") == ["LR=5000"]
    table = ["table", "read", "CAB2", "-"]
    assert exe(*jai, *table) == camctl("jai", *table, "--sim")
    log = (tmp_path / "log").read_text()
    assert log.startswith("open 1\n") and "baud 115200" in log and log.endswith("close\n")


def test_ports_lists_com_ports_and_registered_libraries_without_loading_one(
    exe, start, monkeypatch
):
    folder = PREFIX / "drive_c/Program Files/CameraLink/Serial"
    folder.mkdir(parents=True)
    for name in ["clsersis.dll", "clSerEMC.DLL", "clserial.dll", "clallserial.dll", "clsersis.lib"]:
        (folder / name).write_text("This is no DLL.")
    value = r"%ProgramFiles%\CameraLink\Serial"
    register(r"HKLM\SOFTWARE\cameralink", "CLSERIALPATH", value, "REG_EXPAND_SZ")
    for port in ["COM12", "COM3"]:
        register(r"HKLM\HARDWARE\DEVICEMAP\SERIALCOMM", rf"\Device\Fake{port}", port)

    paths = [port["path"] for port in json.loads(*exe("ports", "--json"))]
    assert paths.index("COM3") < paths.index("COM12")
    libraries = [path for path in paths if not path.startswith("COM")]
    start_of_path = r"clser:C:\Program Files\CameraLink\Serial"
    assert libraries == [rf"{start_of_path}\clSerEMC.DLL", rf"{start_of_path}\clsersis.dll"]

    # Wine then names each file that it is asked to load.
    monkeypatch.setenv("WINEDEBUG", "-all,+module")
    assert "clSerEMC" not in finish(start("ports"))[2]
    code, _, told = finish(start("jai", "info", "-d", libraries[0]))
    assert re.search(r"trace:module:.*clSerEMC", told)
    assert (code, "64-bit DLL" in told) == (2, True)


def test_a_full_drive_is_refused_before_the_camera_starts(attach, start, tmp_path):
    drive = tmp_path / "drive"
    drive.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", drive], check=True)
    try:
        series = ["zimpol", "gis", "--isl", 4, "--sim", "-o", attach("F:", drive) + "\\"]
        code, printed, told = finish(start(*series))
        assert (code, "has room for" in told) == (7, True), told
        assert len(printed.splitlines()) == len(os.listdir(drive)) == 2
        code, printed, told = finish(start(*series))
        assert (code, printed, "there is no room" in told) == (7, "", True), told
        assert len(os.listdir(drive)) == 2
    finally:
        subprocess.run(["umount", "--lazy", drive], check=True)


def test_alpyca_finds_the_camera_and_takes_exact_pixels(attach, simulator, start):
    port = attach("COM5", simulator("sbig", "--model", "st5", "--pattern", "test", "--no-delay"))
    server = start("sbig", "serve", "-d", port)
    assert server.stdout.readline() == "http://127.0.0.1:11111\n"
    with socket.socket(type=socket.SOCK_DGRAM) as search:
        search.settimeout(60)
        search.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        search.sendto(b"alpacadiscovery1", ("127.255.255.255", 32227))
        answer, (host, _) = search.recvfrom(100)
    address = f"{host}:{json.loads(answer)['AlpacaPort']}"
    assert [it["DeviceName"] for it in management.configureddevices(address)] == ["SBIG ST-5"]
    assert management.description(address)["Location"]

    camera = Camera(address, 0)
    camera.Connect()
    wait(lambda: not camera.Connecting)
    assert np.array_equal(take(camera), sbig_pattern(0, 0, 320, 240))
    assert np.array_equal(take(camera, 2, (7, 9, 31, 20)), sbig_pattern(7, 9, 31, 20))
    assert "<script" in requests.get(f"http://{address}/", timeout=60).text
    server.send_signal(signal.SIGINT)
    assert finish(server)[0] == 130
