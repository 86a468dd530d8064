"""The plain way to read a ZIMPOL series in Python, which the benchmark's yardsticks share."""

import re
import socket
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def read_series(address: str, frames: int) -> Iterator[tuple[dict[str, str], NDArray[np.uint16]]]:
    """Yields each frame's attributes and pixels."""
    host, port = address.rsplit(":", 1)
    with socket.create_connection((host, int(port))) as link, link.makefile("rb") as camera:
        link.sendall(f"isl={frames}\ngis\n".encode())
        for _ in range(frames):
            text = bytearray()
            while (byte := camera.read(1)) not in (b"\x02", b""):
                text += byte
            descriptor = text.split(b"\x01")[1].decode()
            rows, columns = map(int, re.findall(r"\d+", descriptor)[1:3])
            pixels = np.frombuffer(camera.read(2 * rows * columns), ">u2").reshape(rows, columns)
            yield dict(re.findall(r"(\w+)=(\S+)", descriptor)), pixels
