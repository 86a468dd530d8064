"""A serial port's settings, as other programs read them."""

import os
import termios


def test_a_standard_rate_has_its_standard_code(camctl, simulator):
    address = simulator("jai")
    camctl("jai", "baud", 115200, "-d", address)
    port = os.open(address, os.O_RDONLY | os.O_NOCTTY)
    try:
        assert termios.tcgetattr(port)[4:6] == [termios.B115200] * 2
    finally:
        os.close(port)
