"""camctl si against cameras that share no code with it, with fitsverify and astropy as judges."""

import json
import os
import pty
import subprocess
import threading
import time
import tty
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl
from urllib.request import ProxyHandler, build_opener
from xml.etree import ElementTree

import numpy as np
import pytest

PIXELS = np.random.default_rng(2).integers(0, 65536, (101, 67), dtype=np.uint16)
PIXELS[0, :4] = [0, 32767, 32768, 65535]


def tags(**fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())


def crc(data):
    value = 0x55555555
    for byte in data + bytes(-len(data) % 4):
        value ^= byte << 24
        for _ in range(8):
            value = (value << 1 ^ 0x04C11DB7 * (value >> 31)) & 0xFFFFFFFF
    return value


class Camera:
    """Its progress shows the frame before for 0.3 s, and its image is that one for 0.5 s."""

    def __init__(self):
        self.exposure = 0
        self.commands = []
        self.started = float("inf")

    def execute(self, name, value):
        self.commands.append(f"{name} {value}")
        if name == "SETUP 0":
            self.exposure = value
        elif name == "TAKE":
            self.started = time.monotonic()

    def file(self, name):
        age = time.monotonic() - self.started
        if name == "image.fit":
            return self.image(PIXELS if age > 0.5 else PIXELS * 0)
        limits = tags(min=0, max=4294967295, unit_type=16, step=5000)
        exposure = tags(post_name="SETUP 0", display="Exposure Time", value=self.exposure) + limits
        acquire = tags(post_name="TAKE", display="Acquire an image.", value=0, unit_type=9)
        acquire += tags(pull_down=tags(value=4, display="Light"))
        percent = tags(display="Readout Percent", value=0 if 0.3 < age < 0.5 else 100)
        inside = {
            "files.xml": tags(filelist=tags(filename="setup.xml") + tags(filename="command.xml")),
            "setup.xml": tags(list=tags(display="Réglages", parameter=exposure)),
            "command.xml": tags(list=tags(display="Commands", parameter=acquire)),
            "acq.xml": tags(list=tags(display="Acquisition", parameter=percent)),
        }[name.lower()]
        return f'<?xml version="1.0"?>\n<!DOCTYPE si_data >\n{tags(si_data=inside)}'.encode(
            "latin-1"
        )

    def image(self, pixels):
        numbers = {"SIMPLE": "F", "BITPIX": -16, "NAXIS": 2, "NAXIS1": 67, "NAXIS2": 101}
        cards = [f"{key:8}= {value:>20}" for key, value in numbers.items()]
        cards += ["INSTRUME= Maker's, Inc. 9-1 camera", "DATE-OBS= 1/2/03", "EPOCH   = now"]
        names = ["CCD 0 CCD Temp.", "Gain", "Gain", "I/O \xb0 'x' = y", "Very long " * 4, "End"]
        cards += [f"PARAM{n:<3}= {1928:>20} / {name}" for n, name in enumerate(names, 1)]
        header = "".join(card.ljust(80) for card in [*cards, "END"]).ljust(2880)
        return header.encode("latin-1") + pixels.astype(">u2").tobytes()


@pytest.fixture
def camera():
    return Camera()


@pytest.fixture
def over_http(camera):
    class Handler(BaseHTTPRequestHandler):
        def answer(self, page):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(page)

        def do_GET(self):
            self.answer(camera.file(self.path[1:]))

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            camera.execute(*(parse_qsl(body) or [body.split()])[0])
            self.answer(b"OK\r\n")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def over_serial(camera):
    """It echoes each byte by itself and CR as LF, prompts, and pauses as a USB adapter does."""

    def serve():
        line = b""
        while (byte := os.read(master, 1)) != b"\0":
            os.write(master, byte.replace(b"\r", b"\n"))
            line += byte
            if byte == b"\r":
                name, value = line.decode().strip().rsplit(" ", 1)
                reply = b"\r\n>"
                if name == "GET":
                    file = camera.file(value)
                    reply = b"%b\n%b\r\n%d\r\n%d\r\n\n>" % (line, file, len(file), crc(file))
                else:
                    camera.execute(name, value)
                os.write(master, reply[:-9])
                time.sleep(0.05)
                os.write(master, reply[-9:])
                line = b""

    master, slave = pty.openpty()
    tty.setraw(slave)
    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield os.ttyname(slave)
    os.write(slave, b"\0")
    thread.join()
    os.close(slave)
    os.close(master)


def test_the_new_frame_comes_out_exact_and_valid(camctl, camera, over_http, verified):
    [path] = camctl("si", "expose", "-t", "10ms", "-d", over_http)
    header, pixels = verified(path)
    assert np.array_equal(pixels, PIXELS)
    assert camera.commands == ["SETUP 0 2000", "TAKE 4"]
    assert (header["EXPTIME"], header["CCD-TEMP"], header["CAM GAIN"]) == (0.01, -80.35, 1928)
    assert header["INSTRUME"] == "Maker's, Inc. 9-1 camera"
    assert "GAIN" not in header and "SIMULATE" not in header


