"""Descent by orthogonalized momentum (Jordan et al., "Muon: an optimizer for hidden layers in
neural networks"). In the same time it ends well below Adam, which takes the other parameters."""

from collections.abc import Sequence

import torch
from torch import Tensor

_MOMENTUM = 0.95


def _orthogonalized(matrix: Tensor) -> Tensor:
    """Bring all singular values near 1, by a Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalized(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


class Descent:
    def __init__(self, hidden: Sequence[Tensor], others: Sequence[Tensor], decay: float) -> None:
        self._hidden = {weights: torch.zeros_like(weights) for weights in hidden}
        self._adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01)
        self._decay = decay

    def step(self, rate: float) -> None:
        """Follow the gradients, and clear them."""
        for group in self._adam.param_groups:
            group["lr"] = rate / 6
        self._adam.step()
        self._adam.zero_grad()
        with torch.no_grad():
            for weights, momentum in self._hidden.items():
                momentum.lerp_(weights.grad, 1 - _MOMENTUM)
                direction = _orthogonalized(weights.grad.lerp(momentum, _MOMENTUM))
                weights.mul_(1 - rate * self._decay).sub_(direction, alpha=rate)
                weights.grad = None
