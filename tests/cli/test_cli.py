import io
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import burnish
from burnish._cli.main import main
from cli.samples import GRAY
from pictures import psnr

CAT = Path(__file__).parents[2] / "examples" / "noisy-cat.png"


@pytest.mark.parametrize("suffix", [".png", ".JPG"])
def test_denoises_the_demo_photograph(tmp_path, suffix):
    out = tmp_path / f"clean{suffix}"
    subprocess.run([sys.executable, "-m", "burnish", "denoise", CAT, out], check=True)
    clean = data.chelsea()[30:270, 90:410].astype(float)
    assert psnr(clean, np.asarray(Image.open(out))) > psnr(clean, burnish.imread(CAT)) + 5


def test_keeps_an_existing_file_without_force(tmp_path, capsys):
    out = tmp_path / "out.png"
    out.write_text("precious")
    assert main(["denoise", str(CAT), str(out)]) == 1
    assert "--force" in capsys.readouterr().err
    assert out.read_text() == "precious"
    assert main(["denoise", str(CAT), str(out), "--force"]) == 0


def test_names_a_file_that_is_no_image(tmp_path, capsys):
    (tmp_path / "notes.png").write_text("hello")
    assert main(["denoise", str(tmp_path / "notes.png"), str(tmp_path / "out.png")]) == 1
    assert "notes.png" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("denoise", burnish.denoise),
        ("denoise --sigma 9 --quality fast", lambda x: burnish.denoise(x, 9, quality="fast")),
        (
            "denoise --gain 2 --offset 3",
            lambda x: burnish.denoise(x, noise=burnish.Noise("poisson", gain=2, offset=3)),
        ),
        (
            "denoise --method adaptive-diffusivity --p 0.6 --q 1",
            burnish.AdaptiveDiffusivity(0.6, 1),
        ),
        (
            "denoise --method multi-quadratic --potential truncated:8,12",
            burnish.MultiQuadratic(burnish.EdgePotential.truncated(8, 12)),
        ),
        (
            "denoise --method two-phase --noise random-impulse",
            burnish.TwoPhase(noise="random-impulse"),
        ),
        (
            "denoise --method patch-ordering --intensity-range 0,255",
            burnish.PatchOrdering(intensity_range=(0, 255)),
        ),
        ("deblur --psf motion:5,30", lambda x: burnish.deblur(x, burnish.motion_psf(5, 30))),
        ("upscale --factor 2", lambda x: burnish.upscale(x, 2)),
    ],
)
def test_mirrors_the_python_call(run, line, expected):
    status, said = run(f"{line} in.png out.png")
    assert (status, said.count("\n") - said.count("is clipped")) == (0, 1)
    np.testing.assert_array_equal(burnish.imread("out.png"), expected(GRAY))


def test_folder_goes_on_past_a_bad_file(run):
    Path("my scans").mkdir()
    for name in "é 1.PNG", "z.TIF":
        burnish.imwrite(Path("my scans", name), GRAY)
    Path("my scans/bad.jpg").write_text("hello")
    Path("my scans/notes.txt").write_text("hello")
    status, said = run("denoise 'my scans' done")
    assert (status, sorted(os.listdir("done"))) == (1, ["z.TIF", "é 1.PNG"])
    assert "bad.jpg" in said
    assert "1 of 3" in said


def test_two_results_never_share_a_name(run):
    burnish.imwrite("in.tif", 255 - GRAY)
    assert run("denoise in.png in.tif done --format png --force")[0] == 1
    np.testing.assert_array_equal(burnish.imread("done/in.png"), burnish.denoise(GRAY))


def test_depth(run):
    burnish.imwrite("deep.png", GRAY.astype("u2") * 257)
    assert run("denoise deep.png out.jpg") == (
        1,
        "burnish: deep.png: out.jpg: JPEG cannot hold uint16 samples; write a .tif file, or "
        "pass --dtype uint8\n",
    )
    assert run("denoise deep.png a.png --dtype uint8 --sigma 0")[0] == 0
    np.testing.assert_array_equal(burnish.imread("a.png"), GRAY)
    assert run("denoise in.png b.tif --dtype float32")[0] == 0
    np.testing.assert_array_equal(
        burnish.imread("b.tif"), burnish.denoise(GRAY.astype("f4")), strict=True
    )


