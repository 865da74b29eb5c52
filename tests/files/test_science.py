"""FITS, NIfTI and MRC, read back by their own libraries."""

import gzip
import sys
import warnings

import numpy as np
import pytest

import burnish
import seeds
from files.trips import (
    CLEAN,
    DENOISE,
    GRAY,
    UNCHANGED,
    UPSCALE,
    check_inventory,
    refusal,
    same,
    trip,
)
from pictures import psnr

VOLUME = np.stack([np.roll(GRAY, n, 1) for n in range(5)])
SKY = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 80.0,
    "CRVAL2": -2.0,
    "CRPIX1": 20.5,
    "CRPIX2": 9,
}
CD = {"CD1_1": -2e-3, "CD1_2": 1e-3, "CD2_1": 5e-4, "CD2_2": 2e-3}
SIP = {
    "CTYPE1": "RA---TAN-SIP",
    "CTYPE2": "DEC--TAN-SIP",
    "A_ORDER": 3,
    "B_ORDER": 3,
    "A_2_0": 1e-3,
    "A_1_2": 1e-5,
    "B_1_1": -2e-3,
}
PC = {"CDELT1": -2e-3, "CDELT2": 3e-3, "PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6, "PC2_2": 0.8}
PLATE = {
    "PLTRAH": 5,
    "PLTRAM": 42,
    "PLTRAS": 3.0,
    "PLTDECSN": "-",
    "PLTDECD": 4,
    "PLTDECM": 58,
    "PLTDECS": 2.0,
}
PLATE |= {
    "CNPIX1": 12000,
    "CNPIX2": 20000,
    "XPIXELSZ": 15.0,
    "YPIXELSZ": 15.0,
    "PPO3": 177500.0,
    "PPO6": 177500.0,
}
PLATE |= {f"AMD{x}{n}": 67.0 * (n == 1) + 1e-5 * (n == 4) for x in "XY" for n in range(1, 14)}


@pytest.fixture
def fits():
    return pytest.importorskip("astropy.io.fits")


def fits_inventory(path):
    from astropy.io import fits

    found = {}
    with fits.open(path, do_not_scale_image_data=True, checksum=True) as units:
        for n, hdu in enumerate(units):
            found[n] = type(hdu), None if hdu.is_image else hdu.data.tolist()
            for card in (x for x in hdu.header.cards if x.keyword not in ("CHECKSUM", "DATASUM")):
                found.setdefault((n, card.keyword), []).append(card.value)
            found[n, "summed"] = "CHECKSUM" in hdu.header
    return found


def corners(header, shape, key=" "):
    from astropy.wcs import WCS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        places = [(x - 0.5, y - 0.5) for x in (0, shape[-1]) for y in (0, shape[-2])]
        return WCS(header, key=key, naxis=2).all_pix2world(places, 0)


@pytest.mark.parametrize("name", ["in.fits", "in.fits.gz"])
def test_every_hdu(tmp_path, fits, name):
    first = fits.PrimaryHDU(GRAY.astype("u2") * 200, fits.Header(SKY | CD | {"OBJECT": "M 'x'"}))
    first.header["HIERARCH ESO DET GAIN"], first.header["HISTORY"] = 2.5, "flat-fielded"
    first.header["LONG"] = "word " * 40
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1.0, 2.0])])
    flags = fits.ImageHDU(GRAY % 4, name="DQ")
    units = [first, table, fits.ImageHDU(VOLUME.astype("f4"), name="SCI"), flags]
    fits.HDUList(units).writeto(path := tmp_path / name, checksum=True)
    check_inventory(fits_inventory, path, done := trip(path, DENOISE))
    same(fits.getdata(done.path, "DQ"), GRAY % 4)
    assert psnr(CLEAN, fits.getdata(done.path, "SCI")[0]) > psnr(CLEAN, GRAY) + 1
    same(fits.getdata(trip(path).path), GRAY.astype("u2") * 200)
    same(fits.getdata(trip(path, UPSCALE).path, "DQ"), (GRAY % 4).repeat(2, 0).repeat(2, 1))


def test_a_text_table_keeps_its_bytes(tmp_path, fits):
    columns = [fits.Column("x", "E12.5", array=[1.5, 2]), fits.Column("n", "A4", array=["a", "b"])]
    units = [fits.PrimaryHDU(GRAY), fits.TableHDU.from_columns(columns)]
    fits.HDUList(units).writeto(path := tmp_path / "in.fits")
    path.write_bytes(data := path.read_bytes().replace(b"1.50000E+00", b"        1.5"))
    for line in DENOISE, UPSCALE:
        assert trip(path, line).path.read_bytes()[-5760:] == data[-5760:]


