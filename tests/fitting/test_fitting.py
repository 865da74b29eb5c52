"""The scripts that fit the noise model. They need the extra "fit"."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

import burnish
import seeds
from pictures import add_noise, color_photograph

torch = pytest.importorskip("torch")
pytest.importorskip("cv2")

from fitting import weights  # noqa: E402
from fitting.records import BAND_SHARES, record_of  # noqa: E402
from fitting.shards import batch_of  # noqa: E402
from fitting.simulator.examples import example  # noqa: E402
from fitting.simulator.pairs import Pair  # noqa: E402
from fitting.simulator.photographs import Photographs  # noqa: E402
from fitting.symmetries import varied  # noqa: E402


def batch_for(truth, noisy):
    record = record_of(Pair(truth, noisy), most=1024)
    return {name: x.float() for name, x in batch_of([record], len(record.features)).items()}


@pytest.mark.parametrize("channels", [1, 3])
def test_c_runs_the_network_that_was_fitted(channels):
    truth = color_photograph(120, 150)[..., :channels]
    grain = ndimage.gaussian_filter(add_noise(0 * truth, 45), 0.8, axes=(0, 1))
    batch = batch_for(truth, truth + grain)
    with torch.no_grad():
        answer = weights.load()(batch["features"], batch["places"], batch["whole"])
    told = answer.levels.exp().mean() * (answer.spectrum.exp().numpy() @ BAND_SHARES).mean()
    unit = Pair.floor / batch["floor"]
    noise = burnish.estimate_noise(truth + grain, channel_axis=-1)
    assert noise.sigma == pytest.approx(float(told * unit) ** 0.5, rel=0.01)


def test_a_varied_batch_is_that_of_a_turned_or_recolored_picture():
    truth = color_photograph(16, 16) * [1, 1.5, 3]
    noisy = truth + add_noise(0 * truth, 1) * [2, 3, 7]
    views = lambda x: (x, x.swapaxes(0, 1), x[..., ::-1], x.swapaxes(0, 1)[..., ::-1])  # noqa: E731
    expected = [batch_for(*pair) for pair in zip(views(truth), views(noisy), strict=True)]
    matched = set()
    for seed in range(20):
        batch = varied(batch_for(truth, noisy), seeds.random(seed))
        (number,) = (
            number
            for number, other in enumerate(expected)
            if all(
                torch.allclose(batch[name], other[name], rtol=0.02, atol=0.01)
                for name in ("features", "seen", "noise", "levels", "balance")
            )
        )
        matched.add(number)
    assert len(matched) == 4


def test_a_seed_gives_one_example(tmp_path):
    Image.fromarray(data.astronaut()).save(tmp_path / "picture.png")
    photos = Photographs(tmp_path)
    for seed in range(60):
        first, again = (example(seeds.random(seed), photos) for _ in range(2))
        np.testing.assert_array_equal(first.noisy, again.noisy)
        assert first.noisy.shape == first.truth.shape
        assert np.isfinite(first.noisy).all()


def test_weights_are_stored_without_loss(tmp_path):
    weights.save(weights.load(), tmp_path / "weights.bin")
    assert (tmp_path / "weights.bin").read_bytes() == weights.PATH.read_bytes()
