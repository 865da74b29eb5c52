"""PSFs as people have them: what is put right, what is kept, and what is refused."""

import numpy as np
import pytest
from scipy import ndimage

import seeds
from burnish._damage.psf import disc_psf, gaussian_psf, motion_psf, usable_psf

SHAPE = (128, 128)
SPOT = gaussian_psf(1.5)


def spot(shape, center, sigma):
    grid = np.indices(shape).T
    return np.exp(-(((grid - center) / sigma) ** 2).sum(axis=-1) / 2).T


def recorded(psf, peak=2000, offset=100, seed=0):
    rng = seeds.random(seed)
    counts = rng.poisson(peak * psf / psf.max()) + offset + rng.normal(0, 2, psf.shape)
    return counts.round().clip(0).astype("u2")


def curl():
    psf, turn = np.zeros((15, 15)), np.linspace(0, 4, 200)
    np.add.at(psf, tuple(np.rint([7 + turn * np.sin(turn), 7 + 5 * np.cos(turn)]).astype(int)), 1)
    return psf / psf.sum()


def framed(psf, side=101):
    return np.pad(psf, [(side // 2 - n // 2, side // 2 - (n - 1) // 2) for n in psf.shape])


def distance(psf, truth):
    return np.abs(framed(psf) - framed(truth / truth.sum())).sum()


SQUARES = np.add.outer(*[np.arange(-7, 8) ** 2] * 2)
MEANT = {
    "wide tails": 1 / (1 + SQUARES),
    "box": np.ones((9, 9)),
    "even box": np.ones((4, 4)),
    "padded even box": np.pad(np.ones((4, 4)), 3),
    "binomial": np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]),
    "narrow in a wide array": gaussian_psf(0.4, 25),
    "cut short": gaussian_psf(6, 9),
    "cut at two sigma": gaussian_psf(2, 9),
    "even gaussian": gaussian_psf(1.5, 12),
    "even triangle": np.tril(np.ones((4, 6))),
    "one-sided trail": np.pad(np.ones((1, 8)), ((7, 7), (7, 0))),
    "fading trail": np.exp(-np.arange(15.0) / 3)[None],
    "trail from a corner": np.diag(np.exp(-np.arange(11.0) / 3)),
    "vibration": np.histogram(np.sin(np.arange(999)), 21)[0][None],
    "double image": np.diag([1, 0, 0, 0, 0, 0, 0, 0, 0.6]),
    "curl": curl(),
    "diagonal": motion_psf(15, 45),
    "disc": disc_psf(5),
    "ring": 1.0 * (abs(SQUARES - 36) < 9),
    "random": seeds.random(0).random((9, 9)),
    "negative lobes": np.outer(*[np.sinc(np.arange(-7, 8) / 2)] * 2),
    "point": np.ones((1, 1)),
}


@pytest.mark.parametrize("name", MEANT)
def test_a_psf_that_was_meant_is_kept(name):
    psf = MEANT[name]
    np.testing.assert_allclose(usable_psf(psf, SHAPE), psf / psf.sum(), atol=1e-15)


@pytest.mark.parametrize(("peak", "allowed"), [(20000, 0.03), (2000, 0.06), (100, 0.25)])
@pytest.mark.parametrize(
    ("shape", "center"),
    [((33, 33), (16, 16)), ((64, 48), (20.4, 30.7)), ((15, 15), (7, 7)), ((600, 700), (90, 500))],
)
def test_a_bead_loses_its_offset_and_noise_and_is_centered(shape, center, peak, allowed):
    assert distance(usable_psf(recorded(spot(shape, center, 1.5), peak), SHAPE), SPOT) < allowed


@pytest.mark.parametrize("offset", [-3.0, 0.0, 32768.0])
def test_any_offset(offset):
    bead = recorded(spot((65, 65), (30, 35), 1.5), 300) + (offset - 100)
    assert distance(usable_psf(bead, SHAPE), SPOT) < 0.15


def test_a_background_that_was_subtracted_and_clipped():
    bead = recorded(spot((65, 65), 32, 1.5), 300, offset=0)
    assert distance(usable_psf(bead, SHAPE), SPOT) < 0.15


def test_a_star_keeps_its_faint_wings():
    star = (1 + ((np.indices((61, 61)) - 30) ** 2).sum(axis=0) / 9) ** -2.5
    assert distance(usable_psf(recorded(star), SHAPE), star) < 0.08


def test_hot_pixels_and_a_faint_neighbor_are_dropped():
    bead = recorded(spot((65, 65), 32, 1.5) + 0.1 * spot((65, 65), (10, 50), 1.5))
    bead[5, 7] = bead[50, 20] = 9000
    assert distance(usable_psf(bead, SHAPE), SPOT) < 0.06


def test_two_beads_are_reported():
    with pytest.warns(UserWarning, match="2 separate spots.*crop"):
        usable_psf(recorded(spot((65, 65), 22, 1.5) + spot((65, 65), 42, 1.5)), SHAPE)


def test_a_recorded_trail_stays_where_it_is():
    assert distance(usable_psf(recorded(np.pad(curl(), 9)), SHAPE), curl()) < 0.05


def test_a_background_without_noise_is_an_offset_or_glare():
    assert distance(usable_psf(framed(SPOT, 33) + 0.01, SHAPE), SPOT) < 1e-4
    glare = framed(SPOT, 33) + 1e-4
    with pytest.warns(UserWarning, match="10% of its sum.*subtract"):
        assert distance(usable_psf(glare, SHAPE), glare) < 1e-12


@pytest.mark.parametrize(
    ("psf", "message"),
    [
        (spot((33, 33), (12, 19), 1.5), r"\(-4, 3\) pixels.*crop or pad"),
        (spot((12, 12), 5.5, 1.5), r"\(-0.5, -0.5\) pixels.*odd sides"),
        (np.pad(curl(), (0, 30)), "crop or pad"),
    ],
)
def test_a_clean_psf_off_center_is_kept_with_a_warning(psf, message):
    with pytest.warns(UserWarning, match=message):
        assert distance(usable_psf(psf, SHAPE), psf) < 1e-12


@pytest.mark.parametrize("psf", [SPOT, disc_psf(3), curl(), motion_psf(9), gaussian_psf(2, 7)])
@pytest.mark.parametrize("side", [64, 63])
def test_a_psf_in_the_corners(psf, side):
    stored = np.fft.ifftshift(framed(psf, 65)[:side, :side] if side == 64 else framed(psf, side))
    assert distance(usable_psf(stored, SHAPE), psf) < 1e-5


def test_a_small_or_noisy_psf_in_the_corners():
    assert (
        distance(usable_psf(np.fft.ifftshift(gaussian_psf(2, 7)), SHAPE), gaussian_psf(2, 7)) < 1e-9
    )
    assert distance(usable_psf(np.fft.ifftshift(recorded(framed(SPOT, 33))), SHAPE), SPOT) < 0.06


@pytest.mark.parametrize(
    "index", [np.s_[None], np.s_[None, None], np.s_[None, ..., None], np.s_[..., None, None]]
)
def test_axes_of_length_one(index):
    np.testing.assert_allclose(usable_psf(curl()[index], SHAPE, 3), curl())


def test_a_psf_for_each_channel_first_or_last():
    first = np.stack([gaussian_psf(sigma, 9) for sigma in (0.5, 1, 1.5)])
    last = np.moveaxis(first, 0, -1)
    for stored in first, last, first[None], first[:, None]:
        np.testing.assert_allclose(usable_psf(stored, SHAPE, 3), last)
    assert usable_psf(last, SHAPE, 4).shape == (9, 9, 4)


def test_beads_keep_the_shift_between_their_channels():
    beads = [recorded(spot((41, 41), (15, x), 1.5), offset=10 * x, seed=x) for x in (22, 23, 24)]
    psf = usable_psf(beads, SHAPE, 3)
    centers = [ndimage.center_of_mass(psf[..., c]) - np.array(psf.shape[:2]) // 2 for c in range(3)]
    np.testing.assert_allclose(centers, [(0, -1), (0, 0), (0, 1)], atol=0.1)


def test_a_gray_psf_from_a_color_file():
    stored = np.dstack([curl()] * 3 + [np.ones((15, 15))])
    np.testing.assert_allclose(usable_psf(stored, SHAPE), curl())


def test_a_signal():
    line = gaussian_psf([2])
    for stored in line, line[None], line[:, None], np.fft.ifftshift(line):
        np.testing.assert_allclose(usable_psf(stored, (200,)), line)
    assert usable_psf(np.stack([line, line], axis=1), (200,), 2).shape == (1, 17, 2)


def test_a_volume():
    sigma, shape = (2.5, 1.3, 1.3), (20, 40, 50)
    truth = gaussian_psf(sigma)
    drift = np.linspace(106, 100, 31)[:, None, None]
    bead = recorded(spot((31, 40, 36), (13.3, 24, 16.5), sigma), offset=drift)
    assert distance(usable_psf(bead, shape), truth) < 0.08
    assert distance(usable_psf(np.fft.ifftshift(framed(truth, 33)), shape), truth) < 1e-5
    assert distance(usable_psf(spot((24, 16, 16), (11.5, 7.5, 7.5), sigma), shape), truth) < 0.01
    np.testing.assert_allclose(usable_psf(np.moveaxis(truth, 0, 2), shape, depth_position=2), truth)
    np.testing.assert_allclose(usable_psf(SPOT, shape), SPOT[None])


@pytest.mark.parametrize(
    ("psf", "message"),
    [
        (np.broadcast_to(1.0, (7000, 7000)), "far too large"),
        (gaussian_psf((0, 300)), "far too large"),
        (gaussian_psf((2, 1, 1)), "depth_axis"),
        (np.zeros((9, 9)), "sums to zero"),
        (-SPOT, "sums to zero"),
        (np.full((9, 9), np.inf), "infinity"),
    ],
)
def test_refusals(psf, message):
    with pytest.raises(ValueError, match=message):
        usable_psf(psf, (64, 64))


def test_gaussian_psf_takes_a_sigma_for_each_axis():
    point = np.pad([[[1.0]]], [(12, 12), (0, 0), (5, 5)])
    expected = ndimage.gaussian_filter(point, (3, 0, 1.3), mode="constant")
    np.testing.assert_allclose(gaussian_psf((3, 0, 1.3)), expected)
    assert gaussian_psf(1, (3, 5, 7)).shape == (3, 5, 7)


@pytest.mark.parametrize("size", [2, 4, 12])
def test_an_even_gaussian_moves_nothing(size):
    blurred = ndimage.convolve(np.pad([[1.0]], 10), gaussian_psf(1.5, size))
    assert ndimage.center_of_mass(blurred) == pytest.approx((10, 10))


@pytest.mark.parametrize("arguments", [((1, 2), (3, 3, 3)), ((1,) * 4,), ((400,) * 3,), ((1, -1),)])
def test_bad_gaussians(arguments):
    with pytest.raises(ValueError, match="sigma is"):
        gaussian_psf(*arguments)


def test_a_shake_is_centered_by_its_centroid():
    """Its bright end lies to one side, which is no reason to move it or to warn."""
    psf = np.zeros((15, 21))
    psf[5:10, 5:10] = gaussian_psf(0.8, 5)
    psf[7, 10:] = 3 / 55
    assert np.allclose(usable_psf(psf, (64, 64)), psf / psf.sum())
