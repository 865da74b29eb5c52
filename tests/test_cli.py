import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import burnish
from burnish._cli import main
from pictures import psnr

CAT = Path(__file__).parents[1] / "examples" / "noisy-cat.png"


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
