from burnish._arrays import Array
from burnish._kernels.core import Call
from burnish.methods.multiquadratic import MultiQuadratic

SOLVERS: dict[str | None, int]
DIRECTIONS: dict[str, int]

def solve(
    method: MultiQuadratic,
    plane: Array,
    out: Array,
    sigma: float,
    initial: Array | None,
    weights: Array | None,
    call: Call,
) -> tuple[list[float], list[float]]: ...
def lower_envelope(curvatures: Array, centers: Array, offsets: Array) -> tuple[Array, Array]: ...
