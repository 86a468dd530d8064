"""Daemons, bridges and pages for the checks of the AXIOM's page."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from remote import SOCKET, Page, Run, Serve, Server, Web
from selenium import webdriver


@pytest.fixture
def serve(tmp_path: Path) -> Iterator[Serve]:
    """Starts `camctl axiom ARGUMENTS…`, and returns the process with its address."""
    servers = []

    def start(*arguments: str) -> Server:
        command = [os.environ["CAMCTL"], "axiom", "-q", *arguments]
        server = subprocess.Popen(command, cwd=tmp_path, env={}, stdout=subprocess.PIPE, text=True)
        servers.append(server)
        assert server.stdout
        return server, server.stdout.readline().strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def web(serve: Serve) -> Web:
    return lambda *options: serve("web", "-d", SOCKET, "--listen", "0", *options)[1]


@pytest.fixture
def axiom(camctl: Run) -> Run:
    return lambda *arguments: camctl("axiom", "-d", SOCKET, "--timeout", "30", *arguments)


@pytest.fixture
def page(chromium: webdriver.Chrome) -> Iterator[Page]:
    chromium.get_log("browser")
    yield Page(chromium)
    chromium.get("about:blank")
    log = chromium.get_log("browser")
    assert not [entry for entry in log if entry["source"] in ("javascript", "security")]
