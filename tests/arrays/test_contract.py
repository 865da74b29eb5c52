"""The rules that every entry point keeps, numbered as in docs/arrays.md."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

import seeds
from entry_points import ENTRIES
from pictures import color_photograph, photograph, psnr

pytestmark = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)

DTYPES = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8", "g", ">u2", ">f4"]
CLEAN = photograph(48, 56)


def as_bytes(image):
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def rms(a, b):
    return np.sqrt(np.mean((np.asarray(a, float) - b) ** 2))


# 1. Units


def test_restores(entry):
    damaged = entry.damage(CLEAN)
    assert psnr(CLEAN, entry(damaged)) > psnr(CLEAN, damaged) + 2


@pytest.mark.parametrize("dtype", DTYPES)
def test_keeps_dtype_and_units(entry, dtype):
    values = as_bytes(entry.damage(CLEAN) / 2) - (60.0 if "i" in dtype else 0)
    result = entry(values.astype(dtype), 10)
    assert (result.shape, result.dtype) == (values.shape, np.dtype(dtype))
    expected = entry(values, 10)
    if result.dtype.kind in "ui":
        expected = np.clip(expected, np.iinfo(dtype).min, np.iinfo(dtype).max)
    assert np.abs(result.astype(float) - expected).max() <= 0.501


def test_does_not_clip_floats(entry):
    result = entry(entry.damage(CLEAN) * 4 - 400, 80)
    assert result.min() < -100
    assert result.max() > 300


def test_warns_when_rounding_loses_the_gain(entry):
    counts = seeds.random(0).poisson(CLEAN / 100).astype(np.uint8)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = entry(counts, 1)
    assert [("pass floats" in str(w.message), Path(w.filename).parent.name) for w in caught] == (
        [(True, "tests")] if entry.averages and (result != counts).any() else []
    )


# 2. Scale


@pytest.mark.parametrize(
    ("gain", "offset"), [(1e-14, 0), (1e10, 0), (1 / 255, 0), (1e-3, 1e6), (1e-200, 0), (1e200, 0)]
)
@pytest.mark.parametrize("sigma", [20, None])
def test_commutes_with_gain_and_offset(entry, gain, offset, sigma):
    damaged = entry.damage(CLEAN)
    expected = entry(damaged, sigma)
    result = (entry(damaged * gain + offset, sigma and sigma * gain) - offset) / gain
    assert abs(psnr(CLEAN, result) - psnr(CLEAN, expected)) < 0.1
    assert rms(result, expected) < rms(expected, CLEAN) / 3


# 3. Axes


def assert_as_if_alone(entry, result, alone, damaged):
    if entry.pools_planes:
        assert rms(result, alone) < rms(alone, damaged) / 3
    else:
        np.testing.assert_array_equal(result, alone)


def test_leading_axes_are_independent_planes(entry):
    stack = entry.damage(np.stack([CLEAN, CLEAN[::-1] / 2, CLEAN * 0 + 9, 255 - CLEAN]))
    result = entry(stack.reshape(2, 2, *CLEAN.shape), 20).reshape(stack.shape)
    assert_as_if_alone(entry, result, [entry(plane, 20) for plane in stack], stack)


def test_channel_axis(entry):
    color = entry.damage(color_photograph(24, 28))
    expected = entry(color, 20)
    first = entry(np.moveaxis(color, 2, 0), 20, channel_axis=0)
    np.testing.assert_array_equal(np.moveaxis(first, 0, 2), expected)
    np.testing.assert_array_equal(entry(np.stack([color, color]), 20)[1], expected)
    planes = np.moveaxis(color, 2, 0)[..., :4]
    alone = [entry(plane, 20) for plane in planes]
    assert_as_if_alone(entry, entry(planes, 20, channel_axis=None), alone, planes)


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7])
def test_any_number_of_channels(entry, channels):
    clean = CLEAN[..., None] * np.linspace(1, 0.6, channels)
    damaged = entry.damage(clean)
    assert psnr(clean, entry(damaged, 20, channel_axis=-1)) > psnr(clean, damaged) + 2


def test_signal(entry):
    if not entry.takes_signals:
        pytest.skip("needs two axes")
    clean = np.repeat([50.0, 200, 120], 100)
    damaged = entry.damage(clean)
    assert psnr(clean, entry(damaged)) > psnr(clean, damaged) + 2


# 4. Any array


def test_any_layout(entry, tmp_path):
    damaged = entry.damage(CLEAN).astype(np.float32)
    expected = entry(damaged, 20)
    np.save(tmp_path / "image.npy", damaged)
    misaligned = np.frombuffer(b"." + damaged.tobytes(), np.float32, offset=1)
    for layout in [
        np.asfortranarray(damaged),
        damaged[::-1, ::-1].copy()[::-1, ::-1],
        np.repeat(damaged, 3, axis=1)[:, ::3],
        np.load(tmp_path / "image.npy", mmap_mode="r"),
        misaligned.reshape(damaged.shape),
        Image.fromarray(damaged),
    ]:
        result = entry(layout, 20)
        assert type(result) is np.ndarray
        np.testing.assert_array_equal(result, expected)
        np.testing.assert_array_equal(layout, damaged)


def test_palette_image_is_read_as_colors(entry):
    picture = Image.fromarray(as_bytes(entry.damage(color_photograph(24, 28)))).quantize()
    np.testing.assert_array_equal(entry(picture, 20), entry(picture.convert("RGB"), 20))


@pytest.mark.parametrize("shape", [(1,), (1, 1), (1, 7), (7, 1), (3, 5), (40, 40), (9, 9, 3)])
@pytest.mark.parametrize("value", [np.uint8(255), np.float32(0.1), np.int64(2**62 + 1), True, 0.0])
def test_constant_stays_constant(entry, shape, value):
    image = np.full(shape, value)
    for sigma in (None, 5):
        np.testing.assert_array_equal(entry(image, sigma), image, strict=True)


# Shrinking a failure would take minutes.
@settings(max_examples=80, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(data=st.data())
@pytest.mark.filterwarnings("ignore:the image spans only a few counts")
@pytest.mark.filterwarnings("ignore:(psf does not fit|parts of the image are sharper)")
def test_finite_in_finite_out(entry, data):
    dtype = np.dtype(data.draw(st.sampled_from([*DTYPES[:11], "?"])))
    finite = arrays.from_dtype(dtype, allow_nan=False, allow_infinity=False)
    shape = data.draw(arrays.array_shapes(max_dims=3, max_side=12))
    image = data.draw(arrays.arrays(dtype, shape, elements=finite))
    before = image.copy()
    result = entry(image, data.draw(st.none() | st.floats(0, allow_infinity=False)))
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert np.isfinite(result).all()
    assert not np.shares_memory(result, image)
    np.testing.assert_array_equal(image, before)


# Gaps

GAP = np.add.outer(np.arange(48), np.arange(56)) < 24
GAP[30:33, 40:44] = True
GAP[::2, 2::3] = False  # Those that the entry for `inpaint` fills.
AREA = np.broadcast_to(np.arange(56) < 14, CLEAN.shape)


def test_omitted_samples_take_no_part_and_come_back(entry):
    damaged = entry.damage(CLEAN)
    marks = np.resize([np.nan, np.inf, -np.inf], CLEAN.shape)
    result = entry(np.where(GAP, marks, damaged), 20, nan_policy="omit")
    np.testing.assert_array_equal(result[GAP], marks[GAP])
    other = entry(np.where(GAP, np.nan, damaged), 20, nan_policy="omit")
    np.testing.assert_array_equal(result[~GAP], other[~GAP])
    valid = np.add.outer(np.arange(48), np.arange(56)) >= 24
    valid &= ~GAP
    assert psnr(CLEAN[valid], result[valid]) > psnr(CLEAN[valid], entry(damaged, 20)[valid]) - 1.5


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_masked_array_comes_back_as_one(entry, dtype):
    if entry.name.startswith("inpaint"):
        pytest.skip("fills what is masked")
    damaged = as_bytes(entry.damage(CLEAN)).astype(dtype)
    given = [np.ma.array(np.where(GAP, v, damaged), dtype, mask=GAP, fill_value=7) for v in (0, 99)]
    first, second = (entry(image) for image in given)
    assert (type(first), first.dtype, first.fill_value) == (np.ma.MaskedArray, dtype, 7)
    np.testing.assert_array_equal(first.mask, GAP)
    assert not np.shares_memory(first.mask, given[0].mask)
    np.testing.assert_array_equal(first.compressed(), second.compressed())
    np.testing.assert_array_equal(second.data[GAP], 99)


@pytest.mark.parametrize("fill", [-9999, 1e20, -3e38])
def test_undeclared_fill_value_is_a_gap(entry, fill):
    damaged = entry.damage(CLEAN).astype(np.float32)
    result = entry(np.where(AREA, np.float32(fill), damaged), 20)
    expected = entry(np.where(AREA, np.nan, damaged), 20, nan_policy="omit")
    np.testing.assert_array_equal(result, np.nan_to_num(expected, nan=fill))


def test_plane_or_channel_that_is_all_gap(entry):
    stack = entry.damage(np.stack([color_photograph(24, 28)] * 2))
    stack[0] = stack[1, ..., 2] = np.nan
    result = entry(stack, nan_policy="omit")
    assert np.isfinite(result[1, ..., :2]).all()
    if not entry.name.startswith("inpaint"):
        np.testing.assert_array_equal(np.isnan(result), np.isnan(stack))


# 5. Bad input


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        (np.zeros((0, 4)), {}, ValueError, r"image has shape \(0, 4\)"),
        (3.0, {}, ValueError, r"image has shape \(\)"),
        ([[1, 2], [3]], {}, ValueError, "image is not a rectangular"),
        (CLEAN + 0j, {}, TypeError, "complex128.*imaginary"),
        ("photo.png", {}, TypeError, "imread"),
        (None, {}, TypeError, "image is a NoneType"),
        ([[1, np.nan], [-np.inf, 2]], {}, ValueError, "2 NaN or infinite.*inpaint"),
        (np.broadcast_to(0, (1, 2**31)), {}, ValueError, "limits are"),
        (np.zeros((2, 2, 2000)), {"channel_axis": 2}, ValueError, "2000 channels"),
        (CLEAN, {"channel_axis": 2}, ValueError, "channel_axis is 2"),
        (CLEAN, {"channel_axis": "last"}, TypeError, "channel_axis is 'last'"),
        (CLEAN, {"nan_policy": "skip"}, ValueError, "nan_policy is 'skip'"),
        (CLEAN, {"workers": 0}, ValueError, "workers is 0"),
        (CLEAN, {"workers": 1.5}, TypeError, "workers is 1.5"),
        (CLEAN, {"progress": True}, TypeError, "progress is True"),
        (CLEAN, {"sigma": -1}, ValueError, "sigma is -1"),
        (CLEAN, {"sigma": np.nan}, ValueError, "sigma is nan"),
        (CLEAN, {"sigma": "5"}, TypeError, "sigma is '5'"),
    ],
)
def test_bad_input_is_refused_before_any_work(entry, image, options, error, message):
    if "sigma" in options and not entry.takes_sigma:
        pytest.skip("takes no sigma")
    calls = []
    with pytest.raises(error, match=message):
        entry(image, **{"progress": calls.append, **options})
    assert not calls


# 6. Same call, same bits; 7. Threads


@pytest.fixture
def large(entry):
    return entry.damage(np.tile(photograph(150, 190), (2, 3))).astype(np.float32)


def test_workers_do_not_change_the_result(entry, large):
    expected = entry(large, workers=1)
    for workers in (2, 5):
        np.testing.assert_array_equal(entry(large, workers=workers), expected)


def test_calls_from_several_threads(entry):
    damaged, results = entry.damage(photograph()), []
    threads = [threading.Thread(target=lambda: results.append(entry(damaged))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    np.testing.assert_array_equal(results, [entry(damaged)] * 3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_call_after_fork(entry, large):
    expected = entry(large, 20, workers=2)
    child = os.fork()
    if child == 0:
        try:
            signal.alarm(120)
            os._exit(not np.array_equal(entry(large, 20, workers=2), expected))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


# 8. Long work


def test_progress_rises_to_one_on_the_calling_thread(entry):
    calls = []
    stack = entry.damage(np.stack([photograph()] * 3))
    entry(stack, workers=2, progress=lambda done: calls.append((done, threading.get_ident())))
    fractions, threads = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert all(0 <= a <= b for a, b in itertools.pairwise(fractions))
    assert fractions[0] < 0.5
    assert fractions[-1] == 1


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_exception_in_progress_stops_the_work(entry, large, error):
    calls = []

    def stop(fraction):
        calls.append(fraction)
        raise error

    with pytest.raises(error):
        entry(large, 20, workers=2, progress=stop)
    assert len(calls) == 1


# 9. Cost


def test_python_memory_is_linear(entry, large):
    tracemalloc.start()
    try:
        entry(large, 20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 40 * entry.factor**2 * large.nbytes


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_failed_allocation_is_a_memory_error(entry):
    script = f"""
import resource, numpy as np
from entry_points import ENTRIES
entry = next(e for e in ENTRIES if e.name == {entry.name!r})
image = entry.damage(np.full((1500, 1500), 100.0))
entry(image[:40, :40], 20)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + image.nbytes // 2, -1))
try:
    entry(image, 20)
except MemoryError:
    print("refused")
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert done.stdout == "refused\n", done.stderr
