"""camctl's image files as fitsverify, astropy, tifffile and Pillow read them."""

import json
import socket
import threading
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import tifffile
from astropy.nddata import CCDData
from PIL import Image

# An odd number of pixels, so that the data ends in the middle of a checksum word.
PIXELS = np.random.default_rng(1).integers(0, 65536, (301, 433), dtype=np.uint16)
PIXELS[0, :4] = [0, 32767, 32768, 65535]
LONG_TEXT = ('The Sun\'s limb / seeing "fair" & steady, ' * 6)[:199] + "."
ATTRIBUTES = (
    b"it=1.50 date={2024-05-28T14:31:37} tc=-15.00 tw=nan seq_mode=32 seq_state=1 img_l=0 img_t=0"
    b" crval1={x} epoch=1 naxis3=2 dated=0 isn=1 isn=2 tiny=1e-300 odd={\xe9\n'}"
    b" a_very_long_attribute_name_that_goes_on_and_on_and_on={" + b"it's long " * 20 + b"end}"
)
# So many that the sum of the brightest pixel needs all 32 bits.
PAIRS = 40_000
PAIR = b"".join(
    b"img=\x01u16[1,3] seq_mode=32 seq_state=%d\x02%b\x03" % (state, bytes.fromhex(pixels))
    for state, pixels in [(1, "0000 0102 ffff"), (0, "0001 8000 fffe")]
)


@pytest.fixture
def camera():
    """A ZIMPOL camera for one connection, which shares no code with camctl."""

    def serve(listener):
        with listener.accept()[0] as link:
            for line in link.makefile("rb"):
                if line == b"gi\n":
                    time.sleep(1.5)
                    data = PIXELS.astype(">u2").tobytes()
                    link.sendall(b"img=\x01u16[301,433] %b\x02%b\x03gi;\r\n" % (ATTRIBUTES, data))
                elif line == b"gis\n":
                    link.sendall(PAIR * PAIRS + b"gis;\r\n")
                elif line == b"seq_mode?\n":
                    link.sendall(b"seq_mode=32\r\n")
                else:
                    link.sendall(line.replace(b"?", b"=0"))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def test_fits_has_exact_pixels_and_the_frames_attributes(camctl, camera, verified):
    (name,) = camctl("zimpol", "gi", "-d", camera, "--header", f"NOTE={LONG_TEXT}")
    header, pixels = verified(name)
    assert pixels.dtype == np.uint16
    assert np.array_equal(pixels, PIXELS)
    assert len(LONG_TEXT) == 200
    assert header["NOTE"] == LONG_TEXT
    assert (header["EXPTIME"], header["CCD-TEMP"], header["SEQSTATE"]) == (1.5, -15.0, 1)
    assert (header["CAM-DATE"], header["TINY"]) == ("2024-05-28T14:31:37", 1e-300)
    assert (header["ISN"], header["CAM ISN"], header["CAM CRVAL1"]) == (1, 2, "x")
    assert header["CAM A_VERY_LONG_ATTRIBUTE_NAME_THAT_GOES"] == "it's long " * 20 + "end"
    started = datetime.fromisoformat(header["DATE-OBS"]).replace(tzinfo=UTC)
    assert timedelta(0) < datetime.now(UTC) - started < timedelta(minutes=10)


def test_any_accepted_header_reads_back(camctl, camera, verified):
    cards = {f"Q{length}": "x" * length + "'y" * 40 for length in range(60, 72)}
    cards |= {f"L{length}": "x" * length for length in (0, 1, 67, 68, 69, 134, 135, 1000)}
    cards |= {"AMP": "R&", "AMPLONG": "x" * 66 + "&", "SPACES": "a" + " " * 150 + "b"}
    cards |= {"OBJECT": "13664", "SERIAL": "007", "IMAGETYP": "Dark Frame", "DATE": "2024-05-28"}
    cards |= {"AIRMASS": 1.25, "COUNT": -3, "EQUINOX": 2000.0, "RADESYS": "ICRS"}
    cards |= {"CTYPE1": "HPLN-TAN", "CRPIX1": 1.0, "CRVAL1": 0.0, "CDELT1": 0.5}
    cards |= {"CTYPE2": "HPLT-TAN", "CRPIX2": 1.0, "CRVAL2": 0.0, "CDELT2": 0.5}
    options = [f"--header={key}={value}" for key, value in cards.items()]
    (name,) = camctl("zimpol", "gi", "-d", camera, *options, f"--header=HISTORY={LONG_TEXT}")
    header, _ = verified(name)
    assert {key: header[key] for key in cards} == cards


def test_a_simulated_series_verifies(camctl, verified):
    names = camctl("zimpol", "gis", "--isl", 2, "--sim")
    assert [verified(name)[0]["SIMULATE"] for name in names] == [True, True]


def test_a_sum_is_exact_in_unsigned_32_bits(camctl, camera, verified):
    (name,) = camctl("zimpol", "gis", "--isl", 2 * PAIRS, "--sum", "all", "-d", camera)
    header, sums = verified(name)
    assert sums.dtype == np.uint32
    assert np.array_equal(sums, PAIRS * np.array([[[1, 0x8000, 0xFFFE]], [[0, 0x0102, 0xFFFF]]]))
    assert (header["NCOMBINE"], header["NSATURAT"]) == (PAIRS, PAIRS)


@pytest.mark.parametrize("kind", ["zimpol", "sbig", "si"])
def test_each_cameras_sum_verifies(camctl, verified, kind):
    options = ["-t", 0.01, "--count", 2, "--frame", "0,0,5,3", "--sum", "all", "--sim"]
    (name,) = camctl(kind, "expose", *options)
    header, sums = verified(name)
    assert sums.shape == ((2, 3, 5) if kind == "zimpol" else (3, 5))
    assert header["DATE-OBS"] < header["DATE-END"]


@pytest.mark.parametrize("kind", ["zimpol", "sbig", "si"])
def test_ccddata_finds_the_unit(camctl, kind, tmp_path):
    (name,) = camctl(kind, "expose", "-t", 0.01, "--frame", "0,0,6,4", "--sim")
    frame = CCDData.read(tmp_path / name)
    assert (str(frame.unit), frame.shape) == ("adu", (4, 6))


def test_tiff_and_preview(camctl, camera, tmp_path):
    options = ["--format=tiff", "--preview", f"--header=NOTE={LONG_TEXT}"]
    (name,) = camctl("zimpol", "gi", "-d", camera, *options)
    with tifffile.TiffFile(tmp_path / name) as tiff:
        assert np.array_equal(tiff.asarray(), PIXELS)
        assert json.loads(tiff.pages[0].description)["NOTE"] == LONG_TEXT
    with Image.open((tmp_path / name).with_suffix(".png")) as preview:
        assert (preview.size, preview.getextrema()) == ((433, 301), (0, 255))
