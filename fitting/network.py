"""The noise model, as csrc/model/network.c runs it.

Each block gives a level and a weight for that level. A weighted fit turns those into a curve over
the tones and a map over the frame. This is done twice: the second time, each block knows what the
whole picture looks like, and how far it lies from the first fit.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from fitting.records import BANDS
from fitting.simulator.pairs import Trait

WIDTH = 96
CONTEXT = 128
POOLS = 3
TONE_TERMS = 6
MAP_ORDERS = [(down, total - down) for total in range(1, 5) for down in range(total + 1)]
VERDICTS = {trait: place for place, trait in enumerate(Trait)}

# Places in a block's features, for each channel: see csrc/model/kernels.h.
_BANDS = 0, 64, 89
_RINGS = 34, 114, 118
_TONES = 63, 122, 123


class Answer(NamedTuple):
    levels: Tensor  # (examples, channels, blocks): logarithms of variances.
    spectrum: Tensor  # (examples, opponents, bands): what is added to them.
    verdicts: Tensor  # (examples, traits): logits.
    outlook: Tensor  # (examples, 2): the uncertainty of the level, and the gain to expect.
    boost: Tensor  # (examples, 2): see loss.py.
    context: Tensor


def gate(logits: Tensor) -> Tensor:
    """0 or 1 unless the verdict is close, so that a small change of a picture flips nothing."""
    return ((torch.sigmoid(logits) - 0.25) / 0.5).clamp(0, 1)


def _legendre(x: Tensor, count: int) -> list[Tensor]:
    terms = [torch.ones_like(x), x]
    for n in range(1, count - 1):
        terms.append(((2 * n + 1) * x * terms[n] - n * terms[n - 1]) / (n + 1))
    return terms


def _weights(logits: Tensor) -> Tensor:
    """From (examples, blocks, count) to (examples, count, blocks), each row adding up to 1."""
    return torch.softmax(6 * torch.tanh(logits.mT / 6), dim=2)


class _Terms:
    """The polynomials of each block's tone and place, and the fit of levels by them."""

    def __init__(self, features: Tensor, places: Tensor, channels: int) -> None:
        tones = features[..., list(_TONES[:channels])].mT
        down, across = (_legendre(places[..., axis], 5) for axis in (0, 1))
        by_place = torch.stack([down[i] * across[j] for i, j in MAP_ORDERS], dim=2)
        by_tone = torch.stack(_legendre(tones, TONE_TERMS), dim=3)
        self.terms = torch.cat([by_tone, by_place[:, None].expand(-1, channels, -1, -1)], dim=3)
        # Each channel has a curve of its own, and all have one map.
        unknowns = torch.eye(channels * TONE_TERMS + len(MAP_ORDERS))
        curves, shared = unknowns.split([channels * TONE_TERMS, len(MAP_ORDERS)])
        self.selection = torch.stack([torch.cat([own, shared]) for own in curves.chunk(channels)])

    def fit(
        self, levels: Tensor, weights: Tensor, ridges: Tensor, gates: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The curve's and the map's part in each level. Ridges and gates are for those two."""
        orders = torch.tensor([*range(TONE_TERMS), *map(sum, MAP_ORDERS)], dtype=torch.float32)
        part = [0] * TONE_TERMS + [1] * len(MAP_ORDERS)
        scales = torch.where(orders > 0, gates[:, part] ** 2, 1)[:, None]
        penalties = 0.003 * orders**2 * ridges[:, part].clamp(-5, 5).exp()
        weighted = (self.terms * weights[..., None]).mT
        normal = (weighted @ self.terms) * scales[..., None] * scales[..., None, :]
        normal = normal + torch.diag_embed(penalties)[:, None]
        sums = (weighted @ levels[..., None]) * scales[..., None]
        solution = torch.linalg.solve(
            (self.selection.mT @ normal @ self.selection).sum(dim=1),
            (self.selection.mT @ sums).sum(dim=1),
        )
        coefficients = (self.selection @ solution[:, None]) * scales[..., None]
        parts = self.terms @ (coefficients * functional.one_hot(torch.tensor(part)))
        return parts[..., 0], parts[..., 1]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # In the order in which they are stored.
        self.from_whole = nn.Linear(16, WIDTH)
        self.embed = nn.Linear(128, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)
        self.first_heads = nn.Linear(WIDTH, 16)
        self.first_context = nn.Linear(POOLS * WIDTH + 16, CONTEXT)
        self.from_context = nn.Linear(CONTEXT, WIDTH)
        self.revisit = nn.Linear(WIDTH + 9, WIDTH)
        self.deepen = nn.Linear(WIDTH, WIDTH)
        self.second_heads = nn.Linear(WIDTH, 16)
        self.second_context = nn.Linear(POOLS * WIDTH + CONTEXT + 3 * BANDS, CONTEXT)
        self.third_context = nn.Linear(CONTEXT, CONTEXT)
        self.answers = nn.Linear(CONTEXT, 96)
        self.weigh_up = nn.Linear(CONTEXT, 32)
        self.strength = nn.Linear(32, 16)
        for layer in self.first_heads, self.second_heads, self.answers, self.strength:
            nn.init.zeros_(layer.weight)
            nn.init.zeros_(layer.bias)

    def forward(
        self, features: Tensor, places: Tensor, whole: Tensor, opened: Tensor | None = None
    ) -> Answer:
        """`opened` are gates to open whatever the verdict, so that what is behind them learns."""
        channels = 3 if features.shape[2] == self.embed.in_features else 1
        terms = _Terms(features, places, channels)
        embedded = functional.linear(features, self.embed.weight[:, : features.shape[2]])
        hidden = torch.relu(embedded + (self.embed.bias + self.from_whole(whole))[:, None])
        hidden = torch.relu(self.mix(hidden))

        heads = self.first_heads(hidden)
        rings = [features[..., at + 1] + features[..., at + 2] for at in _RINGS[:channels]]
        levels = 1.5 * torch.stack(rings, dim=1) + 2 * heads[..., :channels].mT
        weights = _weights(heads[..., 3:9])
        ones = torch.ones(len(whole), 2)
        curve, level_map = terms.fit(levels, weights[:, :channels], ones, ones)
        pooled = (weights[:, 3:] @ hidden).flatten(1)
        context = torch.relu(self.first_context(torch.cat([pooled, whole], dim=1)))

        misses = 2 * torch.tanh((levels - curve - level_map) / 2)
        usual = (weights[:, :channels] * curve).sum(dim=2, keepdim=True)
        fitted = torch.stack([misses, curve - usual, level_map], dim=2).flatten(1, 2).mT
        hidden = torch.cat([hidden, functional.pad(fitted, (0, 9 - 3 * channels))], dim=2)
        hidden = torch.relu(self.revisit(hidden) + self.from_context(context)[:, None])
        hidden = hidden + torch.relu(self.deepen(hidden))

        heads = self.second_heads(hidden)
        levels = levels + 2 * heads[..., :channels].mT
        weights = _weights(heads[..., 3:12])
        spectra = []
        for opponent, at in enumerate(_BANDS[:channels]):
            above = 3 * features[..., at : at + BANDS] - levels.mean(dim=1)[..., None]
            spectra.append(weights[:, 6 + opponent, None] @ above)
        spectrum = torch.cat(spectra, dim=1)
        evidence = functional.pad(spectrum.flatten(1) / 2, (0, (3 - channels) * BANDS))
        pooled = (weights[:, 3:6] @ hidden).flatten(1)
        context = torch.relu(self.second_context(torch.cat([pooled, context, evidence], dim=1)))
        context = functional.dropout(context, 0.03, self.training)
        context = context + torch.relu(self.third_context(context))

        changes, offsets, verdicts, ridges, outlook, boost = self.answers(context).split(
            [3 * BANDS, 3, len(VERDICTS), 2, 2, 2], dim=1
        )
        verdicts = 3 * verdicts
        gates = gate(verdicts.detach())
        gates = gates if opened is None else torch.maximum(gates, opened)
        spectrum = spectrum + changes.unflatten(1, (3, BANDS))[:, :channels]
        shapes = gates[:, [VERDICTS[Trait.CURVE], VERDICTS[Trait.MAP]]]
        curve, level_map = terms.fit(levels, weights[:, :channels], 2 * ridges, shapes)
        return Answer(
            levels=curve + level_map + offsets[:, :channels, None],
            spectrum=spectrum * gates[:, VERDICTS[Trait.SPECTRUM], None, None],
            verdicts=verdicts,
            outlook=outlook,
            boost=1 + 4 * torch.sigmoid(2 * boost - 2),
            context=context,
        )

    def strength_for(self, context: Tensor) -> Tensor:
        """The factor on the noise's sigma at which the denoiser does best, before any bound."""
        return 1 + self.strength(torch.relu(self.weigh_up(context)))[:, 0]
