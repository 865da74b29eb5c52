import numpy as np
import pytest

import burnish
from pictures import add_noise, color_photograph, photograph


@pytest.mark.parametrize("sigma", [5, 10, 25, 50])
@pytest.mark.parametrize("clean", [photograph(256, 256), color_photograph(200, 200)])
def test_white_noise_on_photographs(clean, sigma):
    noise = burnish.estimate_noise(add_noise(clean, sigma))
    assert noise.kind == "gaussian"
    assert noise.sigma == pytest.approx(sigma, rel=0.06)


def test_signal():
    signal = add_noise(100 * np.sin(np.arange(5000) / 50), 3)
    assert burnish.estimate_noise(signal).sigma == pytest.approx(3, rel=0.08)


@pytest.mark.parametrize("shape", [(1,), (1, 7), (64, 64), (20, 20, 3)])
def test_constant_image_has_no_noise(shape):
    assert burnish.estimate_noise(np.full(shape, 0.1)).sigma == 0


def test_padding_does_not_hide_the_noise():
    padded = np.pad(add_noise(photograph(200, 200), 20), 100)
    assert burnish.estimate_noise(padded).sigma == pytest.approx(20, rel=0.1)


def test_one_estimate_serves_a_stack():
    stack = add_noise(np.stack([photograph()] * 3), 15)
    noise = burnish.estimate_noise(stack)
    expected = burnish.denoise(stack, noise.sigma)
    np.testing.assert_array_equal(burnish.denoise(stack, noise=noise), expected)
    with pytest.raises(ValueError, match="only one"):
        burnish.denoise(stack, 15, noise=noise)
