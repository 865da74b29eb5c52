import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator
from skimage.restoration import wiener

import burnish
import seeds
from burnish import Blur, Downsample, Mask, PatchOrdering
from burnish._deblur import enlargement
from pictures import add_noise, color_photograph, photograph, psnr

CLEAN = photograph(96, 120)
PSF = burnish.gaussian_psf(1.6)
BLURRED = add_noise(ndimage.convolve(CLEAN, PSF, mode="wrap"), 2)


def test_each_quality_beats_the_last_and_a_tuned_wiener_filter():
    peer = max(
        psnr(CLEAN, wiener(BLURRED, PSF, b, clip=False)) for b in np.geomspace(1e-4, 0.1, 12)
    )
    fast, balanced, best = (
        psnr(CLEAN, burnish.deblur(BLURRED, PSF, boundary="wrap", quality=quality))
        for quality in ("fast", "balanced", "best")
    )
    assert best > balanced > fast > peer + 0.8


def test_unknown_boundary_does_not_ring():
    inside = np.s_[10:-10, 10:-10]
    informed = burnish.deblur(BLURRED, PSF, boundary="wrap")[inside]
    result = burnish.deblur(BLURRED[inside], PSF)
    assert psnr(CLEAN[inside], result) > psnr(CLEAN[inside], informed) - 0.4
    rim = np.pad(np.zeros((68, 92), bool), 4, constant_values=True)
    assert psnr(CLEAN[inside][rim], result[rim]) > psnr(CLEAN[inside][rim], informed[rim]) - 2


@pytest.mark.several_seeds
@pytest.mark.parametrize("boundary", ["unknown", "reflect"])
def test_even_asymmetric_psf_is_neither_flipped_nor_shifted(boundary):
    psf = 50 * np.tril(np.ones((4, 6)))
    blurred = add_noise(ndimage.convolve(CLEAN, psf / psf.sum()), 1)
    assert psnr(CLEAN, burnish.deblur(blurred, psf, boundary=boundary)) > psnr(CLEAN, blurred) + 9


@pytest.mark.several_seeds
def test_strength_follows_the_noise():
    sharpest = ndimage.convolve(CLEAN, PSF)
    scores = [psnr(CLEAN, burnish.deblur(add_noise(sharpest, s), PSF)) for s in (0, 1, 5, 20)]
    assert scores == sorted(scores, reverse=True)
    assert scores[0] > scores[1] + 1.5
    assert scores[-1] > psnr(CLEAN, sharpest)


@pytest.mark.several_seeds
def test_a_psf_for_each_channel():
    clean = color_photograph()
    psf = np.stack([burnish.gaussian_psf(s, 9) for s in (0.5, 1.5, 1)], axis=2)
    blurred = add_noise(Blur(psf, "reflect").forward(clean), 1)
    apart, together = (psnr(clean, burnish.deblur(blurred, x)) for x in (psf, psf.mean(axis=2)))
    assert apart > max(together, psnr(clean, blurred)) + 3


@pytest.mark.parametrize(
    ("psf", "message"),
    [
        (np.zeros((3, 3)), "sums to zero"),
        ([[1, np.nan]], "NaN"),
        ([1, 2, 1], "2-D"),
        (np.arange(45).reshape(3, 3, 5), "psf has shape"),
        (np.ones((0, 3)), "psf has shape"),
    ],
)
def test_bad_psf(psf, message):
    with pytest.raises(ValueError, match=message):
        burnish.deblur(CLEAN, psf)