def test_a_table_of_distortion_is_enlarged(tmp_path, fits):
    from astropy import wcs

    system = wcs.WCS(fits.Header(SKY | CD))
    shifts = seeds.random(0).normal(0, 0.5, (2, 6, 8)).astype("f4")
    system.cpdis1, system.cpdis2 = (
        wcs.DistortionLookupTable(x, (0, 0), (0, 0), (8, 8)) for x in shifts
    )
    units = system.to_fits()
    units[0].data = GRAY
    units.writeto(path := tmp_path / "in.fits")
    places = np.array([[10.0, 12], [30.5, 20]])
    with fits.open(trip(path, UPSCALE).path) as result, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = wcs.WCS(result[0].header, result).all_pix2world(2 * places + 0.5, 0)
    np.testing.assert_allclose(found, system.all_pix2world(places, 0), atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    "cards",
    [
        SKY | CD,
        SKY | PC,
        SKY | CD | SIP,
        SKY | {"CDELT1": 0.01, "CDELT2": 0.01, "CROTA2": 30},
        PLATE,
    ],
)
def test_the_corners_stay_on_the_sky(tmp_path, fits, cards):
    other = (
        {key + "B": value for key, value in (SKY | PC).items()}
        if "A_ORDER" not in cards and cards is not PLATE
        else {}
    )
    fits.writeto(path := tmp_path / "in.fits", GRAY, header := fits.Header(cards | other))
    found = fits.getheader(trip(path, UPSCALE).path)
    for key in " B" if other else " ":
        np.testing.assert_allclose(
            corners(found, (64, 96), key), corners(header, (32, 48), key), atol=1e-8, rtol=0
        )


@pytest.mark.parametrize(
    "scaling", [{}, {"BSCALE": 0.25, "BZERO": 1000.0}, {"BSCALE": 1, "BZERO": 32768}]
)
def test_scaling_and_blanks(tmp_path, fits, scaling):
    stored = GRAY.astype("i2")
    stored[4:9, 5:20] = -32768
    hdu = fits.PrimaryHDU(stored, do_not_scale_image_data=True)
    hdu.header.update(scaling | {"BLANK": -32768})
    hdu.writeto(path := tmp_path / "in.fits")
    same(fits.getdata(trip(path).path, do_not_scale_image_data=True).astype("i2"), stored)
    line = ("denoise", "--quality", "fast", "--sigma", str(10 * scaling.get("BSCALE", 1)))
    check_inventory(fits_inventory, path, done := trip(path, line))
    result, valid = fits.getdata(done.path, do_not_scale_image_data=True), stored > 0
    same(result != -32768, valid)
    assert psnr(CLEAN[valid], result[valid]) > psnr(CLEAN[valid], stored[valid]) + 1
    floats = fits.getdata(trip(path, UNCHANGED, None, "--dtype", "float32").path)
    expected = stored * scaling.get("BSCALE", 1.0) * 1.0 + scaling.get("BZERO", 0)
    np.testing.assert_array_equal(floats, np.where(valid, expected, np.nan))


@pytest.mark.parametrize("dtype", ["i2", "u2", "f4"])
def test_tile_compression(tmp_path, fits, dtype):
    hdu = fits.CompImageHDU(
        GRAY.astype(dtype), fits.Header(SKY | CD), name="SCI", tile_shape=(8, 48)
    )
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path := tmp_path / "in.fits.fz")
    check_inventory(fits_inventory, path, done := trip(path))
    same(fits.getdata(done.path), fits.getdata(path))
    assert fits.getdata(trip(path, UPSCALE).path).shape == (64, 96)


def nifti_inventory(path):
    import nibabel

    image = nibabel.load(path)
    found = {key: value.tolist() for key, value in image.header.items()}
    found["extensions"] = [(x.get_code(), x.get_content()) for x in image.header.extensions]
    return found | {"scaling": (image.dataobj.slope, image.dataobj.inter), "kind": type(image)}


