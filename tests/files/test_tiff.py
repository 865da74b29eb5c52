"""TIFF, GeoTIFF and microscopy files keep every tag and page, read back by tifffile and GDAL."""

import json
import re
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile

import burnish
import seeds
from burnish._files.tiff import writing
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

PLACES = (273, 278, 279, 324, 325, 330)
STACK = np.stack([np.roll(GRAY, n, 1) for n in range(6)]).reshape(2, 3, 32, 48).astype("u2") * 9


def pages(tiff):
    for page in tiff.pages:
        yield page.aspage()
        yield from (x.aspage() for x in page.aspage().pages or ())


def inventory(path):
    with tifffile.TiffFile(path) as tiff:
        found = {"series": [(x.axes, len(x.levels)) for x in tiff.series], "order": tiff.byteorder}
        for number, page in enumerate(pages(tiff)):
            for tag in (tag for tag in page.tags if tag.code not in PLACES):
                value = tag.value.tolist() if isinstance(tag.value, np.ndarray) else tag.value
                found.setdefault((number, tag.code), []).append(value)
        return found


@pytest.mark.parametrize(
    "options",
    [
        {"tile": (16, 32), "compression": "lzw", "predictor": True},
        {
            "planarconfig": "separate",
            "rowsperstrip": 5,
            "byteorder": ">",
            "compression": "packbits",
        },
        {"bigtiff": True, "compression": "zstd"},
        {"compression": "zlib", "predictor": True, "dtype": "f4"},
        {"compression": "zlib", "predictor": True, "dtype": "i2", "byteorder": ">"},
    ],
)
def test_every_tag_of_every_page(tmp_path, options):
    opening = {key: options[key] for key in ("byteorder", "bigtiff") if key in options}
    rest = {key: value for key, value in options.items() if key not in (*opening, "dtype")}
    with tifffile.TiffWriter(path := tmp_path / "in.tif", **opening) as tiff:
        for n, pixels in enumerate([RGB, RGB[:20, :25]]):
            pixels = pixels.astype(options.get("dtype", "u2"))
            pixels = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
            tags = [(65000, "d", 2, (n, 0.5)), (65001, "s", 0, f"page {n}"), (315, "s", 0, "Ann")]
            tiff.write(
                pixels,
                photometric="rgb",
                description=f"caption {n}",
                extratags=tags,
                metadata=None,
                **rest,
            )
    check_inventory(inventory, path, done := trip(path))
    assert "dropped" not in done.said
    for n in 0, 1:
        same(tifffile.imread(done.path, key=n), tifffile.imread(path, key=n))
    sizes = {(0, 256): [96], (0, 257): [64], (1, 256): [50], (1, 257): [40]}
    check_inventory(inventory, path, trip(path, UPSCALE), None, sizes)


def test_another_format_names_the_tags(tmp_path):
    tags = [(65000, "H", 1, 7), (33550, "d", 3, (1, 1, 0)), (42113, "s", 0, "0")]
    tifffile.imwrite(path := tmp_path / "in.tif", GRAY, extratags=tags)
    path.with_suffix(".tfw").write_text("1")
    said = trip(path, UNCHANGED, "out.png").said
    assert all(name in said for name in ("65000", "georeferencing", "nodata", "in.tfw"))


def twelve_bits(path, values):
    bits = np.unpackbits(values.astype(">u2").view("u1")).reshape(-1, 16)[:, 4:]
    tags = {256: 48, 257: 32, 258: 12, 259: 1, 262: 1, 273: 122, 277: 1, 278: 32, 279: 2304}
    table = b"".join(struct.pack("<HHII", code, 3, 1, value) for code, value in tags.items())
    path.write_bytes(
        b"II*\0" + struct.pack("<IH", 8, 9) + table + bytes(4) + np.packbits(bits).tobytes()
    )


def test_twelve_bits(tmp_path):
    values = GRAY.astype("u2") * 16
    values[:8] = 4095
    twelve_bits(path := tmp_path / "in.tif", values)
    check_inventory(inventory, path, done := trip(path))
    same(tifffile.imread(done.path), values)
    assert tifffile.imread(trip(path, UPSCALE).path)[:12].min() > 4000
    assert burnish.imread(trip(path, UNCHANGED, "a.png").path).max() == 65535
    assert burnish.imread(trip(path, UNCHANGED, "a.png", "--dtype", "uint8").path).max() == 255


