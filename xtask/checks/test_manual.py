"""Holds the manual to the product: its commands, their output, its messages and its links.

A block's language says how it is checked. `console` is run, and must print what it shows. `bash` is
run, and must succeed quietly. `sh` needs a camera, root or a compiler, so only camctl's options in
it are checked.
"""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.stats import sigma_clipped_stats

ROOT = Path(__file__).parents[2]
CAMCTL = Path(os.environ["CAMCTL"])

NIGHT = "docs/calibrated-night.md"
POLARISATION = "docs/polarisation.md"
CAMERAS = ["zimpol", "sbig", "si", "jai", "axiom"]
TOPICS = "alpaca command-line imaging image-files installing links rust scripting".split()
TOPICS += ["cooling", "indi", "python", "second-shell", "simulators", "troubleshooting"]
PAGES = ["README.md", *(f"docs/{name}.md" for name in CAMERAS + TOPICS)]
QUICK_SIMULATORS = {
    "zimpol": "--listen 0 --ramp 100",
    "sbig": "--no-delay --ramp 100 --scene-file scene",
    "si": "--http --ramp 400",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def each_block(language, pages):
    return [
        pytest.param(block, id=f"{page}-{number}")
        for page in pages
        for number, block in enumerate(blocks(page, language), 1)
    ]


def shortened(script):
    """The same commands with a hundredth of each long exposure, two frames, and no settling."""
    script = re.sub(r" -t (\d+)(?=\s)", lambda long: f" -t {int(long[1]) / 100}", script)
    script = re.sub(r"--count (\d+)", lambda count: f"--count {min(int(count[1]), 2)}", script)
    return re.sub(r"( cool \S+ --wait)( --stable \S+)?", r"\1 --stable 0", script)


@pytest.fixture
def shell(simulator, tmp_path):
    """Runs a script. Each camera that it names is a simulator, which lasts for the test."""
    environment = {
        "PATH": f"{CAMCTL.parent}:{Path(sys.executable).parent}:/usr/bin:/bin",
        "HOME": str(tmp_path),
    }

    def run(script, program="/bin/bash", options=None):
        for camera in CAMERAS:
            variable = f"CAMCTL_{camera.upper()}"
            if f"camctl {camera} " in script and variable not in environment:
                chosen = options or QUICK_SIMULATORS.get(camera, "")
                environment[variable] = simulator(camera, *chosen.split())
        return subprocess.run(
            [program, "-ec", script],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return run


def run_quietly(shell, script):
    done = shell(shortened(script))
    assert (done.returncode, done.stderr) == (0, "")
    subprocess.run(["shellcheck", "--shell=bash", "-"], input=script, text=True, check=True)


def is_as_shown(printed, shown):
    timeless = re.sub(r"\d{8}T[\d.]+Z", "TIME", shown)
    pattern = re.escape(timeless).replace("TIME", r"\d{8}T[\d.]+Z").replace("…", ".*")
    return re.fullmatch(pattern, printed, re.S)


@pytest.mark.parametrize("block", each_block("console", PAGES))
def test_the_output_shown_is_real(shell, block):
    commands = re.findall(r"^\$ (camctl .*)\n((?:[^$].*\n)*)", block, re.M)
    assert commands
    for command, shown in commands:
        done = shell(command)
        assert is_as_shown(done.stdout + done.stderr, shown), command


@pytest.mark.parametrize("script", each_block("bash", PAGES))
def test_each_script_runs_quietly(shell, script, tmp_path):
    # The simulated night sky is too dark for a flat.
    if "--level" in script:
        (tmp_path / "scene").write_text("flat\n")
    run_quietly(shell, script)


@pytest.mark.parametrize(
    "command",
    [
        command
        for page in [*PAGES, NIGHT, POLARISATION]
        for block in blocks(page, "sh")
        for command in re.findall(r"^camctl (.*)", block, re.M)
    ],
)
def test_the_commands_for_real_cameras_have_known_options(camctl, command):
    # The options are read from the left, so a wrong one is refused before this is reached.
    assert camctl(*shlex.split(command, comments=True), "--help")


def night_script():
    """At midnight, local time, so that the night's folder cannot change during a test."""
    (script,) = blocks(NIGHT, "bash")
    return script.replace("\n\n", f"\nexport TZ=UTC{time.gmtime().tm_hour}\n\n", 1)


def test_the_calibrated_night_is_taken_and_reduced(shell, tmp_path):
    (reduction,) = blocks(NIGHT, "python")
    (tmp_path / "reduce.py").write_text(reduction)
    # A time with a point is not shortened further. The sky must stand out from the read noise.
    run_quietly(shell, night_script().replace("-t 60 ", "-t 6.0 "))
    assert shell("camctl sbig get drive").stdout == "0\n"
    (night,) = tmp_path.glob("2*")
    run_quietly(shell, f"python3 reduce.py {night.name}\n")

    def read(folder, kind):
        paths = sorted(night.glob(f"{folder}/*s_-15C_*.fits"))
        headers = [fits.getheader(path) for path in paths]
        assert [(it["IMAGETYP"], it["SET-TEMP"]) for it in headers] == [(kind, -15)] * 2
        times = np.array([it["EXPTIME"] for it in headers]).reshape(-1, 1, 1)
        return np.array([fits.getdata(path) for path in paths], float), times

    bias = np.median(read("bias", "Bias Frame")[0], axis=0)
    darks, dark_times = read("dark", "Dark Frame")
    flats, flat_times = read("flat", "Flat Field")
    lights, light_times = read("light", "Light Frame")
    assert np.median(flats, axis=(1, 2)) == pytest.approx(32768, rel=0.1)
    dark_rate = (np.median(darks, axis=0) - bias) / dark_times[0]
    flats = flats - bias - dark_rate * flat_times
    flat = np.median(flats / np.median(flats, axis=(1, 2), keepdims=True), axis=0).clip(min=0.001)
    expected = (lights - bias - dark_rate * light_times) * flat.mean() / flat
    reduced = read("reduced", "Light Frame")[0]
    assert np.allclose(reduced, expected, atol=1e-3)
    assert shell("fitscheck */reduced/*").returncode == 0

    raw, reduced = (lights - bias).mean(axis=0), reduced.mean(axis=0)
    assert unevenness(raw) > 0.1
    assert unevenness(reduced) < 0.01
    stars = [image > np.median(image) + 2000 for image in (raw, reduced)]
    assert stars[1].sum() > 300
    assert (stars[0] & stars[1]).sum() > 0.9 * stars[0].sum()


def unevenness(image):
    """The sky's largest deviation in boxes of 25 x 22, as a share of its usual level."""
    boxes = image.reshape(11, 22, 15, 25).transpose(0, 2, 1, 3).reshape(165, -1)
    sky = sigma_clipped_stats(boxes, axis=1, maxiters=20)[1]
    return np.abs(sky / np.median(sky) - 1).max()


def test_the_polarisation_page_recovers_the_simulators(shell, verified, tmp_path):
    (reduction,) = blocks(POLARISATION, "python")
    (tmp_path / "polarisation.py").write_text(reduction)
    script = "".join(blocks(POLARISATION, "bash"))
    subprocess.run(["shellcheck", "--shell=bash", "-"], input=script, text=True, check=True)
    # The scan has to find the phase, and not merely keep it.
    script = "camctl zimpol set 'seq_phase[0]=300' 'seq_phase[1]=823'\n" + script
    options = "--listen 0 --ramp 100 --no-delay --scene-file scene"
    done = shell(shortened(script).replace("--isl 2000", "--isl 100"), options=options)
    assert done.returncode == 0, done.stderr
    (warning,) = done.stderr.splitlines()
    assert "cover it" in warning

    phases, q_scan, _ = np.loadtxt(tmp_path / "scan.txt").T
    assert q_scan == pytest.approx(np.cos(2 * np.pi * (phases - 37) / 1046), abs=0.02)
    header, sums = verified("sun.fits")
    assert (sums.dtype, sums.shape) == (np.uint32, (2, 560, 1280))
    assert [header[key] for key in ("NCOMBINE", "SEQPHAS0", "SEQPHAS1")] == [50, 40, 563]

    _, q, v = fits.getdata(tmp_path / "result.fits")
    disc, spot = np.s_[100:, :300], np.s_[55:70, 490:550]
    assert q[disc].mean() == pytest.approx(0.01, abs=1e-4)
    assert v[disc].mean() == pytest.approx(0, abs=1e-4)
    assert v[spot].mean() == pytest.approx(0.1, abs=2e-3)
    assert (tmp_path / "result.png").read_bytes().startswith(b"\x89PNG")
    usual, reversed_v = np.loadtxt(done.stdout.splitlines()[-2:])
    assert usual[1] > 0
    assert list(reversed_v) == [usual[0], -usual[1]]


def test_the_nights_script_waits_for_dusk_and_warms_up_after_a_failure_too(shell, tmp_path):
    # The first try cannot be short enough, the second finds the sky dark, and the dither fails.
    script = shortened(night_script()).replace("--min-time 0.5", '--min-time "${least:-3}"')
    script = script.replace("sleep 60", "least=0.5; point_at dark").replace("--x-plus", "--no-such")
    done = shell(script)
    assert done.returncode == 1
    assert "too dark" in done.stderr
    assert "too bright" not in done.stderr
    kinds = sorted(path.parent.name for path in tmp_path.glob("*/*/*.fits"))
    assert kinds == ["bias", "bias", "dark", "dark", "light"]
    assert shell("camctl sbig get drive").stdout == "0\n"


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["script", "group"])
def test_the_nights_script_warms_the_sensor_when_it_is_ended(camctl, simulator, tmp_path, send):
    script = shortened(night_script()).replace("--min-time 0.5 --max-time 30", "--min-time 600")
    address = simulator("sbig", *QUICK_SIMULATORS["sbig"].split())
    environment = {"PATH": f"{CAMCTL.parent}:/usr/bin:/bin", "CAMCTL_SBIG": address}
    with subprocess.Popen(
        ["bash", "-c", script], cwd=tmp_path, env=environment, start_new_session=True
    ) as night:
        try:
            # This goes on across each of the script's commands.
            camctl("sbig", "-d", address, "wait", "state=exposing", "--for", "60")
            second = subprocess.run(["bash", "-c", script], cwd=tmp_path, env=environment)
            assert second.returncode == 1
            assert camctl("sbig", "-d", address, "get", "state") == ["exposing"]
            send(night.pid, signal.SIGTERM)
            assert night.wait(60) == -signal.SIGTERM
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(night.pid, signal.SIGKILL)
    assert camctl("sbig", "-d", address, "get", "state", "drive") == ["state=idle", "drive=0"]


def test_the_cron_line_is_silent(shell, tmp_path):
    (line,) = blocks("docs/scripting.md", "crontab")
    command = line.split(maxsplit=5)[5]
    assert "%" not in command, "cron ends a command at a %"
    done = shell(command, "/bin/sh")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert len(list(tmp_path.glob("sun/*/*.fits"))) == 10


def test_the_example_files_are_accepted(camctl, tmp_path):
    dump, config = blocks("docs/scripting.md", "toml")
    (tmp_path / "dump").write_text(dump)
    (tmp_path / "config").write_text(config)
    assert camctl("zimpol", "diff", "dump", "--config", "config", "--sim") == []


def test_the_rust_programs_are_the_examples_that_are_built_and_run():
    for program, name in zip(blocks("docs/rust.md", "rust"), ["expose", "blocking"], strict=True):
        example = (ROOT / f"crates/sbig-st/examples/{name}.rs").read_text()
        assert program == example[example.index("\nuse ") + 1 :]


@pytest.fixture
def drive(tmp_path):
    (program,) = blocks("docs/python.md", "python")
    (tmp_path / "drive.py").write_text(program)


@pytest.mark.parametrize("camera", CAMERAS)
def test_the_python_program_drives_each_camera(shell, drive, tmp_path, camera):
    # Without `site`, only the standard library can be imported.
    done = shell(f"python3 -S drive.py {camera} --sim")
    assert (done.returncode, done.stderr) == (0, "")
    names, error, *lines = done.stdout.splitlines()
    assert re.fullmatch(r"[1-9]\d* names", names)
    # A ZIMPOL may know names that camctl does not, so it is asked.
    assert error == ("exit 5 refused" if camera == "zimpol" else "exit 2 usage")
    assert [line.startswith("{'time': ") for line in lines[:2]] == [True, True]
    saved = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.glob("frames/*"))
    assert [line.split()[0] for line in lines[2:]] == saved
    assert len(saved) == (0 if camera in ("jai", "axiom") else 2)
    if camera == "sbig":
        (shown,) = blocks("docs/python.md", "text")
        assert is_as_shown(done.stdout, shown.split("\n", 1)[1])