@pytest.mark.parametrize(("name", "version"), [("in.nii", 1), ("in.nii.gz", 1), ("in.nii", 2)])
def test_nifti(tmp_path, name, version):
    nibabel = pytest.importorskip("nibabel")
    affine = np.array([[0, -2, 0, 30], [1.5, 0, 0, -20], [0, 0, 3, 5], [0, 0, 0, 1.0]])
    image = getattr(nibabel, f"Nifti{version}Image")(VOLUME.T.astype("i2"), affine)
    image.set_qform(affine + np.eye(4, k=3), 1)
    image.header.set_slope_inter(0.5, 10)
    image.header["descrip"], image.header["cal_max"] = b"a scan", 90
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"remark"))
    image.to_filename(path := tmp_path / name)
    check_inventory(nifti_inventory, path, done := trip(path))
    same(nibabel.load(done.path).get_fdata(), VOLUME.T * 0.5 + 10)
    result = nibabel.load(trip(path, ("denoise", "--sigma", "5")).path).get_fdata().T
    expected = burnish.denoise(VOLUME * np.float32(0.5) + 10, 5, depth_axis=0)
    np.testing.assert_allclose(result, expected, atol=0.26)
    large = nibabel.load(trip(path, UPSCALE).path)
    assert (large.shape, large.header.get_zooms()) == ((96, 64, 5), (0.75, 1, 3))
    for form in "get_qform", "get_sform":
        for corner in (0, 0, 0), (1, 1, 1):
            old, new = (
                getattr(x, form)() @ [*(np.multiply(corner, x.shape) - 0.5), 1]
                for x in (image, large)
            )
            np.testing.assert_allclose(new, old, atol=1e-4)


def mrc_inventory(path):
    import mrcfile

    with mrcfile.open(path) as file:
        names = set(file.header.dtype.names) - {"dmin", "dmax", "dmean", "rms"}
        return {x: file.header[x].tolist() for x in names} | {
            "more": file.extended_header.tobytes()
        }


@pytest.mark.parametrize(
    ("name", "dtype"), [("in.mrc", "f4"), ("in.mrcs", ">i2"), ("in.map.gz", "u2")]
)
def test_mrc(tmp_path, name, dtype):
    mrcfile = pytest.importorskip("mrcfile")
    compression = "gzip" if name.endswith("gz") else None
    with mrcfile.new(path := tmp_path / name, VOLUME.astype(dtype), compression) as file:
        if name.endswith("s"):
            file.set_image_stack()
        file.voxel_size, file.header.origin = (1.5, 1.5, 4), (10, 20, 30)
        file.set_extended_header(np.arange(8, dtype="u1"))
        file.header.exttyp = b"SERI"
        file.add_label("from the microscope")
    check_inventory(mrc_inventory, path, done := trip(path))
    np.testing.assert_array_equal(mrcfile.read(done.path), VOLUME)
    corrected = {"nx": 96, "ny": 64, "mx": 96, "my": 64, "origin": (9.625, 19.625, 30)}
    check_inventory(mrc_inventory, path, done := trip(path, UPSCALE), None, corrected)
    with mrcfile.open(done.path) as file:
        assert (file.voxel_size.item(), file.header.dmax) == ((0.75, 0.75, 4), file.data.max())


FORMATS = [
    (".fits", "astropy"),
    (".fits.gz", "astropy"),
    (".nii", "nibabel"),
    (".nii.gz", "nibabel"),
    (".mrc", "mrcfile"),
]


@pytest.mark.parametrize(("suffix", "library"), FORMATS)
def test_limits_damage_and_a_missing_library(tmp_path, monkeypatch, suffix, library):
    pytest.importorskip(library)
    burnish.imwrite(path := tmp_path / f"in{suffix}", volume := VOLUME.astype("u2"))
    same(burnish.imread(path), volume)
    assert "dropped the " in trip(path, UNCHANGED, "out.tif").said
    assert "7,680 pixels" in refusal(path, UNCHANGED, None, "--max-pixels", "7000")
    data = path.read_bytes()
    for cut in 400, len(data) // 2:
        path.write_bytes(data[:cut])
        assert "truncated" in refusal(path) or "damaged" in refusal(path)
    path.write_bytes(data)
    for name in [name for name in sys.modules if name.partition(".")[0] == library]:
        monkeypatch.setitem(sys.modules, name, None)
    assert f"needs the {library} package; pip install 'burnish[" in refusal(path)


def test_a_forged_size_is_refused_before_unpacking(tmp_path, fits):
    cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 10**5, "NAXIS2": 10**5}
    (path := tmp_path / "in.fits.gz").write_bytes(
        gzip.compress(fits.Header(cards).tostring().encode() + bytes(9000))
    )
    assert "10,000,000,000 pixels" in refusal(path)
