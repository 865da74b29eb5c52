import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal

import burnish
import seeds
from burnish import Blur, Downsample, Mask

RANDOM = seeds.random(0)
PSFS = [RANDOM.random(shape) for shape in [(1, 1), (3, 5), (4, 2), (6, 7)]]
BOUNDARIES = ["unknown", "reflect", "wrap"]


@pytest.mark.parametrize("psf", [*PSFS, RANDOM.random((25, 30))], ids=lambda psf: str(psf.shape))
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("factor", [1, 2, 3])
def test_blur_and_decimation_match_scipy(psf, boundary, factor):
    if boundary == "unknown":
        scene = RANDOM.random(np.add((18, 24), psf.shape) - 1)
        expected = signal.convolve2d(scene, psf / psf.sum(), "valid")
    else:
        scene = RANDOM.random((18, 24))
        expected = ndimage.convolve(scene, psf / psf.sum(), mode=boundary)
    operator = Blur(psf, boundary) if factor == 1 else Downsample(factor, psf, boundary)
    np.testing.assert_allclose(operator.forward(scene), expected[::factor, ::factor], atol=1e-12)


@pytest.mark.parametrize("factor", [1, 2, 3, 5])
def test_reduction_matches_pillow(factor):
    scene = RANDOM.random((7 * factor, 12 * factor)).astype(np.float32)
    expected = Image.fromarray(scene).resize((12, 7), Image.Resampling.BICUBIC)
    np.testing.assert_allclose(Downsample(factor).forward(scene), expected, atol=1e-6)


@pytest.mark.parametrize(
    "operator",
    [
        *(Blur(psf, boundary) for psf in PSFS for boundary in BOUNDARIES),
        *(Downsample(3, PSFS[3], boundary) for boundary in BOUNDARIES),
        Blur(RANDOM.random((4, 3, 3))),
        Downsample(4),
        Mask(RANDOM.random((5, 11)) < 0.4),
    ],
)
def test_dot_product(operator):
    image = RANDOM.normal(size=(2, 5, 11, 3))
    back = operator.adjoint(image)
    scene = RANDOM.normal(size=back.shape)
    assert np.vdot(operator.forward(scene), image) == pytest.approx(np.vdot(scene, back), rel=1e-10)
    matrix = operator.as_linear_operator(scene.shape)
    np.testing.assert_array_equal(matrix.T @ image.ravel(), back.ravel())


def test_gaussian_psf_matches_scipy():
    point = np.pad([[1.0]], 6)
    np.testing.assert_allclose(
        burnish.gaussian_psf(1.6), ndimage.gaussian_filter(point, 1.6, mode="constant")
    )


def test_disc_psf_is_the_area_covered():
    t = (np.arange(900) + 0.5) / 100 - 4.5
    area = (np.hypot.outer(t, t) < 3.7).reshape(9, 100, 9, 100).sum(axis=(1, 3))
    np.testing.assert_allclose(burnish.disc_psf(3.7), area / area.sum(), atol=1e-4)


def test_motion_psf_has_the_length_and_angle_asked():
    psf = burnish.motion_psf(40, 30)
    rows, columns = np.indices(psf.shape).reshape(2, -1)
    assert np.average([rows, columns], 1, psf.ravel()) == pytest.approx(np.array(psf.shape) // 2)
    spreads, axes = np.linalg.eigh(np.cov(-rows, columns, aweights=psf.ravel(), ddof=0))
    assert np.sqrt(12 * spreads[1]) == pytest.approx(40, rel=0.01)
    assert np.degrees(np.arctan(axes[0, 1] / axes[1, 1])) == pytest.approx(30, abs=0.3)


def test_scene_that_does_not_divide():
    with pytest.raises(ValueError, match="multiples of 3"):
        Downsample(3).forward(np.zeros((10, 9)))
