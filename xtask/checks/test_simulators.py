"""numpy and astropy measure in each simulator's frames what its manual page states."""

import re
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

PAGE = (Path(__file__).parents[2] / "docs/simulators.md").read_text()
SBIG = ["sbig", "--no-delay", "--ramp", 1000, "--model"]
SI = ["si", "--http", "--ramp", 1000]
ZIMPOL = ["zimpol", "--listen", 0, "--no-delay", "--ramp", 1000]
# For each row of the page's table: the simulator, its settings, and the options of `expose`.
SENSORS = {
    "ST-6": ([*SBIG, "st6"], [], []),
    "ST-6, `--mode LOW`": ([*SBIG, "st6"], [], ["--mode", "LOW"]),
    "ST-6, `--readout fast`": ([*SBIG, "st6"], [], ["--readout", "fast"]),
    "ST-5": ([*SBIG, "st5"], [], []),
    "ST-4X": ([*SBIG, "st4x"], [], []),
    "SI": (SI, [], []),
    "SI, `Gain=High`": (SI, ["Gain=High"], []),
    "ZIMPOL": (ZIMPOL, ["seq_mode=0"], []),
}


def stated(sensor):
    """Its bias, gain, read noise and dark current, from the page."""
    (row,) = [line for line in PAGE.splitlines() if line.startswith(f"| {sensor} |")]
    return [float(re.match(r" *([\d.]+)", cell)[1]) for cell in row.split("|")[2:6]]


@pytest.fixture
def start(simulator, camctl, tmp_path):
    """Starts a simulator. Returns a call that takes frames of a scene, and one that runs a verb."""

    def connect(options, settings=(), own=()):
        address = simulator(*options, "--scene-file", "scene")

        def run(*arguments):
            return camctl(options[0], "-d", address, *arguments)

        def expose(scene, seconds, count=2):
            (tmp_path / "scene").write_text(scene)
            paths = run("expose", "-t", seconds, "--count", count, *own)
            return np.array([fits.getdata(tmp_path / path) for path in paths], float)

        if settings:
            run("set", *settings)
        return expose, run

    return connect


def variance(pair):
    """That of one frame's noise. The fixed patterns drop out of the difference."""
    return np.var(pair[0] - pair[1]) / 2


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_photon_transfer_curve_gives_the_stated_gain_and_read_noise(start, sensor):
    bias, gain, read_noise, _ = stated(sensor)
    expose, _ = start(*SENSORS[sensor])
    biases = expose("dark", 0.01)
    flats = [expose("flat", seconds) for seconds in (0.05, 0.15, 0.3, 0.5)]
    signals = [pair.mean() - biases.mean() for pair in flats]
    measured_gain = 1 / np.polyfit(signals, [variance(pair) for pair in flats], 1)[0]
    assert biases.mean() == pytest.approx(bias, abs=2)
    assert measured_gain == pytest.approx(gain, rel=0.05)
    assert measured_gain * np.sqrt(variance(biases)) == pytest.approx(read_noise, rel=0.1)


@pytest.mark.parametrize("sensor", ["ST-6", "SI", "ZIMPOL"])
def test_darks_follow_the_temperature_and_a_flat_is_half_full_in_2_s(start, sensor):
    bias, _, _, dark_current = stated(sensor)
    expose, run = start(*SENSORS[sensor])
    for celsius, share in [(20, 1), (6, 1 / 4)]:
        run("cool", celsius, "--wait", "--stable", 0.5)
        (dark,) = expose("dark", 2, count=1)
        ordinary = dark[dark < np.median(dark) + 100]
        assert (ordinary.mean() - bias) / 2 == pytest.approx(dark_current * share, rel=0.05)
    assert np.median(expose("flat", 2, count=1)) == pytest.approx(2**15, rel=0.05)


def ratios(frame, signs):
    rows = (frame - stated("ZIMPOL")[0]).reshape(-1, 4, frame.shape[1])
    return np.einsum("j,kjx->kx", signs, rows) / rows.sum(axis=1)


def test_only_both_phases_give_a_zimpols_polarisation(start):
    expose, run = start(ZIMPOL)
    disc, spot = np.s_[100:, :300], np.s_[55:70, 490:550]
    frames = expose("sun", 0.2)
    q, v = ([ratios(it, signs) for it in frames] for signs in ([-1, 1, 1, -1], [1, 1, -1, -1]))
    assert (q[0] - q[1])[disc].mean() / 2 == pytest.approx(0.01, abs=2e-4)
    assert (v[0] - v[1])[disc].mean() / 2 == pytest.approx(0, abs=2e-4)
    assert (v[0] - v[1])[spot].mean() / 2 == pytest.approx(0.1, abs=2e-3)
    assert q[0][disc].mean() == pytest.approx(0.04, abs=1e-3)
    assert abs((frames[0] - frames[1])[200:300, 490:550].mean()) < 1e-2 * frames.mean()

    run("set", "seq_phase[0]=211", "seq_phase[1]=734")
    q = [ratios(frame, [-1, 1, 1, -1]) for frame in expose("sun", 0.2)]
    assert (q[0] - q[1])[disc].mean() / 2 == pytest.approx(0.005, abs=2e-4)