def test_a_cameras_text_in_a_comment_is_whole_and_only_text(camctl, simulator, verified, tmp_path):
    entries = {
        "Odd": "it's 5 \xb5s / = &amp;",
        "Smuggled": "x" * 57 + "END" + " " * 77 + "y",
        "Long": "Triggered Frame Transfer with a very long name, MPP",
    }
    settings = tags(post_name="E", display="Exposure Time", value=0, min=0, max=9, unit_type=7)
    settings = tags(parameter=settings)
    for name, text in entries.items():
        menu = tags(post_name=name, display=f"{name} Entry Mode", value=3, unit_type=9)
        settings += tags(parameter=menu + tags(pull_down=tags(value=3, display=text)))
    (tmp_path / "files").mkdir()
    (tmp_path / "files/setup.xml").write_text(
        tags(si_data=tags(list=tags(display="Setup") + settings))
    )
    acquire = tags(post_name="ACQUIRE", display="Acquire an image.", value=0, unit_type=8)
    acquire += tags(pull_down=tags(value=0, display="Light"))
    (tmp_path / "files/command.xml").write_text(
        tags(si_data=tags(list=tags(display="Commands", parameter=acquire)))
    )
    address = simulator("si", "--http", "--files", "files")
    for more in [[], ["--sum", 1]]:
        header, _ = verified(*camctl("si", "expose", "-t", 0, "-d", address, *more))
        assert [header[f"CAM {name} ENTRY MODE"] for name in entries] == [3, 3, 3]
        comments = [header.comments[f"CAM {name} ENTRY MODE"] for name in entries]
        assert comments == [r"it's 5 \u{b5}s / = &", "see below", "see below"]
        below = " ".join(" ".join(header["COMMENT"]).split())
        assert below.endswith(f"xEND y CAM LONG ENTRY MODE: {entries['Long']}")


def test_a_serial_camera_gets_its_own_numbers(camctl, camera, over_serial):
    assert camctl("si", "set", "exposure time=1.5", "-d", over_serial) == ["Exposure Time=1.5"]
    assert camera.commands == ["SETUP 0 300000"]
    [setting] = json.loads(camctl("si", "list", "--json", "-d", over_serial)[0])
    assert setting["meaning"].startswith("Réglages")


def test_other_programs_can_talk_to_the_simulator(camctl, simulator, verified):
    address = simulator("si", "--http")
    fetch = build_opener(ProxyHandler({})).open
    fetch(f"{address}/command.txt", b"CONTROL_4=40&CONTROL_7=30").read()
    for name in ElementTree.parse(fetch(f"{address}/files.xml")).iter("name"):
        assert ElementTree.parse(fetch(f"{address}/{name.text}")).getroot().tag == "si_data"
    header, pixels = verified(*camctl("si", "expose", "-t", 0.1, "-d", address))
    served = np.frombuffer(fetch(f"{address}/image.bin").read(), ">u2")
    assert np.array_equal(pixels, served.reshape(30, 40))
    assert header["SIMULATE"]
    assert np.array_equal(verified(*camctl("si", "download", "-d", address))[1], pixels)


# Two servers on two networks, each in a namespace of its own. The outer one has no way out.
NETWORKS = """
for n in 1 2; do
    mkfifo ready$n
    unshare --net sh -c "echo > ready$n; read _ < ready$n
        ip address add 10.0.$n.7/24 dev far$n && ip link set far$n up &&
        exec $CAMCTL si sim --http 0.0.0.0:80 --discovery 0.0.0.0:49858" > log$n &
    servers="$servers $!"
    trap "kill $servers" EXIT
    read _ < ready$n
    ip link add name near$n type veth peer name far$n netns $!
    ip address add 10.0.$n.1/24 dev near$n
    ip link set near$n up
    echo > ready$n
    until [ -s log$n ]; do kill -0 $!; sleep 0.1; done
done
$CAMCTL si discover --timeout 4 | tee found
$CAMCTL si discover --timeout 4 --to 10.0.2.255
$CAMCTL si get 'Instrument Model' -d "$(head -n 1 found | cut -d ' ' -f 1)"
"""


def test_a_broadcast_finds_the_server_on_each_network(tmp_path: Path) -> None:
    alone = ["unshare", "--map-root-user", "--net"]
    probe = [*alone, "ip", "link", "add", "name", "v0", "type", "veth"]
    if subprocess.run(probe, capture_output=True, check=False).returncode != 0:
        pytest.skip("this system allows no network namespace with a veth pair")
    lines = subprocess.check_output([*alone, "sh", "-ec", NETWORKS], cwd=tmp_path, timeout=120)
    first, second = (f"http://10.0.{n}.7  SIController-1" for n in (1, 2))
    assert lines.decode().splitlines() == [first, second, second, "1000"]
