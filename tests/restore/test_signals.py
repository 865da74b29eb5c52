"""`denoise` on signals, where step fits and smooth fits are mixed; and the counting of steps."""

import numpy as np
import pytest

import burnish
import measurands as simulated
import seeds
from measurands import rms

pytestmark = pytest.mark.several_seeds

PLACES = np.arange(2000)
SMOOTH = {
    "narrow peaks": simulated.peaks(8),
    "peaks": simulated.peaks(20),
    "wide peaks": simulated.peaks(70),
    "sine": 5 * np.sin(PLACES / 30),
    "quick sine": 3 * np.sin(PLACES / 5),
    "chirp": 6 * np.sin(np.square(PLACES / 220)),
}


@pytest.mark.parametrize("truth", SMOOTH.values(), ids=SMOOTH)
def test_never_behind_the_best_savitzky_golay_window(truth):
    noisy = seeds.random().normal(truth, 1)
    assert rms(burnish.denoise(noisy) - truth) < simulated.best_savitzky_golay(noisy, truth)


def test_steps_stay_steps_beside_a_curve():
    steps = np.repeat([0, 6, 1, 9, 3], 200)
    truth = np.concatenate([steps, 3 + 8 * np.sin(PLACES[:1000] / 25)])
    error = burnish.denoise(seeds.random().normal(truth, 1)) - truth
    assert rms(error[:950]) < 0.2
    assert rms(error[1000:]) < 0.25


def test_a_long_signal_has_no_seams_and_a_gap_no_say():
    truth = 5 * np.sin(np.arange(30000) / 40)
    noisy = seeds.random().normal(truth, 1)
    noisy[9000:9100] = np.nan
    error = burnish.denoise(noisy, nan_policy="omit") - truth
    assert np.nanmax(np.abs(error)) < 1
    assert np.nanmax(np.abs(np.diff(error))) < 0.5


def test_bleaching_steps_are_counted():
    truth = np.repeat(np.arange(10, -1, -1), 100)
    traces = seeds.random().normal(truth, 1, (20, len(truth)))
    counts = [len(burnish.MultiQuadratic().solve(trace).jumps) for trace in traces]
    assert sum(9 <= count <= 11 for count in counts) >= 17


@pytest.mark.parametrize(
    ("truth", "jumps"),
    [
        (np.where(PLACES[:1000] < 500, 50 * np.log1p(PLACES[:1000] / 12), 120), {500}),
        (simulated.peaks(20), set()),
        (80 * np.exp(-PLACES / 30) + 25 * (PLACES >= 700), {700}),
    ],
    ids=["logarithm", "peaks", "decay"],
)
def test_a_steep_slope_is_no_jump(truth, jumps):
    noisy = seeds.random().normal(truth, 1)
    result = burnish.MultiQuadratic().solve(noisy)
    assert jumps <= set(result.jumps)
    assert len(result.jumps) <= len(jumps) + 2
    again = result.method.solve(noisy)
    assert again.jumps.tolist() == result.jumps.tolist()
    assert again.image == pytest.approx(result.image, abs=1e-6)
