"""Run one stage of the fit, and write csrc/model/weights.bin. Build the library after each."""

import argparse
from pathlib import Path

import torch

from fitting import weights
from fitting.describe import fit_description
from fitting.network import Network
from fitting.shards import joined, simulated
from fitting.simulator.examples import INSTRUMENTS, RARITIES
from fitting.strength import fit_strength, tried

_SHARDS = 240
_HELD_OUT = 4
_STEPS = 20000
_TRIAL_SHARDS = 48
# The second round adds the rare kinds of picture to half of the usual ones.
_RARE_SHARDS = 56
_SECOND_STEPS = 6000
_SECOND_RATE = 0.004


def _described(images: Path, seed: int, folder: Path, workers: int) -> Network:
    usual = simulated(images, seed, INSTRUMENTS, folder, range(_SHARDS), workers)
    rare = simulated(
        images, seed, RARITIES, folder, range(_SHARDS, _SHARDS + _RARE_SHARDS), workers
    )
    network, held_out = Network(), joined(usual[:_HELD_OUT])
    fit_description(network, joined(usual[_HELD_OUT:]), held_out, _STEPS, seed)
    mixture = joined(usual[_SHARDS // 2 :] + rare)
    fit_description(network, mixture, held_out, _SECOND_STEPS, seed + 1, _SECOND_RATE)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("stage", choices=["description", "strength"])
    parser.add_argument("images", type=Path, help="a folder of clean color photographs, as PNG")
    parser.add_argument("scratch", type=Path, help="a folder for the examples, about 5 GB")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    folder = given.scratch / f"{given.stage}-{given.seed}"
    torch.manual_seed(given.seed)
    torch.set_num_threads(given.workers)
    torch.set_flush_denormal(True)
    if given.stage == "description":
        network = _described(given.images, given.seed, folder, given.workers)
    else:
        paths = tried(given.images, given.seed, folder, _TRIAL_SHARDS, given.workers)
        network = weights.load()
        fit_strength(network, paths, given.seed)
    weights.save(network)


if __name__ == "__main__":
    main()
