"""PNG, JPEG, WebP, GIF, BMP, PNM, AVIF, HEIC and camera raw keep all that they hold."""

import io
import struct
import threading
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageSequence, PngImagePlugin, features

import burnish
import seeds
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
from pictures import color_photograph, psnr

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
EXPOSURE = 34665
XMP = b'<x:xmpmeta><a exif:PixelXDimension="48" b="c"/>'
XMP += b"<tiff:XResolution>300/1</tiff:XResolution></x:xmpmeta>"
XMP_TWICE = XMP.replace(b"48", b"96").replace(b"300", b"600")
IPTC = b"\x1c\x02\x74\0\x09(c) Press"


def exif_block():
    exif = Image.Exif()
    exif.update({271: "Maker", 282: 300, 283: 300, 296: 2})
    exif[EXPOSURE] = {34855: 3200, 40962: 48, 40963: 32, 37500: b"a maker's note"}
    return exif.tobytes()


def exif_items(block):
    (exif := Image.Exif()).load(block or b"")
    return {
        f"exif {k}": v for k, v in (dict(exif) | exif.get_ifd(EXPOSURE)).items() if k != EXPOSURE
    }


EXIF_TWICE = {"exif 282": 600, "exif 283": 600, "exif 40962": 96, "exif 40963": 64}


def png_inventory(path):
    data, start, found = path.read_bytes(), 8, {}
    while start < len(data):
        length, name = struct.unpack_from(">I4s", data, start)
        body, start = data[start + 8 : start + 8 + length], start + length + 12
        if name == b"eXIf":
            found |= exif_items(body)
        elif name not in (b"IHDR", b"IDAT", b"iCCP", b"iTXt", b"zTXt", b"tEXt"):
            found[name.decode()] = body
    with Image.open(path) as image:
        return found | image.text | {"mode": image.mode, "profile": image.info.get("icc_profile")}


def with_chunks(path, **chunks):
    data = path.read_bytes()
    packed = [
        struct.pack(">I", len(x)) + k.encode() + x + struct.pack(">I", zlib.crc32(k.encode() + x))
        for k, x in chunks.items()
    ]
    path.write_bytes(data[:33] + b"".join(packed) + data[33:])


@pytest.fixture
def png(tmp_path):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Title", "A cat")
    texts.add_itxt("Author", "Zoë 猫", "de", zip=True)
    texts.add_itxt("XML:com.adobe.xmp", XMP.decode())
    options = {"pnginfo": texts, "exif": exif_block(), "icc_profile": PROFILE, "dpi": (254, 254)}
    Image.fromarray(RGB).save(path := tmp_path / "in.png", **options)
    with_chunks(
        path,
        prVt=b"ours",
        prVT=b"bound",
        sCAL=b"\x010.5\x000.25",
        bKGD=bytes([0, 1, 0, 2, 0, 3]),
        tIME=bytes(7),
    )
    return path


def test_png(png):
    announced = {"prVT": "the prVT chunk"}
    check_inventory(png_inventory, png, trip(png, DENOISE), announced)
    corrected = {"sCAL": b"\x010.25\x000.125", "pHYs": struct.pack(">IIB", 20000, 20000, 1)}
    corrected |= EXIF_TWICE | {"XML:com.adobe.xmp": XMP_TWICE.decode()}
    check_inventory(png_inventory, png, trip(png, UPSCALE), announced, corrected)


def test_another_format_names_what_it_loses(png):
    said = trip(png, UNCHANGED, "out.bmp").said
    for name in "color profile", "EXIF", "XMP", "text Title", "text Author", "prVt", "sCAL":
        assert name in said


def jpeg_inventory(path):
    with Image.open(path) as image:
        found = {
            (name, body[:5]): body
            for name, body in image.applist
            if body[:4] not in (b"Exif", b"JFIF")
        }
        return found | exif_items(image.info.get("exif")) | {"dpi": image.info["dpi"]}


def segment(code, body):
    return struct.pack(">BBH", 255, code, len(body) + 2) + body


