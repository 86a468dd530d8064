"""The plain way to save a ZIMPOL series: HOST:PORT FRAMES FOLDER. The benchmark's yardstick."""

import sys
import time
from pathlib import Path

from astropy.io import fits
from zimpol import read_series


def save_series(address: str, frames: int, folder: Path) -> None:
    for number, (attributes, pixels) in enumerate(read_series(address, frames)):
        image = fits.PrimaryHDU(pixels)
        for name, value in attributes.items():
            image.header[name[:8]] = value
        image.writeto(folder / f"{number:06}.fits", checksum=True)


if __name__ == "__main__":
    # Python's start and imports are left out, in the script's favour.
    began = time.perf_counter()
    save_series(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
    print(time.perf_counter() - began)
