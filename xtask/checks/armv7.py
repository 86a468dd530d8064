"""The ARMv7 archive under qemu. `cargo xtask cross` builds it, and runs this file by name."""

import os
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

NATIVE = os.environ["CAMCTL"]
MANUAL = Path(__file__).parents[2] / "docs/axiom.md"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    subprocess.run(["tar", "-xzf", os.environ["ARMV7_ARCHIVE"], "-C", folder], check=True)
    (root,) = folder.glob("camctl-*-armv7-unknown-linux-gnueabihf")
    return root


@pytest.fixture(autouse=True)
def use(archive, tmp_path, monkeypatch):
    """Makes the shared fixtures run camctl on the AXIOM's processor, until `use(NATIVE)`."""
    emulated = tmp_path / "camctl-armv7"
    emulated.write_text(f'#!/bin/sh\nexec qemu-arm -cpu cortex-a9 "{archive}/camctl" "$@"\n')
    emulated.chmod(0o755)
    monkeypatch.setattr("conftest.CAMCTL", emulated)
    return lambda program: monkeypatch.setattr("conftest.CAMCTL", program)


def counting(shape, first):
    return (first + np.arange(np.prod(shape)).reshape(shape)) % 65536


def test_the_binary_needs_no_library(archive):
    report = subprocess.check_output(["readelf", "-hl", archive / "camctl"], text=True)
    assert "ELF32" in report
    assert "hard-float" in report
    assert "INTERP" not in report


def test_the_archive_has_what_the_manual_installs(archive):
    sources = re.findall(r"^sudo install -m \d+ (\w\S*) /", MANUAL.read_text(), re.M)
    assert len(sources) == 3
    assert [name for name in sources if not (archive / name).is_file()] == []


def test_the_daemon_writes_a_mapped_file(camctl, use, tmp_path):
    registers, ready = tmp_path / "registers", tmp_path / "ready"
    registers.write_bytes(struct.pack("<128I", *range(128)))
    # A size that does not fit in 32 bits. The file is sparse.
    os.truncate(registers, 5 << 30)
    (tmp_path / "state").write_text("operating\n")
    ready.touch()
    options = ["--map", registers, "--fpga-state", "state", "--ready-file", ready, "-d", "socket"]
    command = [tmp_path / "camctl-armv7", "axiom", "daemon", *options]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as daemon:
        try:
            axiom = ["axiom", "-d", daemon.stdout.readline().strip(), "--timeout", 30]
            assert camctl(*axiom, "get", "reg126") == ["126"]
            camctl(*axiom, "set", "analog_gain=2", "reg0=65535")
            use(NATIVE)
            assert camctl(*axiom, "get", "analog_gain") == ["2"]
        finally:
            daemon.terminate()
    assert daemon.returncode == 143
    assert not (tmp_path / "socket").exists()
    changed = {0: 65535, 87: 2000, 88: 2000, 100: 1, 115: 1, 116: 0x3D5}
    expected = [changed.get(index, index) for index in range(128)]
    assert np.fromfile(registers, "<u4", 128).tolist() == expected


def test_a_zimpol_frame_is_exact(camctl, simulator, verified):
    address = simulator("zimpol", "--listen", 0, "--pattern", "count")
    # A static binary has to look a host's name up without the system's C library.
    address = address.replace("127.0.0.1", "localhost")
    _, pixels = verified(*camctl("zimpol", "gi", "-d", address, "--timeout", 30))
    assert np.array_equal(pixels, counting((560, 1280), first=0))


def test_an_sbig_frame_is_exact(camctl, simulator, verified):
    # qemu does not pass on the calls that set a serial port's rate, so this is a terminal server.
    address = simulator("sbig", "--listen", 0, "--pattern", "test", "--no-delay")
    _, pixels = verified(*camctl("sbig", "expose", "-t", 0.1, "-d", address, "--timeout", 30))
    y, x = np.indices((242, 375))
    assert np.array_equal(pixels, 1000 + 3 * x + 7 * y + 40001 * ((x + 5 * y) % 97 == 0))


def test_an_si_frame_is_exact(camctl, simulator, verified):
    si = ["si", "-d", simulator("si", "--http"), "--timeout", 30]
    camctl(*si, "set", "Acquisition mode=Counting Pattern")
    _, pixels = verified(*camctl(*si, "expose", "-t", 0.1))
    assert np.array_equal(pixels, counting((384, 512), first=1))


def test_a_simulator_draws_the_same_noise_with_32_bits_as_with_64(camctl, simulator, use, verified):
    def frame():
        address = simulator("zimpol", "--listen", 0, "--seed", 7)
        return verified(*camctl("zimpol", "gi", "-d", address, "--timeout", 30))[1]

    emulated = frame()
    use(NATIVE)
    native = frame()
    # The processors may round the scene's light differently.
    assert np.abs(emulated.astype(int) - native).max() <= 1
