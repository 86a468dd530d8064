"""SBIG frames as fitsverify, astropy and netpbm read them, and astropy's files as uploads."""

import subprocess

import numpy as np
import pytest
from astropy.io import fits


def read_pgm(data):
    magic, size, depth, pixels = data.split(b"\n", 3)
    assert (magic, depth) == (b"P5", b"65535")
    width, height = map(int, size.split())
    return np.frombuffer(pixels, ">u2").reshape(height, width)


@pytest.mark.parametrize(
    ("model", "mode", "shape"),
    [("st4x", "HIGH", (164, 192)), ("st5", "LOW", (120, 160)), ("st6", "4", (121, 750))],
)
def test_fits_and_type_3_hold_the_same_frame(
    camctl, simulator, verified, tmp_path, model, mode, shape
):
    camera = ["sbig", "-d", simulator("sbig", "--model", model, "--no-delay")]
    header, pixels = verified(*camctl(*camera, "expose", "-t", "0.5", "--mode", mode))
    assert (pixels.shape, header["EXPTIME"], header["SIMULATE"]) == (shape, 0.5, True)
    assert pixels.max() > 8192 + np.median(pixels)

    [name] = camctl(*camera, "download", "--mode", mode, "--format", "st")
    converted = subprocess.run(["sbigtopgm", tmp_path / name], capture_output=True, check=True)
    assert np.array_equal(read_pgm(converted.stdout), pixels)


@pytest.mark.parametrize("kind", ["uint16", "int32", "float32", "extension", "bottom-up"])
def test_an_upload_comes_back_the_same(camctl, simulator, verified, tmp_path, kind):
    pixels = np.random.default_rng(2).integers(0, 65536, (242, 375), dtype=np.uint16)
    pixels[::2] //= 16
    if kind == "extension":
        units = [fits.PrimaryHDU(), fits.ImageHDU(pixels)]
    elif kind == "bottom-up":
        units = [fits.PrimaryHDU(pixels[::-1], fits.Header({"ROWORDER": "BOTTOM-UP"}))]
    else:
        units = [fits.PrimaryHDU(pixels.astype(kind))]
    fits.HDUList(units).writeto(tmp_path / "in.fits")

    camera = ["sbig", "-d", simulator("sbig")]
    camctl(*camera, "upload", "in.fits")
    assert np.array_equal(verified(*camctl(*camera, "download"))[1], pixels)