def test_jpeg(tmp_path):
    options = {"exif": exif_block(), "icc_profile": PROFILE, "dpi": (300, 300), "comment": "Hello"}
    Image.fromarray(RGB).save(file := io.BytesIO(), "JPEG", **options)
    resources = b"Photoshop 3.0\x008BIM\4\4\0\0" + struct.pack(">I", len(IPTC)) + IPTC
    more = segment(0xED, resources) + segment(0xE7, b"Ours\0data")
    more += segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + XMP)
    data = file.getvalue()
    (path := tmp_path / "in.jpg").write_bytes(data[:20] + more + data[20:] + b"a short film")
    check_inventory(jpeg_inventory, path, done := trip(path, DENOISE))
    assert "what follows the picture" in done.said
    corrected = {
        "dpi": (600, 600),
        ("APP1", b"http:"): b"http://ns.adobe.com/xap/1.0/\0" + XMP_TWICE,
    }
    check_inventory(jpeg_inventory, path, trip(path, UPSCALE), None, corrected | EXIF_TWICE)
    with tifffile.TiffFile(trip(path, UNCHANGED, "out.tif").path) as result:
        assert result.pages[0].tags[33723].value == IPTC
    assert "IPTC" in trip(path, UNCHANGED, "out.png").said


@pytest.mark.parametrize(("filler", "kept"), [(b" ", True), (b"x", False)])
def test_xmp_too_long_for_jpeg(tmp_path, filler, kept):
    packet = b"<a>" + filler * 70000 + b"</a>"
    tifffile.imwrite(
        path := tmp_path / "in.tif", RGB, extratags=[(700, 1, len(packet), packet, True)]
    )
    done = trip(path, UNCHANGED, "out.jpg")
    assert (b"</a>" in done.path.read_bytes(), "XMP" not in done.said) == (kept, kept)


def pillow_inventory(path):
    with Image.open(path) as image:
        found = {
            k: v
            for k, v in image.info.items()
            if k not in ("exif", "background", "version", "extension")
        }
        times = [
            frame.load() and frame.info.get("duration") for frame in ImageSequence.Iterator(image)
        ]
        return found | exif_items(image.info.get("exif")) | {"times": times}


def test_webp(tmp_path):
    path = tmp_path / "in.webp"
    Image.fromarray(RGB).save(path, exif=exif_block(), icc_profile=PROFILE, xmp=XMP, lossless=True)
    data = path.read_bytes()[8:] + b"OURS\4\0\0\0data"
    path.write_bytes(b"RIFF" + struct.pack("<I", len(data)) + data)
    check_inventory(pillow_inventory, path, done := trip(path))
    assert done.path.read_bytes().endswith(b"OURS\4\0\0\0data")
    same(burnish.imread(done.path), RGB)
    check_inventory(
        pillow_inventory, path, trip(path, UPSCALE), None, EXIF_TWICE | {"xmp": XMP_TWICE}
    )


def test_gray_profile_does_not_go_with_rgb_pixels(tmp_path):
    Image.fromarray(GRAY).save(
        path := tmp_path / "in.png", icc_profile=PROFILE[:16] + b"GRAY" + PROFILE[20:]
    )
    done = trip(path, UNCHANGED, "out.webp")
    assert "profile" in done.said
    assert b"GRAY" not in done.path.read_bytes()