@pytest.mark.parametrize(("dtype", "imagej"), [("u1", False), ("u2", False), ("u1", True)])
def test_a_lookup_table_changes_no_value(tmp_path, dtype, imagej):
    table = np.linspace(0, 65535, np.iinfo(dtype).max + 1).astype("u2") * np.uint16([[0], [1], [0]])
    tifffile.imwrite(path := tmp_path / "in.tif", GRAY.astype(dtype), colormap=table, imagej=imagej)
    check_inventory(inventory, path, done := trip(path))
    same(tifffile.imread(done.path), GRAY.astype(dtype))
    assert "lookup table" in trip(path, UNCHANGED, None, "--dtype", "float32").said


def test_a_photographs_palette_becomes_rgb(tmp_path):
    table = seeds.random(0).integers(0, 256, (3, 256), "u2")
    tifffile.imwrite(path := tmp_path / "in.tif", GRAY, colormap=table * 257)
    same(tifffile.imread(trip(path).path), table.T[GRAY].astype("u1"))


def test_imagej(tmp_path):
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 2, "min": 0, "max": 2570, "xorigin": 4}
    metadata |= {"Info": "a <b> & é", "Labels": list("abcdef"), "Ranges": (0.0, 2570.0) * 3}
    metadata |= {
        "LUTs": [np.tile(np.arange(256, dtype="u1"), (3, 1))] * 3,
        "ROI": b"Iout" + bytes(60),
    }
    tifffile.imwrite(
        path := tmp_path / "in.tif", STACK, imagej=True, resolution=(8, 8), metadata=metadata
    )
    check_inventory(inventory, path, trip(path, DENOISE))
    done = trip(path, UPSCALE, None, "--dtype", "uint8")
    with tifffile.TiffFile(done.path) as result:
        found = result.imagej_metadata
        assert result.series[0].shape == (2, 3, 64, 96)
        assert result.series[0].dataoffset  # ImageJ reads the planes as one block.
        assert (result.pages[5].aspage().resolution, found["spacing"], found["xorigin"]) == (
            (16, 16),
            2,
            8,
        )
        assert (found["max"], found["Ranges"][1]) == pytest.approx((10, 10))
        assert (found["Info"], found["Labels"], len(found["LUTs"])) == (
            "a <b> & é",
            list("abcdef"),
            3,
        )
    assert "regions" in done.said


@pytest.mark.parametrize("imagej", [False, True])
def test_past_four_gigabytes_and_back(tmp_path, monkeypatch, imagej):
    tifffile.imwrite(
        path := tmp_path / "in.tif", STACK, imagej=imagej, photometric="minisblack", truncate=True
    )
    same(tifffile.imread(trip(path).path), STACK)
    monkeypatch.setattr(writing, "_CLASSIC_BYTES", 1000)
    with tifffile.TiffFile(trip(path).path) as result:
        assert (result.is_bigtiff, len(result.pages)) == ((False, 1) if imagej else (True, 6))
        same(result.asarray(), STACK)


def test_ome_with_two_images_and_a_pyramid(tmp_path):
    path = tmp_path / "in.ome.tif"
    with tifffile.TiffWriter(path, ome=True) as tiff:
        names = {"Channel": {"Name": ["DAPI", "GFP &amp; co"]}, "PhysicalSizeXUnit": "nm"}
        metadata = {"axes": "CZYX", "PhysicalSizeX": 0.5, "PhysicalSizeZ": 3.0} | names
        options = {"photometric": "minisblack", "tile": (16, 16)}
        tiff.write(STACK, subifds=1, metadata=metadata, **options)
        tiff.write(STACK[..., ::2, ::2], subfiletype=1, **options)
        tiff.write(RGB, metadata={"PhysicalSizeX": 7.0})
    check_inventory(inventory, path, trip(path, DENOISE))
    expected = ElementTree.fromstring(tifffile.tiffcomment(path))
    for pixels in (x for x in expected.iter() if x.tag.endswith("}Pixels")):
        size = str(float(pixels.get("PhysicalSizeX")) / 2)
        pixels.attrib |= {"SizeX": "96", "SizeY": "64", "Type": "float", "PhysicalSizeX": size}
    with tifffile.TiffFile(trip(path, UPSCALE, None, "--dtype", "float32").path) as result:
        found = ElementTree.fromstring(result.ome_metadata)
        assert [(x.tag, x.attrib) for x in found.iter()] == [
            (x.tag, x.attrib) for x in expected.iter()
        ]
        full, half = (level.asarray() for level in result.series[0].levels)
        np.testing.assert_allclose(half, full.reshape(2, 3, 32, 2, 48, 2).mean((3, 5)), rtol=1e-5)
        assert result.series[1].shape == (64, 96, 3)


