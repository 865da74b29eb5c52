"""The part of the plugin that needs neither napari nor a display."""

import math
import threading
import time
import warnings
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import burnish
import seeds
from burnish._napari import jobs
from burnish._napari.area import Areas, within_reach
from burnish._napari.request import Request, Source
from burnish._napari.task import Task
from pictures import add_noise, color_photograph, photograph, tissue

NOISY = add_noise(photograph(), 12)
STACK = add_noise(tissue(6, 48, 64), 12).astype(np.float32)
COLOR = np.clip(add_noise(color_photograph(), 12), 0, 255).astype(np.uint8)
HOLE = np.pad(np.full((6, 8), 3, np.uint8), ((20, 22), (30, 26)))


def layer(data, name="it's a layer", rgb=False):
    return SimpleNamespace(data=data, name=name, rgb=rgb, multiscale=isinstance(data, list))


def request(job, data, rgb=False, as_floats=False, **options):
    for name in {"mask", "psf"} & set(options):
        options[name] = Source.of(layer(options[name], name))
    return Request(job, Source.of(layer(data, rgb=rgb)), options, as_floats)


def restore(asked):
    return jobs.restore(asked, (0,) * (len(asked.source.shape) - 2), None)


def finished(task):
    while not task.is_over:
        time.sleep(0.005)
    return task


@pytest.mark.parametrize(
    ("job", "data", "options"),
    [
        ("denoise", NOISY, {"strength": 1.3, "noise": "gaussian"}),
        ("denoise", COLOR, {"rgb": True, "quality": "fast"}),
        ("denoise", STACK, {"depth_axis": 0, "quality": "fast"}),
        ("denoise", STACK.astype(np.int16), {"as_floats": True, "quality": "fast"}),
        ("denoise", zarr.array(STACK, chunks=(1, 48, 64)), {"quality": "fast"}),
        ("denoise", xr.DataArray(da.from_array(STACK)), {"quality": "fast"}),
        ("denoise", [NOISY, NOISY[::2, ::2]], {"quality": "fast"}),
        ("deblur", STACK[:2], {"psf": burnish.gaussian_psf(0.6), "quality": "fast"}),
        ("inpaint", STACK, {"mask": HOLE}),
        ("inpaint", da.from_array(STACK), {"mask": HOLE}),
        ("destripe", NOISY + seeds.random(1).normal(0, 20, 128), {}),
        ("upscale", COLOR, {"rgb": True, "factor": 2, "quality": "fast"}),
    ],
)
def test_the_line_gives_what_the_panel_does(job, data, options):
    asked = request(job, data, **options)
    named = {name: layer(options.get(name)) for name in ("mask", "psf")}
    names = {"viewer": SimpleNamespace(layers=named | {"it's a layer": layer(data)})}
    exec(asked.line(), names)
    result = restore(asked).levels[0]
    assert type(result) is type(names["result"])
    assert result.dtype == names["result"].dtype
    assert_array_equal(result, names["result"])
    assert not np.array_equal(np.asarray(result), np.asarray(asked.source.levels[0]))


def test_a_narrow_stack_is_not_taken_for_color():
    assert "channel_axis=None" in request("denoise", np.zeros((9, 9, 3))).line()


def test_alpha_is_carried_over():
    alpha = seeds.random(0).integers(0, 256, (64, 80, 1), np.uint8)
    asked = request("upscale", np.dstack([COLOR, alpha]), True, factor=2, quality="fast")
    result = restore(asked).levels[0]
    assert_array_equal(result[..., :3], burnish.upscale(COLOR, 2, quality="fast"))
    assert_array_equal(result[1::2, ::2, 3:], alpha)


@pytest.mark.parametrize("kind", [np.asarray, da.from_array])
def test_the_plane_in_view_is_the_one_described(kind):
    planes = kind(np.stack([add_noise(photograph(128, 128), sigma) for sigma in (8, 30)]))
    for index, sigma in enumerate([8, 30]):
        found = jobs.restore(request("denoise", planes, quality="fast"), (index,), None).finding
        assert "Gaussian" in found.words
        assert_allclose(found.graphs[0].lines[0], sigma, rtol=0.15)


def test_the_curve_of_photon_noise_is_a_root():
    counts = seeds.random(0).poisson(photograph(200, 200) / 4).astype(float)
    graph = restore(request("denoise", counts, quality="fast")).finding.graphs[0]
    values = np.linspace(*graph.span, len(graph.lines[0]))
    assert_allclose(graph.lines[0][8:], np.sqrt(values[8:]), rtol=0.1)


def test_a_lazy_layer_is_read_only_where_it_is_shown():
    read = set()

    def plane(block, block_id=None):
        read.add(block_id[0])
        return block

    stack = da.from_array(STACK, (1, -1, -1)).map_blocks(plane, meta=STACK[:0, :0, :0])
    outcome = jobs.restore(request("denoise", stack), (4,), None)
    assert isinstance(outcome.levels[0], da.Array)
    assert read == {4}


