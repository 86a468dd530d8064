"""Serial links: a port's settings as other programs read them, and a grabber's C library."""

import os
import subprocess
import termios


def test_a_standard_rate_has_its_standard_code(camctl, simulator):
    address = simulator("jai")
    camctl("jai", "baud", 115200, "-d", address)
    port = os.open(address, os.O_RDONLY | os.O_NOCTTY)
    try:
        assert termios.tcgetattr(port)[4:6] == [termios.B115200] * 2
    finally:
        os.close(port)


def test_a_library_with_an_unresolved_symbol_is_refused(tmp_path):
    calls = ["clSerialInit", "clSerialRead", "clSerialWrite", "clSerialClose"]
    source = "int absent(void);" + "".join(f"int {it}(void) {{ return absent(); }}" for it in calls)
    library = tmp_path / "libclserbad.so"
    compiler = ["gcc", "-shared", "-fPIC", "-Wl,-z,lazy", "-x", "c", "-o", library, "-"]
    subprocess.run(compiler, input=source, text=True, check=True)
    command = [os.environ["CAMCTL"], "jai", "info", "-d", f"clser:{library}"]
    done = subprocess.run(command, env={}, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "cannot be loaded" in done.stderr and "undefined symbol: absent" in done.stderr
