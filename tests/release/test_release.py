"""Whatever was written against a release, or stored by it, still works."""

import dataclasses
import json
import pickle
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import burnish
from release import record

HERE = Path(__file__).parent
RELEASES = ["c8f50f8", "c50589c"]
INTERFACES = {x: json.loads((HERE / x / "interface.json").read_text()) for x in RELEASES}
PICKLED = {x: (HERE / x / "objects.pickle").read_bytes() for x in RELEASES}
RESULTS = {x: dict(np.load(HERE / x / "results.npz")) for x in RELEASES}


def each(names_of):
    pairs = [(release, name) for release in RELEASES for name in names_of(release)]
    return pytest.mark.parametrize(("release", "name"), pairs)


@each(lambda release: INTERFACES[release]["signatures"])
def test_signature(release, name):
    then, now = INTERFACES[release]["signatures"][name], record.signatures()[name]
    by_name = {parameter[0]: parameter for parameter in now}
    for place, (parameter, kind, default) in enumerate(then):
        assert by_name[parameter][1] == kind
        assert default is None or by_name[parameter][2] == default
        assert kind == "KEYWORD_ONLY" or now[place][0] == parameter
    added = by_name.keys() - {parameter for parameter, *_ in then}
    assert all(by_name[parameter][2] is not None for parameter in added)


@each(lambda release: INTERFACES[release]["options"])
def test_options(release, name):
    then, now = INTERFACES[release]["options"][name], record.options()[name]
    for flag, taken in then.items():
        assert now[flag]["nargs"] == taken["nargs"]
        assert now[flag]["required"] <= taken["required"]
        assert now[flag]["choices"] is None or set(now[flag]["choices"]) >= set(taken["choices"])
    assert not any(now[flag]["required"] for flag in now.keys() - then.keys())


@each(RESULTS.get)
def test_pickle_loads_whole_and_works(release, name):
    stored, fresh = pickle.loads(PICKLED[release])[name], record.objects()[name]
    assert type(stored) is type(fresh)
    if dataclasses.is_dataclass(stored) and name != "result":
        np.testing.assert_equal(dataclasses.asdict(stored), dataclasses.asdict(fresh))
        assert repr(stored) == repr(fresh)
    # A method may improve, but a stored setting must still mean what it meant. The noise is 8.5.
    error = np.sqrt(np.mean((record.use(stored) - RESULTS[release][name]) ** 2))
    assert error < (0.5 if name == "functions" else 2)


@pytest.mark.parametrize("release", RELEASES)
def test_pickle_loads_before_the_package_is_imported(release):
    script = "import pickle, sys; pickle.loads(sys.stdin.buffer.read())"
    subprocess.run([sys.executable, "-c", script], input=PICKLED[release], check=True)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("diffusivity", "AdaptiveDiffusivity"),
        ("impulse", "TwoPhase"),
        ("multiquadratic", "MultiQuadratic"),
        ("non_local", "NonLocal"),
        ("ordering", "PatchOrdering"),
    ],
)
def test_a_method_is_still_in_its_module(module, name):
    assert getattr(import_module(f"burnish.methods.{module}"), name) is getattr(burnish, name)


def test_new_pickles_name_only_the_package():
    assert {getattr(burnish, name).__module__ for name in burnish.__all__} == {"burnish"}
    written = pickle.dumps(record.objects())
    assert b"burnish." not in written
    assert pickle.loads(written)["poisson"] == record.objects()["poisson"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("how", ["linked", "recompiled"])
def test_c_program(release, how, tmp_path):
    header = HERE / release if how == "linked" else burnish.get_include()
    config = [sys.executable, "-m", "burnish", "config", "--libs"]
    libraries = subprocess.check_output(config, text=True).split()
    source = shutil.copy(HERE / release / "program.c", tmp_path)
    compiler = ["cc", "-std=c11", "-Wall", "-Werror", f"-I{header}", source, *libraries]
    subprocess.run([*compiler, "-o", tmp_path / "program"], check=True)
    done = subprocess.run([tmp_path / "program"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
