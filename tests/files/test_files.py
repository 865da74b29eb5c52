"""Files that plain Pillow gets wrong. Each is read, and sent through the command unchanged."""

import os
import struct
import sys
import tomllib
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, ImageSequence

import burnish
import seeds
from burnish._cli.main import main
from burnish._files.formats import FORMATS
from pictures import color_photograph

RGB = color_photograph(20, 28).astype(np.uint8)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
EXPOSURE, GPS = 34665, 34853


def values(shape, dtype):
    rng = seeds.random(0)
    if np.dtype(dtype).kind == "f":
        return rng.normal(0, 1e3, shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def through(source, suffix=None, *options):
    target = source.with_name("out" + (suffix or source.suffix))
    assert main(["denoise", str(source), str(target), "--sigma", "0", *options]) == 0
    return target


def same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png(width, height, depth, kind, rows, *chunks):
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, depth, kind, 0, 0, 0))
    body = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    return b"\x89PNG\r\n\x1a\n" + header + b"".join(chunks) + body + chunk(b"IEND", b"")


@pytest.mark.parametrize(("samples", "kind"), [(1, 0), (2, 4), (3, 2), (4, 6)])
def test_16_bit_png(tmp_path, samples, kind):
    pixels = values((5, 7, samples), np.uint16).squeeze()
    extra = chunk(b"iCCP", b"x\0\0" + zlib.compress(PROFILE)), chunk(b"gAMA", b"\0\0\xb1\x8f")
    (path := tmp_path / "in.png").write_bytes(
        png(7, 5, 16, kind, [x.astype(">u2").tobytes() for x in pixels], *extra)
    )
    same(burnish.imread(path), pixels)
    same(imagecodecs.png_decode((out := through(path)).read_bytes()), pixels)
    with Image.open(out) as image:
        assert (image.info["icc_profile"], image.info["gamma"]) == (PROFILE, 0.45455)


def test_16_bit_color_without_imagecodecs_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "in.png").write_bytes(png(1, 1, 16, 2, [bytes(6)]))
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    with pytest.raises(ValueError, match=r"in\.png.*imagecodecs"):
        burnish.imread(path)


def test_palette_and_keyed_png(tmp_path):
    palette = chunk(b"PLTE", bytes([9, 8, 7, 200, 100, 50])), chunk(b"tRNS", b"\x80")
    (path := tmp_path / "in.png").write_bytes(png(2, 1, 8, 3, [b"\1\0"], *palette))
    same(burnish.imread(through(path)), np.uint8([[[200, 100, 50, 255], [9, 8, 7, 128]]]))
    path.write_bytes(png(2, 1, 4, 0, [b"\x3f"], chunk(b"tRNS", b"\0\3")))
    same(burnish.imread(path), np.uint8([[[51, 0], [255, 255]]]))


@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((5, 7, 3), "u2", {}),
        ((5, 7, 3), "u2", {"compression": "lzw"}),
        ((5, 7, 3), "u2", {"planarconfig": "separate"}),
        ((5, 7, 4), "u2", {"extrasamples": [2]}),
        ((5, 7, 3), "f4", {}),
        ((5, 7), "f4", {"byteorder": ">", "compression": "zlib"}),
        ((5, 7), "i2", {"byteorder": ">", "compression": "zlib"}),
        ((5, 7), "i1", {}),
        ((5, 7), "u4", {}),
        ((5, 7), "f8", {"bigtiff": True}),
        ((3, 6, 7), "u2", {}),
    ],
)
def test_tiff_samples(tmp_path, shape, dtype, options):
    pixels, path = values(shape, dtype), tmp_path / "in.tif"
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
    photometric = "rgb" if shape[-1] <= 4 else "minisblack"
    tifffile.imwrite(path, stored, photometric=photometric, metadata=None, **options)
    same(burnish.imread(path), pixels)
    same(tifffile.imread(through(path)), stored)


