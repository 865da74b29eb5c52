from collections.abc import Callable
from typing import Any

from burnish._arrays import Array
from burnish._kernels.core import Call
from burnish.methods.ordering import PatchOrdering

def resolve(method: PatchOrdering, plane: Array, sigma: float) -> dict[str, Any]: ...
def solve(
    method: PatchOrdering,
    plane: Array,
    out: Array,
    sigma: float,
    initial: Array | None,
    misfit: Callable[[Array], tuple[float, Array]] | None,
    seed: int,
    call: Call,
) -> None: ...
def order(
    plane: Array,
    out: Array,
    patch_size: int,
    window: int,
    tile_size: int,
    temperature: float,
    seed: int,
    call: Call,
) -> None: ...
