"""The plain way to sum a ZIMPOL series: HOST:PORT FRAMES FOLDER. The benchmark's yardstick."""

import sys
import time
from pathlib import Path

import numpy as np
from astropy.io import fits
from zimpol import read_series


def save_sum(address: str, frames: int, folder: Path) -> None:
    planes = None
    for attributes, pixels in read_series(address, frames):
        if planes is None:
            planes = np.zeros((2, *pixels.shape), np.uint32)
        planes[int(attributes["seq_state"])] += pixels
    fits.writeto(folder / "sum.fits", planes, checksum=True)


if __name__ == "__main__":
    # Python's start and imports are left out, in the script's favour.
    began = time.perf_counter()
    save_sum(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
    print(time.perf_counter() - began)
