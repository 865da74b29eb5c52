"""What a release promised. Run this with that release installed to record it in a folder."""

import argparse
import inspect
import json
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np

import burnish
from burnish._cli.arguments import parser

IMAGE = (
    np.kron([[40.0, 200], [200, 90]], np.ones((12, 12)))
    + np.sin(np.arange(576.0) ** 2).reshape(24, 24) * 12
)


def signatures():
    """The parameters of each public function, class and method, as name, kind and default."""
    found = {}
    for name in burnish.__all__:
        found[name] = public = getattr(burnish, name)
        for member in dir(public) if inspect.isclass(public) else ():
            value = getattr(public, member)
            if (member[0] != "_" or member == "__call__") and inspect.isroutine(value):
                found[f"{name}.{member}"] = value
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(value).parameters.values()
        ]
        for name, value in found.items()
    }


def options():
    """For each command, what each of its arguments takes."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: {
                "nargs": a.nargs,
                "required": a.required,
                "choices": a.choices and list(a.choices),
            }
            for a in command._actions
            for flag in a.option_strings or [a.metavar]
        }
        for name, command in commands.choices.items()
    }


def objects():
    return {
        "gaussian": burnish.Noise("gaussian", 9, clipping=(0, 255)),
        "channels": burnish.Noise("gaussian", 9, channel_sigmas=[8]),
        "poisson": burnish.Noise("poisson", gain=0.6, offset=3, read_noise=2),
        "correlated": burnish.Noise("correlated", 9, spectrum=[[12, 11, 9, 8]]),
        "impulses": burnish.Noise("random-impulse", 9, density=0.004),
        "parts": burnish.Noise(
            "correlated",
            9,
            curves=[[(0, 7), (255, 10)]],
            correlation=[[[1.2, 1], [1, 0.8]]],
            level_map=[[1, 1.1], [0.9, 1]],
            outliers=0.001,
            gamma=2.2,
        ),
        "speckle": burnish.Noise("speckle", looks=60, amplitude=True),
        "jpeg": burnish.Noise("jpeg", 8, quantization=[[40] * 64], block_origin=(0, 3)),
        "mosaic": burnish.Noise("gaussian", 9, mosaic=True),
        "diffusivity": burnish.AdaptiveDiffusivity(0.6, 1),
        "multiquadratic": burnish.MultiQuadratic(burnish.EdgePotential.truncated(30, 3)),
        "two-phase": burnish.TwoPhase("tv", fidelity=0.15),
        "non-local": burnish.NonLocal(3, patch_size=4),
        "ordering": burnish.PatchOrdering(patch_size=5, rng=3),
        "blur": burnish.Blur([[1, 2, 1]], "wrap"),
        "downsample": burnish.Downsample(2, [[1, 1]], "reflect"),
        "mask": burnish.Mask(IMAGE > 150),
        "result": burnish.MultiQuadratic().solve(IMAGE[0], 9),
        "partial": partial(burnish.denoise, sigma=9),
        "functions": [
            value for name in burnish.__all__ if inspect.isfunction(value := getattr(burnish, name))
        ],
    }


def use(thing):
    """What a program would do with each."""
    if isinstance(thing, burnish.Noise):
        return burnish.denoise(IMAGE, noise=thing)
    if isinstance(thing, burnish.Result):
        return thing.method(thing.image) + thing.jumps.sum() + thing.energy[-1] / 1e4
    if isinstance(thing, list):
        return np.array([function is getattr(burnish, function.__name__) for function in thing])
    return getattr(thing, "forward", thing)(IMAGE)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    interface = {"signatures": signatures(), "options": options()}
    lines = (
        f'  "{part}": {{\n'
        + ",\n".join(f'    "{k}": {json.dumps(v)}' for k, v in entries.items())
        + "\n  }"
        for part, entries in interface.items()
    )
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    # Run this with the oldest NumPy, which cannot read the arrays that NumPy 2 pickles.
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects(), 4))
    np.savez_compressed(
        folder / "results.npz", **{k: use(v).astype("f4") for k, v in objects().items()}
    )
