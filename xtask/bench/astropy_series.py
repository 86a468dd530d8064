"""The plain way to save a ZIMPOL series: HOST:PORT FRAMES FOLDER. The benchmark's yardstick."""

import re
import socket
import sys
import time
from pathlib import Path

import numpy as np
from astropy.io import fits


def save_series(address: str, frames: int, folder: Path) -> None:
    host, port = address.rsplit(":", 1)
    with socket.create_connection((host, int(port))) as link, link.makefile("rb") as camera:
        link.sendall(f"isl={frames}\ngis\n".encode())
        for number in range(frames):
            text = bytearray()
            while (byte := camera.read(1)) not in (b"\x02", b""):
                text += byte
            descriptor = text.split(b"\x01")[1].decode()
            rows, columns = map(int, re.findall(r"\d+", descriptor)[1:3])
            pixels = np.frombuffer(camera.read(2 * rows * columns), ">u2").reshape(rows, columns)
            image = fits.PrimaryHDU(pixels)
            for name, value in re.findall(r"(\w+)=(\S+)", descriptor):
                image.header[name[:8]] = value
            image.writeto(folder / f"{number:06}.fits", checksum=True)


if __name__ == "__main__":
    # Python's start and imports are left out, in the script's favour.
    began = time.perf_counter()
    save_series(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
    print(time.perf_counter() - began)
