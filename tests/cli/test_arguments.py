"""The help, and the one line and the exit status of each mistake."""

import os
import re
import shlex
from pathlib import Path

import pytest

from burnish._cli.arguments import parser
from release.record import options

COMMANDS = options()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_its_examples_parse(run, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "100")
    status, said = run(f"{command} --help")
    assert (status, said.count("\n") < 36, "--passes" in said) == (0, True, False)
    examples = re.findall(r"(?m)^  burnish (.*)", said)
    assert {parser().parse_args(shlex.split(line)).command for line in examples} == {command}
    whole = run(f"{command} --help-all")[1] if "--help-all" in said else said
    assert all(name in whole for name in COMMANDS[command])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("denoise in.png in.png out.png", "not a folder"),
        ("denoise in.png out.xyz", "format is not known"),
        ("denoise in.png out.nef", "only read"),
        ("denoise in.png out.png --format tif", "--format is for a folder"),
        ("denoise in.png out/ --format xyz", "format is not known"),
        ("denoise in.png out.png --compare out.png", "also an input or a result"),
        ("denoise in.png in.png out/ --compare a.png", "single input"),
        ("denoise in.png out.png --passes 3", "needs --method non-local"),
        ("denoise in.png out.png --method non-local --passes 1", "passes is 1"),
        ("denoise in.png out.png --method non-local --quality best", "only one"),
        ("denoise in.png out.png --method non-local --strength 2", "takes no --strength"),
        ("denoise in.png out.png --method non-local --noise poisson", "does not remove"),
        ("denoise in.png out.png --method multi-quadratic --potential x", "start it with"),
        ("denoise in.png out.png --sigma -1", "sigma is -1"),
        ("denoise in.png out.png --sigma abc", "neither a number nor a file"),
        ("denoise in.png out.png --sigma 3 --noise poisson", "only one"),
        ("denoise in.png out.png --strength -1", "--strength is -1"),
        ("denoise in.png out.png --strength more", "--strength"),
        ("denoise in.png out.png --offset 3", "--gain"),
        ("denoise in.png out.png --gain 0", "gain is 0"),
        ("denoise in.png out.png --workers 0", "whole number"),
        ("denoise in.png out.png --depth deep", "z, t, zt, c"),
        ("deblur in.png out.png --psf motion", "motion:LENGTH,ANGLE"),
        ("deblur in.png out.png --psf gaussian:abc", "gaussian:SIGMA"),
        ("deblur in.png out.png --psf disc:-2", "radius"),
        ("deblur in.png out.png --psf gaussian:1e9", "sigma"),
        ("deblur in.png out.png --psf gone.csv", "no file"),
        ("deblur in.png out.png --psf ''", "no file"),
        ("deblur in.png out.png --save-psf psf.xyz", "format is not known"),
        ("upscale in.png out.png", "--factor"),
        ("upscale in.png out.png --factor 1.5 --psf gaussian:1", "whole number"),
        ("upscale in.png out.png --factor 17", "--factor is 17"),
        ("upscale in.png out.png --factor 2 --psf gaussian:1,1,1", "has a depth"),
        ("inpaint in.png out.png --mask gone.png", "no file"),
        ("estimate in.png in.png --plot out.png", "single input"),
        ("config", "--cflags"),
    ],
)
def test_a_mistake_in_the_arguments_gives_2(run, line, cause):
    status, said = run(line)
    assert (status, said.count("\n"), cause in said) == (2, 1, True), said
    assert os.listdir() == ["in.png"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("denoise gone.png out.png", "gone.png: No such file"),
        ("denoise 'a sigma=5.png' out.png", "a sigma=5.png: No such file"),
        ("denoise in.png in.png", "--force"),
        ("denoise in.png out.png --max-pixels 100", "limit"),
        ("denoise in.png out.png --depth z", "its axes are"),
        ("deblur in.png out.png --psf ragged.txt", "line 2 has 1 numbers"),
        ("inpaint in.png out.png", "--mask"),
    ],
)
def test_a_file_that_fails_gives_1(run, line, cause):
    Path("ragged.txt").write_text("1 2\n3\n")
    status, said = run(line)
    assert (status, said.count("\n"), cause in said) == (1, 1, True), said
    assert not Path("out.png").exists()