def ome_set(folder, names):
    ids = [f"urn:uuid:00000000-0000-0000-0000-00000000000{n}" for n in range(len(names))]
    planes = "".join(
        f'<TiffData FirstZ="{n}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{name}">{ids[n]}</UUID></TiffData>'
        for n, name in enumerate(names)
    )
    for n, name in enumerate(names):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="{ids[n]}">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" '
            f'SizeX="48" SizeY="32" SizeZ="{len(names)}" SizeC="1" SizeT="1" '
            'PhysicalSizeXUnit="&#181;m">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(folder / name, STACK[0, n], description=xml, metadata=None)
    return [folder / name for name in names]


def test_ome_over_several_files(tmp_path):
    first, second = ome_set(tmp_path, ["a.ome.tif", "b.ome.tif"])
    done = trip(first)
    second.unlink()
    assert "1 of its 2 planes are missing" in refusal(first)
    first.unlink()
    same(tifffile.imread(done.path), STACK[0, :2])
    assert '"&#181;m"' in tifffile.tiffcomment(done.path)


def test_a_files_name_stays_text_in_ome(tmp_path):
    (path,) = ome_set(tmp_path, ["a.ome.tif"])
    root = ElementTree.fromstring(
        tifffile.tiffcomment(trip(path, UNCHANGED, name := "é&'.ome.tif").path)
    )
    assert [x.get("FileName") for x in root.iter() if x.tag.endswith("UUID")] == [name]


