from typing import Any

from burnish._arrays import Array
from burnish._kernels.core import Call
from burnish.methods.non_local import NonLocal

def resolve(method: NonLocal, plane: Array, sigma: float) -> dict[str, Any]: ...
def solve(
    method: NonLocal, plane: Array, out: Array, sigma: float, initial: Array | None, call: Call
) -> None: ...