def test_the_python_stream_ends_with_a_failure_or_stops_the_camera(shell, drive, tmp_path):
    (tmp_path / "own.py").write_text(
        """
from drive import CameraError, call, stream

try:
    for frame in stream("zimpol", "gis", "--isl", "4", "--it", "20ms"):
        print("frame", frame["number"])
except CameraError as error:
    print(error.exit_code, error.details["kind"])
for frame in stream("si", "expose", "-t", "1", "--count", "1000"):
    break
print(call("si", "run", "MS_LEFT"))
"""
    )
    shell("camctl si info")
    shell("camctl zimpol info", options="--listen 0 --fault error@2")
    done = shell("python3 own.py")
    assert done.stdout == "frame 1\n5 refused\n{'reply': ['0']}\n", done.stderr


@pytest.mark.parametrize(
    ("origin", "more", "expected"),
    [(10, "", [5, 6]), (10, "--sum 1", [5, 6]), (11, "", [None, None])],
)
def test_an_older_si_file_is_converted(shell, verified, tmp_path, origin, more, expected):
    (program,) = blocks("docs/si.md", "python")
    (tmp_path / "convert.py").write_text(program)
    script = f"""
        camctl si set 'Serial Origin={origin}' 'Parallel Origin=12' 'Serial Length=8'
        camctl si expose -t 0.1 --bin 2 --name new {more}
        camctl sbig expose -t 0.1 --frame 4,6,8,8 --name sbig
    """
    assert shell(script).returncode == 0
    (new,) = tmp_path.glob("new*.fits")
    with fits.open(new, do_not_scale_image_data=True) as older:
        header = older[0].header
        header["XORGSUBF"], header["YORGSUBF"] = header.pop("XORGCCD"), header.pop("YORGCCD")
        older.writeto(tmp_path / "older.fits", checksum=True)
    untouched = {path: path.read_bytes() for path in [new, *tmp_path.glob("sbig*.fits")]}

    done = shell("python3 convert.py *.fits; python3 convert.py *.fits")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(path.read_bytes() == before for path, before in untouched.items())
    keys = ["XORGSUBF", "YORGSUBF", "XORGCCD", "YORGCCD"]
    for header, pixels in [verified(new), verified("older.fits")]:
        assert [header.get(key) for key in keys] == [*expected, origin, 12]
        assert np.array_equal(pixels, fits.getdata(new))