def resized(image, shape, how):
    return np.asarray(Image.fromarray(image.astype(np.float32)).resize(shape[::-1], how))


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_upscale_beats_lanczos_and_is_not_shifted(factor):
    small = resized(CLEAN, (96 // factor, 120 // factor), Image.Resampling.BICUBIC)
    result = burnish.upscale(small, factor, quality="best")
    assert result.dtype == np.float32
    assert (
        psnr(CLEAN, result)
        > psnr(CLEAN, resized(small, CLEAN.shape, Image.Resampling.LANCZOS)) + 0.8
    )
    for shift in (0.25, 0), (-0.25, 0), (0, 0.25), (0, -0.25):
        assert psnr(CLEAN, ndimage.shift(result, shift, mode="nearest")) < psnr(CLEAN, result)


def test_upscale_with_a_psf():
    small = ndimage.convolve(CLEAN, PSF)[::3, ::3]
    spline = ndimage.map_coordinates(small, np.indices(CLEAN.shape) / 3, mode="nearest")
    assert psnr(CLEAN, burnish.upscale(small, 3, psf=PSF)) > psnr(CLEAN, spline) + 2.5


def test_upscale_shapes():
    assert burnish.upscale(np.zeros((2, 3, 5, 6), np.uint8), 2, channel_axis=1).shape == (
        2,
        3,
        10,
        12,
    )
    assert burnish.upscale(np.arange(9.0), 4).shape == (36,)
    for factor, error in (0, ValueError), (17, ValueError), ("2", TypeError):
        with pytest.raises(error, match="factor"):
            burnish.upscale(CLEAN, factor)


@pytest.mark.several_seeds
@pytest.mark.parametrize("operator", [Blur(PSF, "reflect"), Downsample(2)])
def test_solve_with_an_operator_improves_on_its_start(operator):
    image = add_noise(operator.forward(CLEAN), 2)
    start = ndimage.zoom(
        ndimage.gaussian_filter(image, 0.5), 96 // len(image), grid_mode=True, mode="nearest"
    )
    result = PatchOrdering(rounds=2, blend=0).solve(image, 2, operator=operator, initial=start)
    assert psnr(CLEAN, result.image) > psnr(CLEAN, start) + 2
    assert result.energy[39] < result.energy[0] / 2
    again = result.method.solve(image, 2, operator=operator, initial=start)
    assert psnr(result.image.clip(0, 255), again.image) > 38


@pytest.mark.several_seeds
def test_solve_with_a_mask_ignores_what_is_lost():
    missing = seeds.random(0).random(CLEAN.shape) < 0.5
    image = np.where(missing, np.nan, add_noise(CLEAN, 10))
    result = PatchOrdering().solve(image, 10, operator=Mask(missing)).image
    assert psnr(CLEAN, result) > psnr(CLEAN, burnish.inpaint(image)) + 1


@pytest.mark.several_seeds
@pytest.mark.parametrize("gain", [1e-6, 1, 300])
def test_own_physics_with_complex_measurements(gain):
    """Undersampled Fourier imaging."""
    rng = seeds.random(0)
    radius = np.hypot.outer(*map(np.fft.fftfreq, CLEAN.shape))
    kept = rng.random(CLEAN.shape) < 0.2 + (radius < 0.12)

    def adjoint(values):
        spectrum = np.zeros(CLEAN.shape, complex)
        spectrum[kept] = values
        return gain * np.fft.ifft2(spectrum, norm="ortho").ravel()

    def forward(x):
        return gain * np.fft.fft2(x.reshape(CLEAN.shape), norm="ortho")[kept]

    operator = LinearOperator((kept.sum(), CLEAN.size), forward, adjoint, dtype=complex)
    measured = add_noise(forward(CLEAN), gain)
    start = adjoint(measured).real.reshape(CLEAN.shape) / gain**2
    result = PatchOrdering(rounds=3).solve(measured, gain, operator=operator, initial=start)
    assert psnr(CLEAN, result.image) > psnr(CLEAN, start) + 3


def test_own_operator_is_checked_and_its_errors_pass_through():
    def broken(x):
        raise ZeroDivisionError

    small, solve = CLEAN[:8, :8], PatchOrdering().solve
    with pytest.raises(ValueError, match="initial is None"):
        solve(small, operator=np.eye(64))
    with pytest.raises(ValueError, match=r"operator has shape \(5, 5\)"):
        solve(small, operator=np.eye(5), initial=small)
    with pytest.raises(TypeError, match="operator is a str"):
        solve(small, operator="blur", initial=small)
    with pytest.raises(ZeroDivisionError):
        solve(small, operator=LinearOperator((64, 64), np.copy, broken), initial=small)


def test_a_large_enlargement_is_solved_in_pieces_without_seams(monkeypatch):
    clean = photograph(96, 330)
    small = np.ma.masked_array(burnish.Downsample(3).forward(clean))
    small[10:13, 53:57] = np.ma.masked
    whole = burnish.upscale(small, 3, 0, quality="fast")
    monkeypatch.setattr(enlargement, "_MOST_SAMPLES", 10_000)
    pieces = burnish.upscale(small, 3, 0, quality="fast")
    assert (pieces != whole).any()
    assert np.abs(pieces - whole).mean(axis=0).max() < 0.2 * np.abs(whole - clean).mean()


@pytest.mark.several_seeds
@pytest.mark.parametrize("boundary", ["unknown", "reflect"])
def test_a_few_stars_in_a_wide_field_keep_their_light_and_get_no_ring(boundary):
    scene, psf = np.full((260, 330), 100.0), burnish.gaussian_psf(1.5)
    stars = (5, 200), (128, 96), (250, 322)  # On the edges of the windows that gather them.
    scene[tuple(np.transpose(stars))] += 1e5
    image = add_noise(ndimage.convolve(scene, psf), 2)
    result = burnish.deblur(image, psf, 2, boundary=boundary, quality="fast")
    assert result.min() > 100 - 1e5 / 5000
    for y, x in stars:
        assert (result[y - 1 : y + 2, x - 1 : x + 2] - 100).sum() == pytest.approx(1e5, rel=0.1)