def micro_manager(path):
    """Two positions at three times, each table of tags followed by its pixels."""
    summary = {
        "MicroManagerVersion": "2.0",
        "Frames": 3,
        "Positions": 2,
        "Slices": 1,
        "Channels": 1,
    }
    summary = (
        json.dumps(summary | {"Width": 48, "Height": 32, "PixelSize_um": 0.5}).encode().ljust(200)
    )
    data, index = bytearray(40) + summary, []
    for n, plane in enumerate(STACK.reshape(6, 32, 48)):
        start, text = len(data), b'{"PixelSizeUm": 0.5, "Frame": %d}\0\0' % (n // 2)
        after = start + 162 + plane.nbytes
        tags = [(256, 4, 1, 48), (257, 4, 1, 32), (258, 3, 1, 16), (259, 3, 1, 1), (262, 3, 1, 1)]
        tags += [
            (273, 4, 1, start + 162),
            (277, 3, 1, 1),
            (278, 3, 1, 32),
            (279, 4, 1, plane.nbytes),
        ]
        tags += [
            (282, 5, 1, after),
            (283, 5, 1, after),
            (296, 3, 1, 3),
            (51123, 2, len(text), after + 8),
        ]
        data += struct.pack("<H", 13) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        data += struct.pack("<I", (after + 8 + len(text)) * (n < 5)) + plane.astype("<u2").tobytes()
        data += struct.pack("<II", 20000, 1) + text
        index += [0, 0, n // 2, n % 2, start]
    marks = (54773648, len(data), 483765892, 0, 99384722, 0, 2355492, len(summary))
    data[:40] = b"II*\0" + struct.pack("<9I", 240, *marks)
    path.write_bytes(data + struct.pack("<32I", 3453623, 6, *index))


def test_micro_manager(tmp_path):
    micro_manager(path := tmp_path / "in.tif")
    check_inventory(inventory, path, done := trip(path))
    same(tifffile.imread(done.path), tifffile.imread(path))
    with tifffile.TiffFile(trip(path, UPSCALE).path) as result:
        summary, page = result.micromanager_metadata["Summary"], result.pages[3].aspage()
        assert (summary["Width"], summary["PixelSize_um"]) == (96, 0.25)
        assert page.tags[51123].value == {"PixelSizeUm": 0.25, "Frame": 1}


def raster(path, values, transform=(30, 0, 5e5, 0, -30, 4e6), **options):
    rasterio = pytest.importorskip("rasterio")
    count, height, width = values.shape
    options |= {"count": count, "height": height, "width": width, "dtype": values.dtype}
    if transform:
        options["transform"] = rasterio.Affine(*transform)
    file = rasterio.open(path, "w", "GTiff", crs="EPSG:32633", **options)
    file.write(values)
    return file


def gdal_inventory(path):
    with pytest.importorskip("rasterio").open(path) as file:
        names = "crs nodata dtypes descriptions scales offsets units colorinterp compression "
        names += "block_shapes interleaving mask_flag_enums"
        found = {name: getattr(file, name) for name in names.split()}
        corners = [
            file.xy(row, column, offset="ul")
            for row in (0, file.height)
            for column in (0, file.width)
        ]
        found |= {"corners": np.round(corners, 5).tolist(), "overviews": file.overviews(1)}
        return found | file.tags() | file.tags(1)


@pytest.mark.parametrize("transform", [(30, 0, 5e5, 0, -30, 4e6), (20, 5, 5e5, 7, -20, 4e6)])
@pytest.mark.parametrize("anchor", ["Area", "Point"])
def test_geotiff_stays_in_place(tmp_path, transform, anchor):
    values = np.moveaxis(RGB, 2, 0).astype("i2") + 500
    values[:, :10, :12] = -9999
    options = {
        "nodata": -9999,
        "tiled": True,
        "blockxsize": 16,
        "blockysize": 16,
        "compress": "lzw",
    }
    with raster(path := tmp_path / "in.tif", values, transform, **options) as file:
        file.update_tags(AREA_OR_POINT=anchor, SENSOR="a<b")
        file.update_tags(1, STATISTICS_MEAN="3")
        file.descriptions, file.scales = ("a", "b", "c"), (0.5, 1, 1)
        file.build_overviews([2, 4])
    for line, factor in (DENOISE, 1), (UPSCALE, 2):
        check_inventory(
            gdal_inventory, path, done := trip(path, line), {"STATISTICS_MEAN": "statistics"}
        )
        result = tifffile.imread(done.path)
        same(
            result == -9999,
            (np.moveaxis(values, 0, 2) == -9999).repeat(factor, 0).repeat(factor, 1),
        )
        for level in result, tifffile.imread(done.path, key=2):
            assert level[level != -9999].min() > 450


@pytest.mark.parametrize("options", [(), ("--psf", "gaussian:1.5")])
def test_a_spot_keeps_its_place_on_earth(tmp_path, options):
    rows, columns = np.indices((32, 48))
    spot = np.exp(-((rows - 15) ** 2 + (columns - 20) ** 2) / 18).astype("f4")
    raster(path := tmp_path / "in.tif", 200 * spot[None]).close()
    with pytest.importorskip("rasterio").open(trip(path, UPSCALE, None, *options).path) as file:
        weights = np.maximum(file.read(1) - 20, 0)
        row, column = (np.average(x, weights=weights) for x in np.indices(weights.shape))
        assert file.xy(row, column) == pytest.approx((5e5 + 30 * 20.5, 4e6 - 30 * 15.5), abs=1.5)


def test_control_points(tmp_path):
    control = pytest.importorskip("rasterio.control")
    points = [
        control.GroundControlPoint(r, c, 10.0 + c, 50.0 - r) for r, c in ((0, 0), (32, 5), (7, 48))
    ]
    raster(path := tmp_path / "in.tif", GRAY[None], None, gcps=points).close()
    with pytest.importorskip("rasterio").open(trip(path, UPSCALE).path) as file:
        assert [(x.row, x.col, x.x) for x in file.gcps[0]] == [
            (2 * x.row, 2 * x.col, x.x) for x in points
        ]


def test_mask_page_of_a_jpeg_raster(tmp_path):
    valid = np.indices((32, 48))[1] >= 16
    with pytest.importorskip("rasterio").Env(GDAL_TIFF_INTERNAL_MASK=True):
        options = {"compress": "jpeg", "tiled": True, "blockxsize": 16, "blockysize": 16}
        with raster(
            path := tmp_path / "in.tif", (150 + GRAY[None] // 8) * valid, **options
        ) as file:
            file.write_mask(valid)
            file.build_overviews([2])
    check_inventory(gdal_inventory, path, done := trip(path, UPSCALE), {"compression": "Deflate"})
    with pytest.importorskip("rasterio").open(done.path) as file:
        same(file.read_masks(1) > 0, wide := valid.repeat(2, 0).repeat(2, 1))
        same(file.read_masks(1, out_shape=(32, 48)) > 0, valid)
        assert file.read(1)[wide].min() > 140


def test_nodata_follows_the_dtype(tmp_path):
    values = GRAY.astype("f4") + 300
    values[:5] = -3.4028235e38
    tifffile.imwrite(
        path := tmp_path / "in.tif", values, extratags=[(42113, "s", 0, "-3.40282346639e+38")]
    )
    done = trip(path, DENOISE, None, "--dtype", "int16")
    with tifffile.TiffFile(done.path) as result:
        same(result.asarray() == int(result.pages[0].tags[42113].value), values < 0)
    assert re.search("-32768 now marks", done.said)