@pytest.mark.parametrize("kind", [np.asarray, da.from_array])
@pytest.mark.parametrize("job", ["denoise", "inpaint"])
def test_a_pyramid_stays_one(job, kind):
    levels = [kind(STACK[0]), kind(STACK[0, ::2, ::2])]
    asked = request(job, levels, mask=HOLE, quality="fast")
    outcome = jobs.restore(asked, (), (fractions := []).append)
    assert fractions[-1] == 1
    assert list(map(type, outcome.levels)) == [type(levels[0]), np.ndarray]
    removed = jobs.removed(asked, outcome, (), None)
    for before, after, lost in zip(levels, outcome.levels, removed.levels, strict=True):
        assert np.any(lost)
        assert_allclose(after + lost, before, atol=1e-3)


def test_what_was_removed_keeps_its_sign_in_unsigned_counts():
    asked = request("denoise", COLOR, True, quality="fast")
    outcome = restore(asked)
    removed = jobs.removed(asked, outcome, (), None)
    assert_array_equal(removed.levels[0], COLOR.astype(int) - outcome.levels[0])
    assert 30 < removed.limits[1] == -removed.limits[0] < 60


@pytest.mark.parametrize(
    ("job", "data", "options", "words"),
    [
        ("inpaint", NOISY, {}, "nothing to fill"),
        ("inpaint", STACK, {"mask": 0 * HOLE}, "mask is empty"),
        ("inpaint", NOISY, {"mask": HOLE}, r"mask has shape \(48, 64\)"),
        ("deblur", STACK, {"psf": np.ones((3, 3, 3))}, "choose a Depth"),
    ],
)
def test_mistakes_name_their_remedy(job, data, options, words):
    with pytest.raises(ValueError, match=words):
        restore(request(job, data, **options))


def uneven():
    clean = photograph(320, 320)
    return clean + np.linspace(4, 30, 320) * seeds.random(0).normal(size=clean.shape)


@pytest.mark.parametrize(
    ("data", "options", "box"),
    [
        (NOISY, {"strength": 0.6}, ((21, 70), (37, 128))),
        (NOISY, {"noise": "gaussian"}, ((0, 20), (5, 6))),
        (uneven(), {}, ((100, 160), (20, 80))),
        (da.from_array(STACK), {}, ((2, 3), (5, 40), (20, 50))),
        (STACK, {"depth_axis": 0}, ((3, 4), (5, 40), (20, 50))),
        (STACK, {}, ((0, 6), (20, 21), (0, 64))),
    ],
)
def test_a_preview_is_that_part_of_the_result(data, options, box):
    asked, inside = request("denoise", data, **options), tuple(slice(*ends) for ends in box)
    wanted = np.asarray(restore(asked).levels[0][inside])
    shown = Areas().preview(asked, box, False, None).levels[0]
    assert shown.shape == wanted.shape
    assert np.std(shown - wanted) < 0.2 * np.std(np.asarray(data[inside]) - wanted)


def test_a_new_strength_measures_nothing(monkeypatch):
    areas, box = Areas(), ((0, 50), (0, 50))
    weak = areas.preview(request("denoise", NOISY, strength=0.5), box, True, None)
    monkeypatch.delattr(burnish, "estimate_noise")
    strong = areas.preview(request("denoise", NOISY, strength=1.5), box, True, None)
    assert strong.levels[0].std() > 1.3 * weak.levels[0].std()


def test_a_vast_view_is_cut_to_its_middle():
    whole = ((3, 4), (0, 2048), (0, 2048))
    assert within_reach(whole) == whole
    box = within_reach(((3, 4), (0, 10**5), (0, 10**5)))
    assert 2**21 < math.prod(stop - start for start, stop in box) <= 2**22
    assert_allclose(np.mean(box, axis=1), [3.5, 5e4, 5e4], atol=0.5)


def test_a_task_hears_its_own_warnings_each_time():
    faint = seeds.random(0).poisson(photograph() / 128).astype(np.uint8)
    with warnings.catch_warnings(record=True) as others:
        warnings.simplefilter("default")
        for _ in range(2):
            task = finished(Task(lambda progress: burnish.denoise(faint, quality="fast")))
            assert ["tick Result as floats" in words for words in task.warnings] == [True]
        warnings.warn("not a task's", stacklevel=1)
    assert [str(warning.message) for warning in others] == ["not a task's"]


def test_a_cancelled_task_stops_at_its_next_report():
    go = threading.Event()
    task = Task(lambda progress: go.wait() and burnish.denoise(NOISY, progress=progress))
    task.cancel()
    go.set()
    assert (finished(task).result, task.error) == (None, None)


def test_any_failure_is_a_sentence():
    assert finished(Task(lambda progress: {}["key"])).error == "KeyError: 'key'."
    assert finished(Task(lambda progress: burnish.denoise(NOISY, -1))).error.startswith("Sigma is")
