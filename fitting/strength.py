"""The second stage of the fit: how strongly the real denoiser is to follow a description.

The installed library must hold the weights of the first stage.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

import burnish
from fitting import weights
from fitting.loss import HARM, HARMED, softened
from fitting.network import Network
from fitting.records import record_of, with_gaps
from fitting.shards import batch_of, photographs, stored
from fitting.simulator.examples import INSTRUMENTS, RARITIES, example
from fitting.simulator.pairs import Pair, Trait

SHARD_SIZE = 250
_FACTORS = 0.0, 0.5, 0.75, 1.0, 1.4, 2.0
_FULL_STRENGTH = 0.8  # As in csrc/estimate/describe.c.
_STEPS = 1500

# For each example: the network's context, whether the strength may exceed 1, and at each factor the
# logarithm of the result's squared error over the input's.
Trials = tuple[Tensor, Tensor, Tensor]


def _changes(pair: Pair, noise: burnish.Noise, is_free: bool) -> list[float]:
    image = with_gaps(pair)
    errors = [np.nanmean(np.square(image - pair.truth))]
    for factor in _FACTORS[1:]:
        if factor > 1 and not is_free:
            errors.append(errors[-1])
            continue
        result = burnish.denoise(
            image, noise=noise, strength=factor, channel_axis=-1, nan_policy="omit", workers=1
        )
        errors.append(np.nanmean(np.square(result - pair.truth)))
    return [float(np.log((error + pair.floor) / (errors[0] + pair.floor))) for error in errors]


def _try_strengths(images: Path, seed: int, number: int) -> Trials:
    warnings.simplefilter("ignore")
    network = weights.load()
    contexts, are_free, changes = [], [], []
    for index in range(SHARD_SIZE):
        rng = np.random.default_rng([seed, number, index, 2])
        pair = example(rng, photographs(images), INSTRUMENTS if index % 3 else RARITIES)
        if pair.traits & (Trait.IMPULSES | Trait.OUTLIERS):
            continue
        noise = burnish.estimate_noise(with_gaps(pair), channel_axis=-1, nan_policy="omit")
        is_counted = noise.kind == "poisson" and not noise.curves
        if is_counted or noise.density or not noise.sigma:
            continue
        if record := record_of(pair, most=1024):
            batch = batch_of([record], len(record.features))
            with torch.no_grad():
                answer = network(*(batch[name].float() for name in ("features", "places", "whole")))
            contexts.append(answer.context[0])
            has_free_curve = noise.kind == "gaussian" and bool(noise.curves)
            are_free.append(bool(noise.correlation) or has_free_curve or noise.kind == "jpeg")
            changes.append(_changes(pair, noise, are_free[-1]))
    return torch.stack(contexts), torch.tensor(are_free), torch.tensor(changes)


def tried(images: Path, seed: int, folder: Path, count: int, workers: int) -> list[Path]:
    return stored(partial(_try_strengths, images, seed), folder, range(count), workers)


def _joined(paths: Sequence[Path]) -> Trials:
    contexts, are_free, changes = zip(*map(torch.load, paths), strict=True)
    return torch.cat(contexts), torch.cat(are_free), torch.cat(changes)


def _change_at(strengths: Tensor, trials: Trials) -> Tensor:
    _, are_free, changes = trials
    factors = torch.where(are_free, strengths, strengths / _FULL_STRENGTH)
    knots = torch.tensor(_FACTORS)
    passed = ((factors[:, None] - knots[:-1]) / knots.diff()).clamp(0, 1)
    return (passed * changes.diff(dim=1)).sum(dim=1)


def _loss(strengths: Tensor, trials: Trials) -> Tensor:
    change = _change_at(strengths, trials)
    regret = change - trials[2].min(dim=1).values
    return (softened(regret) + HARM * softened(change.clamp(min=0))).mean()


def _summary(strengths: Tensor, trials: Trials) -> str:
    change = _change_at(strengths, trials)
    gain, harmed = -10 / np.log(10) * change.mean(), (change > HARMED).float().mean()
    return f"loss {_loss(strengths, trials):.4f}, gain {gain:.3f} dB, harmed {harmed:.1%}"


def fit_strength(network: Network, paths: Sequence[Path], seed: int) -> None:
    torch.manual_seed(seed)
    spare = len(paths) // 8 + 1
    held_out, trials = _joined(paths[:spare]), _joined(paths[spare:])
    print(f"at full strength: {_summary(torch.ones(len(held_out[0])), held_out)}")
    parameters = [*network.weigh_up.parameters(), *network.strength.parameters()]
    optimizer = torch.optim.AdamW(parameters, weight_decay=0.3)
    for step in range(_STEPS):
        chosen = torch.randint(len(trials[0]), (512,))
        some = trials[0][chosen], trials[1][chosen], trials[2][chosen]
        strengths = network.strength_for(torch.nn.functional.dropout(some[0], 0.1))
        # The jitter smooths the corners of the loss, and the penalty keeps to what was measured.
        jittered = strengths + 0.08 * torch.randn_like(strengths)
        (_loss(jittered, some) + 0.015 * (strengths - 1).square().mean()).backward()
        optimizer.param_groups[0]["lr"] = 2e-3 * (1 - step / _STEPS)
        optimizer.step()
        optimizer.zero_grad()
    with torch.no_grad():
        print(f"as fitted: {_summary(network.strength_for(held_out[0]), held_out)}")
