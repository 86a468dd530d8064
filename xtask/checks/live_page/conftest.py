"""Servers and pages for the checks of the live page."""

import os
import subprocess
from pathlib import Path

import pytest
from live import SERVE, Page


@pytest.fixture
def serve(tmp_path):
    """Starts `camctl ARGUMENTS…`, and returns the process with its address."""
    servers = []

    def start(*arguments):
        command = [os.environ["CAMCTL"], "-q", *arguments]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return servers[-1], servers[-1].stdout.readline().strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def sbig(serve, simulator):
    """Serves a simulated ST-6 that reads out in no time, and returns the page's address."""

    def start(*options, pattern="stars"):
        camera = simulator("sbig", "--listen", "0", "--no-delay", "--pattern", pattern)
        return serve("sbig", *SERVE, "-d", camera, *options)[1]

    return start


@pytest.fixture
def page(chromium):
    chromium.get_log("browser")
    yield Page(chromium)
    chromium.get("about:blank")
    # A refused request is logged too, but only these are the page's own faults.
    log = chromium.get_log("browser")
    assert not [entry for entry in log if entry["source"] in ("javascript", "security")]


@pytest.fixture
def si_files(tmp_path):
    """Makes a folder of the simulated SI's files, with some of their text replaced."""

    def make(replacements):
        (tmp_path / "files").mkdir()
        for file in Path(__file__).parents[3].glob("crates/si-xcp/src/sim/files/*.xml"):
            text = file.read_text()
            for old, new in replacements.items():
                text = text.replace(old, new)
            (tmp_path / "files" / file.name).write_text(text)
        return "files"

    return make
