"""The error of the picture that an answer would restore.

The denoiser itself has no gradient, and is too slow to run at each step. A filter stands in for it
that shrinks each band of each block by the share of its power that is said to be noise. On a
plain scene that filter does best if it is told too much. The answer's `boost` tells it so, and is
used nowhere else, so that the level stays true. The coarsest bands have a boost of their own, so
that the spectrum stays true as well.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from fitting.network import VERDICTS, Answer, gate
from fitting.records import BAND_SHARES, BANDS, opponents
from fitting.shards import Batch
from fitting.simulator.pairs import Trait

HARM = 3  # What ending worse than the input costs, on top of the gain that is lost.
HARMED = 0.115  # Half a decibel, as the logarithm of a squared error.
_SHARES = torch.from_numpy(BAND_SHARES)
_COARSENESS = torch.zeros(BANDS).index_put_(
    (torch.tensor([0, 1, 5, 6]),), torch.tensor([1, 0.6, 0.6, 0.4])
)
# The denoiser works at several scales, so the coarsest bands matter more than their size says.
_IMPORTANCE = (1 + 3 * _COARSENESS**2) / (1 + 3 * _COARSENESS**2).mean()


class Losses(NamedTuple):
    """One value for each example. The first two are logarithms of ratios of squared errors."""

    regret: Tensor  # Against a filter that knows the noise in every band of every block.
    harm: Tensor
    misfit: Tensor  # Of the description, which must be true as well as useful.
    verdicts: Tensor
    outlook: Tensor

    def total(self) -> Tensor:
        restored = softened(self.regret) + HARM * softened(self.harm)
        return restored + 0.6 * self.misfit + 0.2 * self.verdicts + 0.2 * self.outlook


def softened(loss: Tensor) -> Tensor:
    """So that a few hopeless examples do not decide the fit."""
    return torch.log1p(loss.clamp(min=0)) + loss.clamp(max=0)


def _change_of_error(told: Tensor, batch: Batch) -> Tensor:
    share = (told / (batch["observed"] + 1e-6)).clamp(max=20)
    odds = share + 12 * share.square().square()  # Like a threshold, where it is nearly all noise.
    removed = odds / (1 + odds)
    change = (removed * (removed * batch["observed"] - 2 * batch["shared"])) @ _SHARES
    before = batch["errors"].mean(dim=1)
    after = (before + change.mean(dim=(1, 2))).clamp(min=0)
    floor = batch["floor"] + 0.01 * before  # The real denoiser gains no more than 20 dB.
    return torch.log((after + floor) / (before + floor))


def _distance(told: Tensor, true: Tensor, floor: Tensor) -> Tensor:
    ratios = torch.log((told + floor) / (true + floor))
    return functional.smooth_l1_loss(ratios, torch.zeros_like(ratios), reduction="none", beta=0.1)


def _misfit(levels: Tensor, spectrum: Tensor, mixing: Tensor, batch: Batch) -> Tensor:
    """Of each block's variance, and of each band's power over all blocks."""
    counted_blocks = batch["counted_blocks"] / (
        batch["counted_blocks"].sum(dim=1, keepdim=True) + 1e-6
    )
    usual = (counted_blocks * batch["levels"].mean(dim=2)).sum(dim=1)
    floor = (0.01 * usual + batch["floor"] / 4)[:, None, None]
    variances = levels * (spectrum @ _SHARES).mean(dim=1)[:, None, None]
    by_block = (counted_blocks * _distance(variances, batch["levels"], floor).mean(dim=2)).sum(
        dim=1
    )
    weights = counted_blocks / (variances.detach().mean(dim=2) + floor[:, 0])
    weights = (weights / (weights.sum(dim=1, keepdim=True) + 1e-30))[:, None]
    true = (weights @ batch["noise"].flatten(2)).reshape(spectrum.shape)
    told = (weights @ (levels / batch["balance"][:, None]) @ mixing.T).mT * spectrum
    return by_block + (_IMPORTANCE * _distance(told, true, floor)).mean(dim=(1, 2))


def _miss(told: Tensor, batch: Batch) -> Tensor:
    """By how much the level is off, as the logarithm of a variance, unless both are faint."""
    ours, true = ((powers @ _SHARES).mean(dim=2) for powers in (told, batch["noise"]))
    faint = 8 * batch["floor"][:, None]
    ratios = batch["counted_blocks"] * torch.log((ours + faint) / (true + faint))
    return ratios.mean(dim=1).abs().clamp(max=3)


def losses(answer: Answer, batch: Batch) -> Losses:
    mixing = torch.from_numpy(opponents(answer.levels.shape[1]) ** 2)
    levels, spectrum = answer.levels.clamp(-25, 25).exp().mT, answer.spectrum.clamp(-15, 15).exp()
    presence = gate(answer.verdicts[:, VERDICTS[Trait.NOISE]])[:, None, None]
    told = (presence**2 * levels / batch["balance"][:, None] @ mixing.T)[..., None] * spectrum[
        :, None
    ]
    boost = torch.lerp(answer.boost[:, :1], answer.boost[:, 1:], _COARSENESS)
    change = _change_of_error(told * boost[:, None, None], batch)
    regret = change - _change_of_error(batch["noise"], batch)

    # Impulses are measured apart, and a picture with no noise has no kind of noise.
    traits = batch["traits"]
    has_no_impulses = 1 - traits[:, VERDICTS[Trait.IMPULSES]]
    is_noisy = traits[:, VERDICTS[Trait.NOISE]]
    counted = is_noisy[:, None].repeat(1, len(VERDICTS))
    counted[:, [VERDICTS[Trait.NOISE], VERDICTS[Trait.OUTLIERS]]] = has_no_impulses[:, None]
    counted[:, VERDICTS[Trait.IMPULSES]] = 1
    verdicts = functional.binary_cross_entropy_with_logits(
        answer.verdicts, traits, counted, reduction="none"
    )
    outcomes = torch.stack([_miss(told, batch), -change.clamp(-4, 1) / 2], dim=1).detach()
    return Losses(
        regret=has_no_impulses * regret,
        harm=has_no_impulses * change.clamp(min=0),
        misfit=is_noisy * _misfit(levels, spectrum, mixing, batch),
        verdicts=verdicts.sum(dim=1),
        outlook=has_no_impulses * (answer.outlook - outcomes).square().sum(dim=1),
    )