def test_min_is_white_tiff_is_no_negative(tmp_path):
    pixels = values((5, 7), np.uint16)
    tifffile.imwrite(path := tmp_path / "in.tif", pixels, photometric="miniswhite")
    same(burnish.imread(path), 65535 - pixels)
    same(imagecodecs.png_decode(through(path, ".png").read_bytes()), 65535 - pixels)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_orientation(tmp_path, orientation, suffix):
    image, path = Image.fromarray(RGB), tmp_path / f"in{suffix}"
    image.getexif()[274] = orientation
    if suffix == ".tif":
        tifffile.imwrite(path, RGB, extratags=[(274, "H", 1, orientation, True)])
    else:
        image.save(path, exif=image.getexif())
    expected = np.array(ImageOps.exif_transpose(image))
    same(burnish.imread(path), expected)
    with Image.open(through(path)) as result:
        same(np.array(ImageOps.exif_transpose(result)), expected)


@pytest.mark.parametrize("source", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("target", [".jpg", ".png", ".tif"])
def test_metadata_survives(tmp_path, source, target):
    exif = Image.Exif()
    exif.update({271: "Maker", 274: 6, EXPOSURE: {34855: 3200}, GPS: {1: "N"}})
    path = tmp_path / f"in{source}"
    Image.fromarray(RGB).save(path, exif=exif.tobytes(), icc_profile=PROFILE, dpi=(300, 150))
    with Image.open(through(path, target)) as result:
        assert result.size == (20, 28)
        assert result.info["icc_profile"] == PROFILE
        assert np.float64(result.info["dpi"]) == pytest.approx((150, 300), abs=0.02)
        found = result.getexif()
        assert (found[271], found.get(274, 1)) == ("Maker", 1)
        assert (found.get_ifd(EXPOSURE)[34855], found.get_ifd(GPS)[1]) == (3200, "N")


def test_hyperstack(tmp_path):
    pixels, path = values((2, 3, 2, 5, 7), np.uint16), tmp_path / "in.tif"
    metadata = {"axes": "TZCYX", "spacing": 0.4, "unit": "um", "finterval": 2.5}
    tifffile.imwrite(path, pixels, imagej=True, resolution=(8, 8), metadata=metadata)
    same(burnish.imread(path), pixels)
    with tifffile.TiffFile(through(path)) as result:
        same(result.asarray(), pixels)
        assert (result.series[0].axes, result.pages[0].resolution) == ("TZCYX", (8, 8))
        assert [result.imagej_metadata[key] for key in ("spacing", "unit", "finterval")] == [
            0.4,
            "um",
            2.5,
        ]


def test_ome_axes_and_pixel_size(tmp_path):
    pixels, path = values((2, 3, 5, 7), np.uint16), tmp_path / "in.tif"
    metadata = {"axes": "CZYX", "PhysicalSizeX": 0.25}
    tifffile.imwrite(path, pixels, ome=True, photometric="minisblack", metadata=metadata)
    with tifffile.TiffFile(through(path)) as result:
        same(result.asarray(), pixels)
        assert result.series[0].axes == "CZYX"
        assert 'PhysicalSizeX="0.25"' in result.ome_metadata


def test_pages_of_different_sizes(tmp_path):
    pages, path = [RGB, RGB[:9, :, 0], RGB], tmp_path / "in.tif"
    for page in pages:
        tifffile.imwrite(path, page, append=True, metadata=None)
    with tifffile.TiffFile(through(path)) as result:
        for page, expected in zip(result.pages, pages, strict=True):
            same(page.asarray(), expected)
    with pytest.raises(ValueError, match="pages differ"):
        burnish.imread(path)


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
def test_animation(tmp_path, suffix):
    frames, path = np.stack([RGB // 64 * step for step in (20, 50, 80)]), tmp_path / f"in{suffix}"
    first, *rest = map(Image.fromarray, frames)
    first.save(
        path, save_all=True, append_images=rest, duration=[30, 70, 50], loop=3, lossless=True
    )
    same(burnish.imread(path), frames)
    with Image.open(through(path)) as result:
        assert result.info["loop"] == 3
        for frame, expected, duration in zip(
            ImageSequence.Iterator(result), frames, [30, 70, 50], strict=True
        ):
            same(np.array(frame.convert("RGB")), expected)
            assert frame.info["duration"] == duration


def test_cmyk_jpeg(tmp_path):
    Image.new("CMYK", (16, 16), (200, 0, 60, 51)).save(path := tmp_path / "in.jpg", quality=100)
    np.testing.assert_allclose(burnish.imread(path)[8, 8], [44, 204, 156], atol=2)
    with Image.open(through(path)) as inked, Image.open(through(path, ".png")) as shown:
        assert (inked.mode, shown.mode) == ("CMYK", "RGB")
        np.testing.assert_allclose(inked.getpixel((8, 8)), (200, 0, 60, 51), atol=2)


@pytest.mark.parametrize(
    ("magic", "shape", "maximum"), [("P5", (5, 7), 4095), ("P6", (5, 7, 3), 65535)]
)
def test_netpbm_keeps_its_counts(tmp_path, magic, shape, maximum):
    pixels = values(shape, np.uint16) & maximum
    data = f"{magic}\n# A comment\n7 5\n{maximum}\n".encode() + pixels.astype(">u2").tobytes()
    (path := tmp_path / "in.pnm").write_bytes(data)
    same(burnish.imread(path), pixels)
    assert through(path).read_bytes() == data
    path.write_text("P2 2 1 1000\n7 999\n")
    same(burnish.imread(path), np.uint16([[7, 999]]))


@pytest.mark.parametrize("shape", [(9,), (5, 7), (5, 7, 1), (2, 5, 7, 4)])
def test_npy(tmp_path, shape):
    np.save(path := tmp_path / "in.npy", pixels := values(shape, ">f4"))
    same(np.load(through(path)), pixels)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy"])
@pytest.mark.parametrize(
    "shape", [(5, 7), (5, 7, 2), (5, 7, 3), (5, 7, 4), (3, 5, 7), (2, 5, 7, 3)]
)
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_imwrite_then_imread(tmp_path, suffix, shape, dtype):
    burnish.imwrite(path := tmp_path / f"a{suffix}", pixels := values(shape, dtype))
    same(burnish.imread(path), pixels)


@pytest.mark.parametrize(
    ("name", "array", "message"),
    [
        ("a.jpg", RGB.astype(np.uint16), "JPEG cannot hold uint16"),
        ("a.png", RGB / 255, "PNG cannot hold float64"),
        ("a.jpg", values((5, 7, 4), "u1"), "alpha"),
        ("a.jpg", np.stack([RGB] * 2), "2 pages"),
        ("a.xyz", RGB, "not known"),
        ("no/a.png", RGB, "does not exist"),
    ],
)
def test_what_cannot_be_written(tmp_path, name, array, message):
    with pytest.raises(ValueError, match=message):
        burnish.imwrite(tmp_path / name, array)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    "suffix", [".png", ".jpg", ".tif", ".ppm", ".npy", ".bmp", ".gif", ".webp"]
)
@pytest.mark.parametrize("share", [0, 0.004, 0.3, 0.8])
def test_truncated_file(tmp_path, capfd, suffix, share):
    path = tmp_path / f"cut{suffix}"
    burnish.imwrite(path, np.stack([RGB] * 3) if suffix == ".tif" else RGB)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert main(["denoise", str(path), str(tmp_path / "out.tif")]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert path.name in line
    assert any(cause in line for cause in ("empty", "truncated", "damaged"))
    assert os.listdir(tmp_path) == [path.name]


def test_pixel_limit(tmp_path):
    (path := tmp_path / "vast.png").write_bytes(png(60000, 60000, 8, 0, []))
    with pytest.raises(ValueError, match=r"vast\.png.*3,600,000,000.*--max-pixels"):
        burnish.imread(path)
    path.write_bytes(png(20000, 11000, 1, 0, [bytes(2500)] * 11000))
    assert burnish.imread(path).shape == (11000, 20000)
    with pytest.raises(ValueError, match="limit"):
        burnish.imread(path, max_pixels=1000)


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_failed_write_leaves_the_old_file(tmp_path, monkeypatch, error):
    def fail(descriptor):
        raise error

    (path := tmp_path / "old.png").write_text("precious")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(error)):
        burnish.imwrite(path, RGB)
    assert (os.listdir(tmp_path), path.read_text()) == (["old.png"], "precious")


def test_the_extra_named_all_brings_every_format():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    everything = [x.replace(",distributed", "") for x in extras["all"]]
    for name in ["codecs", "avif", *(kind.module for kind in FORMATS if kind.library)]:
        assert set(extras[name]) <= set(everything), name
