"""File systems that lack what Linux's own have, imitated by failing their system calls."""

import os
import subprocess

import pytest

NO_LINKS = ["-e", "inject=link,linkat:error=EPERM"]
NO_EXCLUSIVE_RENAME = ["-e", "inject=renameat2:error=EINVAL"]


@pytest.mark.parametrize("lacks", [NO_LINKS, NO_LINKS + NO_EXCLUSIVE_RENAME])
def test_frames_are_whole_and_none_is_overwritten(lacks, tmp_path, verified):
    series = "zimpol gis --isl 2 --sim -o frames --name f".split()
    strace = ["strace", "-f", "-o", "calls", "-e", "trace=link,linkat,renameat2", *lacks]
    for _ in range(2):
        subprocess.run([*strace, os.environ["CAMCTL"], *series], cwd=tmp_path, check=True)
    assert "INJECTED" in (tmp_path / "calls").read_text()
    names = sorted(os.listdir(tmp_path / "frames"))
    assert names == ["f_0001.fits", "f_0001_2.fits", "f_0002.fits", "f_0002_2.fits"]
    assert [verified(f"frames/{name}")[0]["FRAMENUM"] for name in names] == [1, 1, 2, 2]
