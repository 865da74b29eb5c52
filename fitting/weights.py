"""The file of weights that is compiled into the library.

It holds little-endian 16-bit multiples of `STEP`: for each layer in turn, a row for each input,
and then the bias.
"""

from pathlib import Path

import numpy as np
import torch

from fitting.network import Network

PATH = Path(__file__).parents[1] / "csrc/model/weights.bin"
STEP = 1 / 4096


def save(network: Network, path: Path = PATH) -> None:
    rows = [torch.cat([layer.weight.T, layer.bias[None]]) for layer in network.children()]
    counts = np.rint(torch.cat([each.flatten() for each in rows]).detach().numpy() / STEP)
    if not np.abs(counts).max() < 2**15:
        raise ValueError("a weight is too large to be stored: the fit has diverged")
    path.write_bytes(counts.astype("<i2").tobytes())


def load(path: Path = PATH) -> Network:
    network = Network()
    values = torch.from_numpy(np.frombuffer(path.read_bytes(), "<i2") * np.float32(STEP))
    sizes = [(layer.in_features + 1) * layer.out_features for layer in network.children()]
    with torch.no_grad():
        for layer, part in zip(network.children(), values.split(sizes), strict=True):
            rows = part.reshape(-1, layer.out_features)
            layer.weight.copy_(rows[:-1].T)
            layer.bias.copy_(rows[-1])
    network.eval()
    return network