def test_compare(run):
    assert run("denoise in.png out.png --compare sheet.png")[0] == 0
    sheet, after = burnish.imread("sheet.png"), burnish.imread("out.png")
    np.testing.assert_array_equal([sheet[:, :64], sheet[:, 68:132]], [GRAY, after])
    assert np.corrcoef(sheet[:, 136:].ravel(), (GRAY - 1.0 * after).ravel())[0, 1] > 0.99


@pytest.mark.parametrize(
    "table",
    [
        b"0.5,1,0\n2,3.25,1e-1\n",
        b"\xef\xbb\xbf0.5, 1, 0\r\n2, 3.25, 0.1\r\n\r\n",
        b"sep=;\n0,5;1;0;\n2;3,25;0,1;\n;;;\n",
        b"0,5\t1\t0\r2\t3,25\t0,1",
        b'"0,5",1,0\n2,"3,25","0,1"\n',
        b"# A bead\n 0.5  1  0\n 2  3.25  .1\n",
        "0.5\t1\t0\r\n2\t3.25\t0.1\r\n".encode("utf-16"),
    ],
)
def test_psf_tables_read_alike(run, table):
    Path("psf.csv").write_bytes(table)
    assert run("deblur in.png out.png --psf psf.csv --quality fast")[0] == 0
    expected = burnish.deblur(GRAY, [[0.5, 1, 0], [2, 3.25, 0.1]], quality="fast")
    np.testing.assert_array_equal(burnish.imread("out.png"), expected)


def test_compare_needs_little_memory(run):
    burnish.imwrite("large.npy", large := np.tile(GRAY[..., None], (20, 15, 3)))
    peaks = []
    for more in "", "--compare sheet.bmp":
        tracemalloc.start()
        assert run(f"denoise large.npy out.npy --sigma 0 --force {more}")[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 60 * large[..., 0].size


def test_a_folder_names_what_it_skips(run):
    Path("scans").mkdir()
    for name, kind in ("a.jfif", "JPEG"), ("b.pbm", "PPM"), ("c.btf", "TIFF"), ("d.pcx", "PCX"):
        Image.fromarray(GRAY > 99 if kind == "PPM" else GRAY).save(Path("scans", name), kind)
    status, said = run("denoise scans done --sigma 0")
    assert (status, sorted(os.listdir("done"))) == (0, ["a.jfif", "b.tif", "c.btf"])
    assert "skipped d.pcx" in said


@pytest.mark.skipif(os.name != "posix", reason="needs a pipe with a name")
def test_reads_a_pipe(run):
    Image.fromarray(GRAY).save(data := io.BytesIO(), "TIFF")
    reading, writing = os.pipe()
    os.write(writing, data.getvalue())
    os.close(writing)
    assert run(f"denoise /dev/fd/{reading} out.png --sigma 0")[0] == 0
    os.close(reading)
    np.testing.assert_array_equal(burnish.imread("out.png"), GRAY)


@pytest.mark.parametrize(("scale", "gain"), [(1 / 255, 65535), (3.3, 1), (-0.1, 1)])
def test_dtype_does_to_floats_what_the_help_says(run, scale, gain):
    burnish.imwrite("in.tif", values := GRAY * scale)
    assert run("denoise in.tif out.png --sigma 0 --dtype uint16")[0] == 0
    expected = np.clip(values * gain, 0, 65535)
    np.testing.assert_allclose(burnish.imread("out.png"), expected, atol=0.501)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_bar_on_a_terminal_and_a_clean_stop(tmp_path):
    import pty
    import termios

    burnish.imwrite(tmp_path / "in.tif", np.tile(GRAY, (40, 40)))
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    line = [sys.executable, "-m", "burnish", "denoise", "in.tif", "out.tif", "--quality", "best"]
    with (
        subprocess.Popen(line, cwd=tmp_path, stderr=theirs) as process,
        open(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        assert b"%|" in screen.read(200)
        process.terminate()
        assert process.wait(60) == 130
    assert os.listdir(tmp_path) == ["in.tif"]
