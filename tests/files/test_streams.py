"""Zarr and video, which pass through the command a piece at a time."""

import json
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import burnish
from burnish._documents import stretches
from files.trips import (
    DENOISE,
    GRAY,
    RGB,
    UNCHANGED,
    UPSCALE,
    check_inventory,
    refusal,
    same,
    trip,
)
from pictures import add_noise, psnr

STACK = np.stack([np.roll(GRAY, n, 1) for n in range(6)]).reshape(2, 3, 32, 48).astype("u2")


@pytest.fixture
def zarr():
    pytest.importorskip("dask.array")
    return pytest.importorskip("zarr", "3")


def store_inventory(path):
    found = {}
    for file in path.rglob("*"):
        name = file.relative_to(path).as_posix()
        if file.name in ("zarr.json", ".zarray", ".zattrs", ".zgroup", ".zmetadata"):
            found[name] = json.dumps(json.loads(file.read_text()), sort_keys=True)
        elif file.suffix == ".txt":
            found[name] = file.read_text()
    return found


def ome_zarr(zarr, path, version):
    def pyramid(group, values, **more):
        datasets = []
        for n in 0, 1:
            level = values[..., :: 2**n, :: 2**n]
            group.create_array(str(n), shape=level.shape, dtype=level.dtype, chunks=(1, 2, 10, 20))[
                :
            ] = level
            steps = [{"type": "scale", "scale": [1, 3, 0.5 * 2**n, 0.5 * 2**n]}]
            datasets.append({"path": str(n), "coordinateTransformations": steps})
        found = {
            "multiscales": [{"axes": [{"name": x} for x in "czyx"], "datasets": datasets}]
        } | more
        group.attrs.update(found if version == 2 else {"ome": found})

    root = zarr.open_group(path, mode="w", zarr_format=version)
    pyramid(root, STACK, omero={"channels": [{"label": "DAPI", "window": {"end": 257}}]})
    pyramid(
        root.create_group("labels/cells"), (STACK > 100).astype("u1") * 7, **{"image-label": {}}
    )
    root.create_array("times", shape=(4,), dtype="f8")[:] = [1, 2, 3, 4]
    (path / "notes.txt").write_text("remarks")
    return path


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr(tmp_path, zarr, version):
    path = ome_zarr(zarr, tmp_path / "in.ome.zarr", version)
    check_inventory(store_inventory, path, done := trip(path, DENOISE))
    result = zarr.open_group(done.path, mode="r")
    same(result["0"][:], burnish.denoise(STACK, 10, quality="fast"))
    np.testing.assert_allclose(
        result["1"][:], result["0"][:].reshape(2, 3, 16, 2, 24, 2).mean((3, 5)), atol=0.5
    )
    same(result["labels/cells/0"][:], (STACK > 100).astype("u1") * 7)
    assert result["times"][:].tolist() == [1, 2, 3, 4]
    assert "--depth z" in done.said

    result = zarr.open_group(trip(path, UPSCALE, None, "--dtype", "uint8").path, mode="r")
    assert [(result[x].shape[2:], result[x].dtype) for x in "01"] == [
        ((64, 96), "u1"),
        ((32, 48), "u1"),
    ]
    assert set(result["labels/cells/0"][:].flat) == {0, 7}
    found = result.attrs.get("ome", result.attrs)
    assert found["omero"]["channels"][0] == {"label": "DAPI", "window": {"end": pytest.approx(1)}}
    scale, shift = found["multiscales"][0]["datasets"][0]["coordinateTransformations"]
    assert (scale["scale"], shift["translation"]) == ([1, 3, 0.25, 0.25], [0, 0, -0.125, -0.125])


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_a_store_of_xarrays(tmp_path, zarr, version):
    xarray = pytest.importorskip("xarray", "2025.1.1")  # The first to work with zarr 3.
    values = np.where(np.indices(GRAY.shape)[0] < 6, np.nan, GRAY + 500.0)
    data = xarray.Dataset(
        {"height": (("y", "x"), values, {"units": "m"})},
        {"y": np.arange(32) * 10.0, "x": np.arange(48)},
    )
    encoding = {"height": {"dtype": "i2", "_FillValue": -9999}}
    data.to_zarr(path := tmp_path / "in.zarr", encoding=encoding, zarr_format=version)
    result = xarray.open_zarr(trip(path, UPSCALE).path)
    same(result.height.isnull().values, np.isnan(values).repeat(2, 0).repeat(2, 1))
    assert (result.height.units, result.height.min().compute() > 450) == ("m", True)
    assert (result.y[:3].values.tolist(), result.x[-1].item()) == ([-2.5, 2.5, 7.5], 47.25)


def test_zarr_to_and_from_other_formats_and_refusals(tmp_path, zarr):
    burnish.imwrite(path := tmp_path / "in.zarr", STACK)
    same(zarr.open_array(path, mode="r")[:], STACK)
    same(burnish.imread(trip(path, UNCHANGED, "out.tif").path), STACK)
    same(burnish.imread(trip(tmp_path / "out.tif", UNCHANGED, "back.zarr").path), STACK)
    same(burnish.imread(trip(path, UNCHANGED, "in.zarr").path), STACK)
    assert "limit" in refusal(path, UNCHANGED, None, "--max-pixels", "9000")
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "mine.zarr" / "thesis.txt").write_text("precious")
    assert "not a Zarr store" in refusal(path, UNCHANGED, "mine.zarr")
    (path / "c/1/1/0/0").write_bytes(b"broken")
    assert "in.zarr: it is truncated or damaged" in refusal(path, UNCHANGED, "back.zarr")
    same(burnish.imread(tmp_path / "back.zarr"), STACK)
    zarr.create_array(path, shape=(10**6, 10**6), dtype="u1", chunks=(1000, 1000), overwrite=True)
    assert "limit" in refusal(path)