def test_the_si_cards_shown_are_real(camctl, tmp_path):
    (shown,) = blocks("docs/si.md", "text")
    (path,) = camctl("si", "expose", "-t", 0, "--sim")
    cards = [card.image.rstrip() for card in fits.getheader(tmp_path / path).cards]
    assert set(shown.splitlines()) <= set(cards)


def stranger(camera):
    """A command for a camera at whose address another kind listens, and so stays silent."""
    other = "jai" if camera == "sbig" else "sbig"
    ask = f'camctl {camera} info -d "$CAMCTL_{other.upper()}" --timeout 0.3'
    return f"camctl {other} info; {ask}", "--listen 0"


SERIES = "camctl zimpol gis --isl 4 --it 20ms"
# For each message on the troubleshooting page, a script and its simulators' options.
CAUSES = {
    "too bright for a level": (
        "camctl si expose --level 2000 --min-time 0.5",
        "--http --scene flat",
    ),
    "too dark for a level": ("camctl si expose --level 50% --max-time 0.1", "--http --scene flat"),
    "failed: exit status": ("camctl zimpol expose -t 20ms --count 2 --between false", ""),
    "no address for this camera": ("CAMCTL_SBIG= camctl sbig info", ""),
    "has a comma": ("camctl zimpol set it=0,5", ""),
    "add --yes to confirm": ("camctl zimpol reboot", ""),
    "cannot stand together": ("camctl jai set TR=2", ""),
    "above the camera's High Pressure Limit": ("camctl si cool -80", "--fault leak"),
    "the vacuum gauge is dead": ("camctl si cool -80", "--fault dead-gauge"),
    "No such file or directory": ("camctl sbig info -d ./ttyUSB0", ""),
    "Connection refused": (
        "camctl zimpol shutdown --yes; while camctl zimpol info; [ $? != 3 ]; do :; done"
        "; camctl zimpol info",
        "",
    ),
    "the port is in use by another program": ('flock "$CAMCTL_SBIG" camctl sbig info', ""),
    "no camera answers": stranger("sbig"),
    "the camera answers at no baud rate": stranger("jai"),
    "waiting for the echo": stranger("si"),
    "waiting for frame": (SERIES, "--listen 0 --fault stall@2"),
    "link lost": (SERIES, "--listen 0 --fault disconnect@2"),
    "waiting for the sensor to reach its set point": (
        "camctl zimpol cool -15 --wait --for 0.1",
        "--listen 0 --ramp 1",
    ),
    "the camera needs a reset": ("camctl jai table read PBD -", "--fault missing@PBD:5"),
    "the camera refused": (SERIES, "--listen 0 --fault error@2"),
    "the exposure stopped before its time": ("camctl sbig expose -t 1", "--fault restart@1"),
    "the recorded exposure was aborted": (
        "timeout 3 camctl sbig expose -t 1h || camctl sbig download --last",
        "",
    ),
    "no longer holds its set point": ("camctl sbig cool -60 --wait", "--fault power-cut@5"),
    "from its set point": (
        "camctl zimpol cool -15; camctl zimpol gi --max-drift 1",
        "--listen 0 --ramp 1",
    ),
    "detected a brownout": ("camctl sbig cool -15 --wait", "--fault brownout@1"),
    "the warm side passed its limit": (SERIES, "--listen 0 --fault trip@2"),
    "the image was too dark": ("camctl jai calibrate gain", "--fault too-dark"),
    "this daemon cannot clear bits": ("camctl axiom set Number_lines_tot=2160", "--fault deployed"),
    "corrupt reply": ("camctl sbig info", "--listen 0 --fault garble@1"),
    "its CRC is": ("camctl si info", "--fault other-crc"),
    "cannot write to": ("touch file; camctl zimpol gi -o file", ""),
}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (int(section[0]), message)
        for section in (ROOT / "docs/troubleshooting.md").read_text().split("\n### Exit ")[1:]
        for message in re.findall(r'^\| "(.+?)" \|', section, re.M)
    ],
)
def test_each_message_is_real_and_has_its_exit_code(shell, code, message):
    script, options = CAUSES[message]
    done = shell(script, options=options)
    assert message in done.stderr
    assert done.returncode == code


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(), flags=re.M | re.S)


def anchors(path):
    """The names that GitHub gives to a page's headings. It numbers those that repeat."""
    titles = re.findall(r"^#+ (.*)", prose(path), re.M)
    names = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
    repeats = [names[:place].count(name) for place, name in enumerate(names)]
    return [f"{name}-{n}" if n else name for name, n in zip(names, repeats, strict=True)]


@pytest.mark.parametrize(
    "page", subprocess.check_output(["git", "ls-files", "*.md"], cwd=ROOT, text=True).splitlines()
)
def test_each_link_leads_somewhere(page):
    source = ROOT / page
    text = re.sub(r"`[^`]*`", "", prose(source))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", text):
        name, _, anchor = link.partition("#")
        target = source.parent / name if name else source
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
