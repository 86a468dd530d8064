"""Checks of camctl with outside tools. `cargo xtask ci` runs them, and names the binary."""

import os
import shutil
import subprocess

import pytest

CAMCTL = os.environ["CAMCTL"]


@pytest.fixture(autouse=True)
def own_records(tmp_path_factory, monkeypatch):
    """A camctl that inherits the environment keeps its records in a scratch folder."""
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def camctl(tmp_path):
    """Runs camctl in a scratch folder, expects a good and quiet run, and returns its lines."""

    def run(*arguments):
        done = subprocess.run(
            [CAMCTL, *map(str, arguments)],
            cwd=tmp_path,
            env={},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


@pytest.fixture
def simulator(tmp_path):
    """Starts `camctl CAMERA sim OPTIONS…`, and returns its address."""
    servers = []

    def start(camera, *options):
        command = [CAMCTL, camera, "sim", *map(str, options)]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return servers[-1].stdout.readline().strip()

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def verified(tmp_path):
    """Returns a FITS file's header and pixels, once fitsverify and astropy find no fault."""
    from astropy.io import fits

    def read(name):
        path = tmp_path / name
        report = subprocess.run(["fitsverify", path], capture_output=True, text=True, check=False)
        assert "0 warning(s) and 0 error(s)" in report.stdout, report.stdout + report.stderr
        with fits.open(path) as hdus:
            hdus.verify("exception")
            assert (hdus[0].verify_checksum(), hdus[0].verify_datasum()) == (1, 1)
            return hdus[0].header.copy(), hdus[0].data.copy()

    return read


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    """A headless browser."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or "chromium"
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in [*flags.split(), "disable-component-update", "disable-sync"]:
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('chromium')}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        yield browser