def test_a_store_is_never_in_memory_whole(tmp_path, zarr):
    plane = np.tile(GRAY, (16, 10)).astype("f8")
    shape = (160, *plane.shape)
    array = zarr.create_array(
        path := tmp_path / "in.zarr",
        shape=shape,
        dtype="f8",
        chunks=(1, *shape[1:]),
        compressors=None,
    )
    for n in range(shape[0]):
        array[n] = plane + n
    tracemalloc.start()
    try:
        done = trip(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < array.nbytes / 4
    same(zarr.open_array(done.path, mode="r")[-1], plane + 159)


def test_a_cluster_does_the_work(tmp_path, zarr):
    distributed = pytest.importorskip("distributed")
    path = ome_zarr(zarr, tmp_path / "in.zarr", 3)
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "processes": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp", scheduler_port=0, **options
    ) as cluster:
        done = trip(path, DENOISE, None, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    same(zarr.open_array(done.path / "0", mode="r")[:], burnish.denoise(STACK, 10, quality="fast"))


@pytest.fixture
def av():
    return pytest.importorskip("av")


SCENE = np.stack([np.roll(RGB, n, 1) for n in range(20)])
NOISY = np.clip(add_noise(SCENE * 1.0, 10), 0, 255).astype("u1")


def film(av, path, codec, pixels="yuv420p", sound="aac", steps=(40,), frames=NOISY, turn=0):
    with av.open(str(path), "w") as out:
        out.metadata["title"] = "A 'film'"
        video = out.add_stream(codec, 25, options={"crf": "5"} if "264" in codec else {})
        video.width, video.height, video.pix_fmt = 48, 32, pixels
        tick = Fraction(1, 25 if path.suffix == ".avi" else 1000)
        video.time_base = video.codec_context.time_base = tick
        if turn:
            video.set_display_rotation(turn)
        audio = out.add_stream(sound, 8000, layout="mono")
        for time, pixels in zip(
            np.cumsum([0, *np.resize(steps, len(frames))]), frames, strict=False
        ):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = round(time / 1000 / tick), tick
            out.mux(video.encode(frame))
        tone = av.AudioFrame.from_ndarray(
            (9000 * np.sin(np.arange(6400) / 5)).astype("i2")[None], "s16", "mono"
        )
        tone.sample_rate, tone.pts = 8000, 0
        out.mux([*video.encode(None), *audio.encode(tone), *audio.encode(None)])
    return path


def film_inventory(path):
    import av

    with av.open(str(path)) as file:
        video = file.streams.video[0]
        found = {"title": file.metadata.get("title"), "pixels": video.format.name}
        found["codecs"] = [x.codec_context.name for x in file.streams]
        found["times"] = [round(frame.time, 3) for frame in file.decode(video)]
    with av.open(str(path)) as file:
        packets = [x for x in file.demux(audio=0) if x.size]
        return found | {
            "sound": [(round(float(x.pts * x.time_base), 3), bytes(x)) for x in packets]
        }


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("in.mp4", {"codec": "libx264", "steps": (40, 80, 20)}),
        (
            "in.mkv",
            {"codec": "ffv1", "sound": "flac", "steps": (33, 34, 100), "pixels": "yuv444p10le"},
        ),
        ("in.avi", {"codec": "mpeg4", "sound": "pcm_s16le"}),
    ],
)
def test_video_keeps_its_times_and_its_sound(tmp_path, av, name, settings):
    path = film(av, tmp_path / name, **settings)
    check_inventory(film_inventory, path, done := trip(path))
    before, after = (
        burnish.imread(x) / (257 if "ffv1" in settings.values() else 1) for x in (path, done.path)
    )
    assert psnr(before, after) > 34
    assert abs(after.mean() - before.mean()) < 0.3
    check_inventory(film_inventory, path, done := trip(path, UPSCALE))
    assert burnish.imread(done.path).shape == (20, 64, 96, 3)
    assert "dropped the sound" in trip(path, UNCHANGED, "out.tif").said
    assert "limit" in refusal(path, UNCHANGED, None, "--max-pixels", "20000")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "truncated" in refusal(path)


def test_video_is_restored_across_frames_in_stretches(tmp_path, av, monkeypatch):
    path = film(av, tmp_path / "in.mkv", "ffv1", "bgr0")
    whole = burnish.denoise(NOISY, 10, depth_axis=0)
    line = ("denoise", "--sigma", "10")
    same(burnish.imread(trip(path, line).path), whole)
    same(burnish.imread(trip(path, line, None, "--depth", "none").path), burnish.denoise(NOISY, 10))
    for length in 5, 6, 8:
        monkeypatch.setattr(stretches, "_FRAMES", (length, length))
        same(burnish.imread(trip(path).path), NOISY)
    assert (
        psnr(SCENE * 1.0, burnish.imread(trip(path, ("denoise",)).path))
        > psnr(SCENE * 1.0, whole) - 1
    )


def test_a_phones_video_is_turned_upright(tmp_path, av):
    if not hasattr(av.VideoStream, "set_display_rotation"):
        pytest.skip("this PyAV cannot write a rotation")
    path = film(av, tmp_path / "in.mp4", "libx264", frames=SCENE, turn=-90)
    assert "turned it upright" in (done := trip(path)).said
    assert psnr(np.rot90(SCENE, -1, (1, 2)) * 1.0, burnish.imread(done.path)) > 30


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
def test_a_stack_as_video(tmp_path, av, suffix):
    burnish.imwrite(path := tmp_path / f"a{suffix}", odd := SCENE[:5, :31, :47])
    assert psnr(odd * 1.0, burnish.imread(path) + 1e-3) > 32
