from burnish._arrays import Array
from burnish._kernels.core import Call
from burnish.methods.impulse import TwoPhase

REGULARIZERS: dict[str, int]
NOISES: dict[str, int]

def solve(
    method: TwoPhase,
    plane: Array,
    out: Array,
    initial: Array | None,
    mask: Array | None,
    flagged: Array | None,
    call: Call,
) -> None: ...
def adaptive_median(plane: Array, out: Array, max_window: int, call: Call) -> None: ...
