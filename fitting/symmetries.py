"""More examples for nothing: the features of a turned or mirrored picture follow from its own."""

import numpy as np
import torch

from fitting.records import BANDS
from fitting.shards import Batch

# Places in a block's features and in the whole picture's: see csrc/model/kernels.h and features.h.
_TURNED_BANDS = np.arange(BANDS).reshape(5, 5).T.ravel()
_TURNED = np.arange(128)
for _first in 0, 64, 89:
    _TURNED[_first : _first + BANDS] = _first + _TURNED_BANDS
_TURNED[25:29] = 26, 25, 28, 27
_REVERSED = np.arange(128)
_REVERSED[np.r_[34:38, 63, 124, 118:122, 123, 125]] = np.r_[118:122, 123, 125, 34:38, 63, 124]
_WHOLE_REVERSED = np.r_[:10, 11, 10, 12:16]
_WHOLE_MEASURES = [0, 4, 5]


def varied(batch: Batch, rng: np.random.Generator) -> Batch:
    order = np.arange(batch["features"].shape[2])
    if rng.random() < 0.5:  # Rows for columns.
        order = _TURNED[order]
        batch["places"] = batch["places"].flip(2)
        for name in "observed", "shared", "noise":
            batch[name] = batch[name][..., _TURNED_BANDS]
    if len(order) == len(_REVERSED) and rng.random() < 0.5:  # Red for blue.
        order = order[_REVERSED]
        batch["whole"] = batch["whole"][:, _WHOLE_REVERSED]
        batch["levels"], batch["balance"] = batch["levels"].flip(2), batch["balance"].flip(1)
    batch["features"] = batch["features"][..., order]
    # Their exact values would let the network learn the examples by heart.
    batch["whole"][:, _WHOLE_MEASURES] += 0.05 * torch.randn(len(batch["whole"]), 3)
    return batch