def test_gif_and_bmp(tmp_path):
    first, *rest = (Image.fromarray(RGB // 64 * step) for step in (20, 50))
    path = tmp_path / "in.gif"
    first.save(
        path, save_all=True, append_images=rest, duration=[30, 70], loop=2, comment=b"x" * 300
    )
    path.write_bytes(path.read_bytes()[:-1] + (ours := b"!\xff\x0bOURSOURS1.0\2hi\0") + b";")
    check_inventory(pillow_inventory, path, done := trip(path))
    assert ours in done.path.read_bytes()
    first.save(path := tmp_path / "in.bmp", dpi=(254, 127))
    check_inventory(pillow_inventory, path, trip(path))


@pytest.mark.parametrize("suffix", [".png", ".gif", ".webp"])
@pytest.mark.parametrize("alpha", [False, True])
def test_equal_frames_stay_apart(tmp_path, suffix, alpha):
    frames = np.stack([RGB // 64 * 60] * 2 + [RGB // 64 * 30] * 3)
    if alpha:
        frames = np.concatenate([frames, np.full_like(frames[..., :1], 255)], -1)
        frames[:2, :5], frames[2:, -5:] = 0, 0
    burnish.imwrite(path := tmp_path / f"a{suffix}", frames)
    found = burnish.imread(path)
    same(found * (found[..., 3:] > 0) if alpha else found, frames)


@pytest.mark.parametrize("pixels", [GRAY, RGB])
def test_deep_animation_keeps_its_times(tmp_path, pixels):
    first, *rest = (Image.fromarray(pixels // n) for n in (1, 2, 3))
    first.save(
        path := tmp_path / "in.png",
        save_all=True,
        append_images=rest,
        duration=[50, 500, 1000],
        loop=3,
    )
    done = trip(path, UNCHANGED, None, "--dtype", "uint16")
    with Image.open(done.path) as result:
        assert result.info["loop"] == 3
        assert [x.info["duration"] for x in ImageSequence.Iterator(result)] == [50, 500, 1000]
    same(burnish.imread(done.path), burnish.imread(path).astype("u2") * 257)


def test_large_metadata_is_no_damage(tmp_path):
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", packet := "<a>b</a>" * 300000, zip=True)
    Image.fromarray(GRAY).save(path := tmp_path / "in.png", pnginfo=texts)
    same(burnish.imread(path), GRAY)
    assert packet.encode() in trip(path).path.read_bytes()


def test_pillows_own_limit_is_neither_used_nor_touched(tmp_path, monkeypatch):
    seen, load = [], PngImagePlugin.PngImageFile.load_end
    Image.fromarray(GRAY).save(path := tmp_path / "in.png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setattr(
        PngImagePlugin.PngImageFile,
        "load_end",
        lambda x: (seen.append(Image.MAX_IMAGE_PIXELS), load(x)),
    )
    same(burnish.imread(path), GRAY)
    assert seen == [10]


@pytest.mark.parametrize(
    ("resolution", "unit", "name", "expected"),
    [
        (1, 1, "out.png", None),
        (1e5, 3, "out.jpg", None),
        (1e8, 3, "out.png", None),
        (100, 3, "out.jpg", 254),
    ],
)
def test_resolution_is_right_or_absent(tmp_path, resolution, unit, name, expected):
    tifffile.imwrite(
        path := tmp_path / "in.tif", GRAY, resolution=(resolution,) * 2, resolutionunit=unit
    )
    done = trip(path, UNCHANGED, name)
    with Image.open(done.path) as result:
        stated = name == "out.png" or result.info["jfif_unit"]
        assert (result.info.get("dpi", [None])[0] if stated else None) == expected
    assert ("resolution" in done.said) == (resolution > 100)


def test_netpbm(tmp_path):
    (path := tmp_path / "in.pgm").write_bytes(
        data := b"P5\n# Taken at noon\n4 2\n15\n" + b"\x0f" * 8
    )
    assert trip(path).path.read_bytes() == data
    same(burnish.imread(trip(path, UNCHANGED, "out.png").path), np.full((2, 4), 255, np.uint8))
    path.write_bytes(data * 3)
    assert "limit" in refusal(path, UNCHANGED, None, "--max-pixels", "20")
    Image.fromarray(GRAY).save(path := tmp_path / "in.jpg", comment=b"two\n9 9 lines")
    assert burnish.imread(trip(path, UNCHANGED, "out.pgm").path).shape == GRAY.shape


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_reaches_past_a_busy_encoder(tmp_path, monkeypatch):
    import _thread

    released, finished = threading.Event(), threading.Event()

    def busy(*arguments, **options):
        _thread.interrupt_main()
        released.wait(60)
        finished.set()

    monkeypatch.setattr(Image.Image, "save", busy)
    with pytest.raises(KeyboardInterrupt):
        burnish.imwrite(tmp_path / "out.webp", RGB)
    assert not finished.is_set()
    released.set()
    assert not list(tmp_path.iterdir())


def check_refusals(path):
    assert "limit" in refusal(path, UNCHANGED, "no.tif", "--max-pixels", "100")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert path.name in refusal(path, UNCHANGED, "no.tif")


@pytest.mark.skipif("avif" not in features.get_supported_modules(), reason="needs a later Pillow")
def test_avif(tmp_path):
    Image.fromarray(RGB).save(
        path := tmp_path / "in.avif", exif=exif_block(), icc_profile=PROFILE, xmp=XMP
    )
    check_inventory(pillow_inventory, path, done := trip(path))
    assert psnr(burnish.imread(path), burnish.imread(done.path) * 1.0) > 40
    check_inventory(
        pillow_inventory, path, trip(path, UPSCALE), None, EXIF_TWICE | {"xmp": XMP_TWICE}
    )
    check_refusals(path)
    (exif := Image.Exif())[274] = 6
    Image.fromarray(RGB).save(path, exif=exif, quality=100, subsampling="4:4:4")
    assert psnr(np.rot90(RGB, -1) * 1.0, burnish.imread(trip(path).path)) > 38
    deep = RGB.astype("u2") * 4
    path.write_bytes(pytest.importorskip("imagecodecs").avif_encode(deep, 100, bitspersample=10))
    np.testing.assert_allclose(burnish.imread(path), deep, atol=3)


def test_heic(tmp_path):
    heif = pytest.importorskip("pillow_heif")

    def inventory(path):
        info = heif.open_heif(path).info
        return exif_items(info["exif"]) | {
            key: info.get(key) for key in ("icc_profile", "xmp", "bit_depth")
        }

    file = heif.from_bytes("RGB", (48, 32), RGB.tobytes())
    file.info.update(icc_profile=PROFILE, exif=exif_block(), xmp=XMP)
    file.save(path := tmp_path / "in.heic", quality=90)
    check_inventory(inventory, path, done := trip(path))
    assert psnr(burnish.imread(path), burnish.imread(done.path) * 1.0) > 40
    check_inventory(inventory, path, trip(path, UPSCALE), None, EXIF_TWICE | {"xmp": XMP_TWICE})
    check_refusals(path)
    (exif := Image.Exif())[274] = 6
    heif.from_bytes("RGB;16", (48, 32), (RGB.astype("u2") * 257).tobytes()).save(
        path, exif=exif.tobytes(), quality=100
    )
    result = burnish.imread(trip(path).path)
    assert result.dtype == np.uint16
    assert psnr(np.rot90(RGB, -1) * 1.0, result / 257) > 32


def dng(path, mosaic):
    identity = [x for n in np.eye(3, dtype=int).ravel().tolist() for x in (n, 1)]
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "Test"), (271, "s", 0, "Maker")]
    tags += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "H", 1, 4095)]
    tags += [(50721, "2i", 9, identity), (50728, "2I", 3, (1, 1) * 3), (50714, "H", 1, 256)]
    tifffile.imwrite(
        path, np.rint(mosaic).astype("u2"), photometric=32803, extratags=tags, metadata=None
    )
    return path


def test_raw_is_denoised_as_a_mosaic_and_developed(tmp_path):
    pytest.importorskip("rawpy")
    scene = 256 + 3000 * (color_photograph(128, 160) / 255) ** 2.2
    rows, columns = np.indices(scene.shape[:2])
    mosaic = scene[rows, columns, rows % 2 + columns % 2]
    clean = burnish.imread(dng(tmp_path / "clean.dng", mosaic)) / 257
    path = dng(tmp_path / "in.dng", mosaic + seeds.random(0).normal(0, 50, mosaic.shape))
    done = trip(path, ("denoise",), "out.tif")
    with tifffile.TiffFile(done.path) as file:
        result, tags = file.asarray(), file.pages[0].tags
        assert (result.dtype, result.shape, tags[271].value) == (np.uint16, (128, 160, 3), "Maker")
    assert psnr(clean, result / 257) > psnr(clean, burnish.imread(path) / 257) + 2
    assert burnish.imread(trip(path, UPSCALE, "large.tif").path).shape == (256, 320, 3)
    check_refusals(path)
