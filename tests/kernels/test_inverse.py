"""The kernels of deblurring against NumPy and SciPy, on every vector path."""

import numpy as np
import pytest
from scipy import ndimage

import burnish
import seeds
from burnish._arrays.boxes import box_mean, highest_within, lowest_within
from burnish._arrays.filters import LineMap, mapped
from burnish._inverse.fourier import Fourier, fast_length, fastest_fourier
from burnish._inverse.linear import Convolution, bicubic_reduction
from burnish._inverse.local_statistics import Cells

SHAPES = [(1, 1, 1), (2, 1, 75), (1, 37, 3), (3, 35, 150), (2, 5, 18, 21)]


@pytest.fixture(autouse=True, params=["baseline", "avx2", "avx512"])
def vector_path(request, monkeypatch):
    monkeypatch.setenv("BURNISH_SIMD", request.param)


def random(*shape):
    return seeds.random(sum(shape)).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
def test_windows_match_scipy(shape):
    values, radii = random(*shape), [1, 4, 2][: len(shape) - 1]
    window = 1, *(2 * radius + 1 for radius in radii)
    twice = ndimage.uniform_filter(ndimage.uniform_filter(values, window), window)
    np.testing.assert_allclose(box_mean(values, radii, 2), twice, atol=1e-6)
    for ours, theirs in (
        (lowest_within, ndimage.minimum_filter),
        (highest_within, ndimage.maximum_filter),
    ):
        np.testing.assert_array_equal(ours(values, radii), theirs(values, window))


@pytest.mark.parametrize("shape", SHAPES)
def test_any_map_and_its_transpose_match_a_matrix(shape):
    rng, values, maps = seeds.random(0), random(*shape), []
    expected = values
    for axis, size in enumerate(shape[1:], 1):
        count = 1 if size == 1 else size // 2 + 9
        sources, weights = rng.integers(0, size, (count, 3)), rng.normal(size=(count, 3))
        np.add.at(matrix := np.zeros((count, size)), (np.arange(count)[:, None], sources), weights)
        expected = np.moveaxis(np.tensordot(matrix, expected, (1, axis)), 0, axis)
        maps.append(LineMap.of_table(size, sources, weights))
    after = random(1, *expected.shape[1:])
    np.testing.assert_allclose(mapped(values, maps, after=after), expected * after, atol=1e-4)
    np.testing.assert_allclose(mapped(values.astype(float), maps), expected, atol=1e-12)
    probe = random(*expected.shape)
    back = mapped(probe, [lines.transposed for lines in maps])
    assert np.vdot(back, values) == pytest.approx(np.vdot(probe, expected), rel=1e-4, abs=1e-3)


def test_a_map_cannot_reach_outside_its_line():
    with pytest.raises(ValueError, match="beyond"):
        LineMap(3, np.arange(4), 1, np.ones(2))
    with pytest.raises(ValueError, match="size"):
        mapped(random(1, 4, 4), [LineMap(5, np.arange(5), 1, np.ones(2)), None])


def test_cells_match_plain_statistics():
    values, cells = random(1, 21, 26) + 1000, Cells((1, 21, 26), (3, 4))
    assert cells.highest(values)[0, 0, 6] == values[0, :12, 12:].max()
    centers = values[:, 1::3, [2, 6, 10, 14, 18, 22, 25]]
    expected = ndimage.percentile_filter(centers, 35, (1, 7, 7))
    np.testing.assert_array_equal(cells.percentile(values, 35), expected)
    whole = Cells(values.shape, (21, 26)).deviation(values)
    assert whole.item() == pytest.approx(values.std(dtype=float), rel=1e-4)


def test_fast_lengths_are_scipys():
    from scipy.fft import next_fast_len

    assert all(fast_length(n) == next_fast_len(n, True) for n in [*range(1, 300), 4097, 10**6 + 1])


@pytest.mark.parametrize(
    "grid", [(8, 8), (9, 25), (30, 16), (75, 108), (128, 45), (1, 12, 10), (6, 20, 27)]
)
def test_fourier_filters_match_numpy(grid):
    fourier, axes = fastest_fourier(grid), range(1, len(grid) + 1)
    assert type(fourier) is not Fourier
    given, kept = tuple(max(n - 3, 1) for n in grid), tuple(max(n - 1, 1) for n in grid)
    values, psf = random(2, *given), random(2, *grid) / np.float32(fourier.size**0.5)
    before, after = random(1, *given), random(1, *kept)
    response, exact = fourier.spectrum(psf), np.fft.fftn(psf, grid, axes)

    def check(result, gains):
        whole = np.fft.ifftn(np.fft.fftn(values * before, grid, axes) * gains, grid, axes).real
        expected = whole[(..., *map(slice, kept))] * after
        np.testing.assert_allclose(result / fourier.size, expected, atol=1e-4)

    check(fourier.filtered(values, response, kept, before, after), exact)
    check(fourier.filtered(values, response, kept, before, after, conjugate=True), exact.conj())
    spectrum, power = fourier.spectrum(values, before), fourier.power(response[:1])
    check(fourier.picture(spectrum, power, kept, after), np.abs(exact[:1]) ** 2)


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("boundary", ["unknown", "reflect", "wrap"])
@pytest.mark.parametrize("psf", [np.outer([1, 2, 4, 1], [3, 1, 0, 2, 1]), burnish.disc_psf(2)])
def test_single_precision_operators_match_double(psf, boundary, factor):
    operator = Convolution(psf[None] / psf.sum(), boundary, (20, 18), (factor, factor))
    image = random(2, 20, 18)
    scene = operator.adjoint(image.astype(float))
    after = random(1, *scene.shape[1:])
    np.testing.assert_allclose(operator.adjoint(image, after), scene * after, atol=1e-5)
    single = operator.forward(scene.astype(np.float32))
    np.testing.assert_allclose(single, operator.forward(scene), atol=1e-5)


@pytest.mark.parametrize("factor", [1, 2])
def test_the_preconditioner_inverts_a_periodic_blur(factor):
    operator = Convolution(burnish.disc_psf(2)[None], "wrap", (20, 18), (factor, factor))
    image, ones = random(1, 20, 18), np.ones((1, 20, 18), np.float32)
    echo = operator.forward(operator.adjoint(image)) + 0.3 * image
    np.testing.assert_allclose(operator.preconditioner(0.3 * ones, ones)(echo), image, atol=5e-3)


def test_threads_change_no_bit():
    image, psf = random(2, 300, 310), burnish.disc_psf(3)[None]
    for make in (
        lambda workers: Convolution(psf, "unknown", (300, 310), (1, 1), workers),
        lambda workers: bicubic_reduction((300, 310), (2, 2), workers),
    ):
        one, three = (x.forward(x.adjoint(image)) for x in (make(1), make(3)))
        np.testing.assert_array_equal(one, three)
