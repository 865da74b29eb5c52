"""The first stage of the fit: the description of the noise."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from fitting.descent import Descent
from fitting.loss import HARMED, Losses, losses
from fitting.network import Network
from fitting.records import MOST_BLOCKS
from fitting.shards import Batch, Shard, batches
from fitting.symmetries import varied

_BATCH = 32
_RATE = 0.008
_WARM_UP = 100
_FEW_BLOCKS = 56  # Most steps see no more of an example, which halves their time.


def _losses(network: Network, batch: Batch, opened: Tensor | None = None) -> Losses:
    return losses(network(batch["features"], batch["places"], batch["whole"], opened), batch)


def _endless(shard: Shard, rng: np.random.Generator, most_blocks: int) -> Iterator[Batch]:
    while True:
        for batch in batches(shard, _BATCH, rng, most_blocks):
            yield varied(batch, rng)


def summary(network: Network, shard: Shard) -> str:
    network.eval()
    with torch.no_grad():
        parts = [_losses(network, batch) for batch in batches(shard, 64, np.random.default_rng(0))]
    network.train()
    found = Losses(*map(torch.cat, zip(*parts, strict=True)))
    means = ", ".join(f"{name} {values.mean():.4f}" for name, values in found._asdict().items())
    harmed = (found.harm > HARMED).float().mean()
    return f"loss {found.total().mean():.4f}: {means}; harmed {harmed:.1%}"


def fit_description(
    network: Network, examples: Shard, held_out: Shard, steps: int, seed: int, rate: float = _RATE
) -> None:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    heads = network.first_heads, network.second_heads, network.answers
    layers = [x for x in network.children() if x not in (network.weigh_up, network.strength)]
    descent = Descent(
        hidden=[layer.weight for layer in layers if layer not in heads],
        others=[layer.weight for layer in heads] + [layer.bias for layer in layers],
        decay=0.06,
    )
    quick, thorough = (_endless(examples, rng, most) for most in (_FEW_BLOCKS, MOST_BLOCKS))
    for step in range(steps):
        supply = quick if step < 0.8 * steps else thorough
        for batch in islice(supply, 3):  # A batch holds examples of one size only.
            opened = batch["traits"] * (torch.rand(len(batch["traits"]), 1) < 0.3)
            (_losses(network, batch, opened).total().sum() / (3 * _BATCH)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        descent.step(rate * min((step + 1) / _WARM_UP, 1, 1.25 * (1 - step / steps)))
        if (step + 1) % max(steps // 10, 1) == 0:
            print(f"step {step + 1}: {summary(network, held_out)}", flush=True)
