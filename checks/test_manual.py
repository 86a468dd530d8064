"""Runs the commands that the README and the scripting page show, against the simulators."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CAMCTL = Path(os.environ["CAMCTL"])


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert found, f"no {language} block in {page}"
    return found


@pytest.fixture
def shell(simulator, tmp_path):
    environment = {
        "PATH": f"{CAMCTL.parent}:/usr/bin:/bin",
        "HOME": str(tmp_path),
        "CAMCTL_ZIMPOL": simulator("zimpol", "--listen", 0, "--ramp", 30),
    }

    def run(script, program="/bin/bash"):
        return subprocess.run(
            [program, "-ec", script],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return run


@pytest.mark.parametrize("script", blocks("docs/scripting.md", "bash"))
def test_each_script_runs_quietly(shell, script):
    done = shell(script)
    assert (done.returncode, done.stderr) == (0, "")
    subprocess.run(["shellcheck", "--shell=bash", "-"], input=script, text=True, check=True)


def test_the_nights_script_keeps_its_frames_and_warms_up_after_a_failure_too(shell, tmp_path):
    (script,) = [block for block in blocks("docs/scripting.md", "bash") if "trap" in block]
    (tmp_path / "night").write_text("in the folder's way")
    assert shell(script).returncode == 7
    assert shell("camctl zimpol get tr").stdout == "20\n"
    (tmp_path / "night").unlink()
    assert shell(script).returncode == 0
    assert len(list(tmp_path.glob("night/limb_*.fits.gz"))) == 8


def test_the_cron_line_is_silent(shell, tmp_path):
    (line,) = blocks("docs/scripting.md", "crontab")
    command = line.split(maxsplit=5)[5]
    assert not re.search(r"(?<!\\)%", command), "cron ends a command at a bare %"
    done = shell(command.replace(r"\%", "%"), "/bin/sh")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert len(list(tmp_path.glob("sun/*/*.fits"))) == 10


def test_the_example_files_are_accepted(camctl, tmp_path):
    dump, config = blocks("docs/scripting.md", "toml")
    (tmp_path / "dump").write_text(dump)
    (tmp_path / "config").write_text(config)
    assert camctl("zimpol", "diff", "dump", "--config", "config", "--sim") == []


def readme_commands():
    text = "".join(blocks("README.md", "console"))
    text = text.replace("cargo run --release --", "camctl")
    return re.findall(r"^\$ (camctl .*)\n((?:[^$].*\n)*)", text, re.M)


@pytest.mark.parametrize(("command", "shown"), readme_commands())
def test_the_readme_shows_real_output(shell, command, shown):
    done = shell(command)
    timeless = re.sub(r"\d{8}T[\d.]+Z", "TIME", shown)
    pattern = re.escape(timeless).replace("TIME", r"\d{8}T[\d.]+Z").replace("…", ".*")
    assert re.fullmatch(pattern, done.stdout + done.stderr, re.S)
