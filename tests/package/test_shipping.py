"""The examples and the C library, built from outside the checkout as a user would."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import burnish
from noises import as_bytes, detector, speckled, through_jpeg
from pictures import add_noise, photograph, psnr

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
STRICT = "-Wall -Wextra -Wpedantic -Werror"
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses the GNU tools")
needs_wheel = pytest.mark.skipif(
    Path(burnish.get_include()).is_relative_to(ROOT / "csrc"), reason="an editable install"
)


def run(folder, line, **environment):
    done = subprocess.run(
        line,
        shell=True,
        cwd=folder,
        env=os.environ | {"PATH": PATH} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_sources(folder):
    shutil.copytree(ROOT / "csrc", folder / "csrc")
    for name in "meson.build", "meson.options":
        shutil.copy(ROOT / name, folder)


def check_the_c_example(folder, program, noisy=None, **environment):
    noisy = as_bytes(add_noise(photograph(70, 90), 20) if noisy is None else noisy)
    burnish.imwrite(folder / "noisy.pgm", noisy)
    run(folder, f"{program} noisy.pgm clean.pgm", **environment)
    np.testing.assert_array_equal(burnish.imread(folder / "clean.pgm"), burnish.denoise(noisy))


@needs_wheel
def test_c_example_against_the_wheel(tmp_path):
    shutil.copy(EXAMPLES / "denoise_pgm.c", tmp_path)
    run(tmp_path, f"cc {STRICT} denoise_pgm.c $(burnish config --cflags --libs)")
    scene = photograph(200, 240)
    # The last is cut into tiles, and measured in windows.
    large = np.tile(scene, (11, 9)) + np.linspace(2, 25, 2160) * add_noise(
        np.zeros((2200, 2160)), 1
    )
    filled = add_noise(scene / 6, 3)
    filled[50:90, 60:120] = 255  # A fill value, far from all the others.
    for noisy in (
        None,
        filled,
        detector(scene, 3),
        through_jpeg(scene, 15),
        speckled(scene, 4, True),
        large,
    ):
        check_the_c_example(tmp_path, "./a.out", noisy)


@needs_wheel
def test_cython_example(tmp_path):
    shutil.copytree(EXAMPLES / "cython_extension", tmp_path, dirs_exist_ok=True)
    run(tmp_path, 'meson setup build --pkg-config-path "$(burnish config --pkgconfigdir)"')
    run(tmp_path, "meson compile -C build")
    script = "import steps, numpy; x = numpy.array([1., 3, 20, 22]); steps.flatten(x, 9); print(*x)"
    assert (
        run(tmp_path / "build", shlex.join([sys.executable, "-c", script])) == "2.0 2.0 21.0 21.0\n"
    )


def test_plug_and_play_example(tmp_path):
    said = run(tmp_path, shlex.join([sys.executable, str(EXAMPLES / "plug_and_play.py")]))
    plain, denoised = map(float, re.findall(r"([\d.]+) dB", said))
    assert denoised > plain + 3


@pytest.mark.parametrize("compiler", ["cc -std=c11 -x c", "c++ -std=c++17 -x c++"])
def test_header_compiles_alone(compiler):
    if not shutil.which(compiler.split()[0]):
        pytest.skip("no such compiler")
    run(
        burnish.get_include(),
        f"echo '#include \"burnish.h\"' | {compiler} {STRICT} -I. -fsyntax-only -",
    )


@needs_wheel
def test_pxd_declares_every_function():
    header, pxd = (
        Path(burnish.get_include(), "burnish.h"),
        Path(burnish.__file__).with_name("capi.pxd"),
    )
    functions = set(
        re.findall(r"^BURNISH_API[^(]*?(burnish_\w+)\(", header.read_text(), re.MULTILINE)
    )
    assert set(re.findall(r"(burnish_\w+)\(", pxd.read_text())) == functions


@pytest.mark.shipping
def test_installed_library(tmp_path):
    shutil.copy(EXAMPLES / "denoise_pgm.c", tmp_path)
    copy_sources(tmp_path)
    # With the wheel's layout and flags, so that ccache has most of the objects.
    options = "-Dpython=false -Dbuildtype=release -Db_ndebug=if-release"
    run(tmp_path, f"meson setup build {options} --libdir lib --prefix $PWD/usr")
    run(tmp_path, "meson install -C build")
    flags = "$(pkg-config --cflags --libs burnish)"
    run(tmp_path, f"cc {STRICT} denoise_pgm.c {flags}", PKG_CONFIG_PATH="usr/lib/pkgconfig")
    assert "libburnish.so.1" in run(tmp_path, "readelf -d a.out")
    check_the_c_example(tmp_path, "./a.out", LD_LIBRARY_PATH="usr/lib")

    header = (tmp_path / "usr/include/burnish.h").read_text()
    declared = set(re.findall(r"^BURNISH_API[^(]*?(burnish_\w+)\(", header, re.MULTILINE))
    assert set(run(tmp_path, "nm -Dj --defined-only usr/lib/libburnish.so").split()) == declared
    linked = run(tmp_path, "nm -gj --defined-only usr/lib/libburnish.a").split()
    assert [name for name in linked if not re.match(r"burnish_|.*\.o:", name)] == []


@pytest.mark.shipping
def test_subproject(tmp_path):
    shutil.copy(EXAMPLES / "denoise_pgm.c", tmp_path)
    copy_sources(tmp_path / "subprojects/burnish")
    (tmp_path / "meson.build").write_text(
        "project('app', 'c', default_options: ['optimization=0', 'debug=false'])\n"
        "executable('app', 'denoise_pgm.c', dependencies: dependency('burnish'))\n"
    )
    run(tmp_path, "meson setup build --force-fallback-for burnish && meson compile -C build")
    noisy = as_bytes(add_noise(photograph(70, 90), 20))
    burnish.imwrite(tmp_path / "noisy.pgm", noisy)
    run(tmp_path, "build/app noisy.pgm clean.pgm")
    # Without optimization the compiler fuses no multiplication, which moves the last bits.
    assert psnr(burnish.denoise(noisy) * 1.0, burnish.imread(tmp_path / "clean.pgm")) > 50
