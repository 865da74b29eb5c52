from burnish._arrays import Array
from burnish._kernels.core import Call
from burnish.methods.diffusivity import AdaptiveDiffusivity

def resolve(
    method: AdaptiveDiffusivity, plane: Array, sigma: float
) -> tuple[float, float, float]: ...
def solve(
    method: AdaptiveDiffusivity,
    plane: Array,
    out: Array,
    sigma: float,
    initial: Array | None,
    guide: Array | None,
    call: Call,
) -> None: ...
