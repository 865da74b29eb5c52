from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION: str
MAX_SIDE: int
MAX_CHANNELS: int
SAMPLE_TYPES: dict[np.dtype[Any], int]

class Call:
    def __init__(
        self,
        workers: int,
        progress: Callable[[float], object] | None = ...,
        energy_steps: int = ...,
    ) -> None: ...
    @property
    def iterations(self) -> int: ...
    @property
    def converged(self) -> bool: ...
    @property
    def energy(self) -> NDArray[np.float64]: ...

def usable_cores() -> int: ...
def eigen(matrix: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def survey(plane: NDArray[Any], workers: int) -> tuple[float, float, float, float] | None: ...
def load(plane: NDArray[Any], scales: NDArray[Any], shifts: NDArray[Any]) -> NDArray[Any]: ...
def store(
    work: NDArray[Any], scales: NDArray[Any], shifts: NDArray[Any], plane: NDArray[Any]
) -> None: ...

# diffusivity.pxi
def resolve_diffusivity(
    method: Any,
    plane: NDArray[Any],
    sigma: float,
    levels: NDArray[Any] | None = None,
    relation: Any = None,
) -> tuple[float, float, float]: ...
def solve_diffusivity(
    method: Any,
    plane: NDArray[Any],
    out: NDArray[Any],
    sigma: float,
    initial: NDArray[Any] | None,
    guide: NDArray[Any] | None,
    call: Call,
    levels: NDArray[Any] | None = None,
    relation: Any = None,
    local: bool = False,
) -> None: ...

# non_local.pxi
def resolve_non_local(
    method: Any,
    plane: NDArray[Any],
    sigma: float,
    levels: NDArray[Any] | None = None,
    relation: Any = None,
) -> dict[str, Any]: ...
def solve_non_local(
    method: Any,
    plane: NDArray[Any],
    out: NDArray[Any],
    sigma: float,
    initial: NDArray[Any] | None,
    call: Call,
    levels: NDArray[Any] | None = None,
    relation: Any = None,
) -> None: ...

# ordering.pxi
def resolve_ordering(
    method: Any, plane: NDArray[Any], sigma: float, levels: NDArray[Any] | None = None
) -> dict[str, Any]: ...
def solve_ordering(
    method: Any,
    plane: NDArray[Any],
    out: NDArray[Any],
    sigma: float,
    initial: NDArray[Any] | None,
    misfit: Callable[[NDArray[Any]], tuple[float, NDArray[Any]]] | None,
    seed: int,
    call: Call,
    levels: NDArray[Any] | None = None,
) -> None: ...
def order_patches(
    plane: NDArray[Any],
    out: NDArray[Any],
    patch_size: int,
    window: int,
    tile_size: int,
    temperature: float,
    seed: int,
    call: Call,
) -> None: ...

# impulse.pxi
REGULARIZERS: dict[str, int]
NOISES: dict[str, int]

def solve_impulse(
    method: Any,
    plane: NDArray[Any],
    out: NDArray[Any],
    initial: NDArray[Any] | None,
    mask: NDArray[Any] | None,
    flagged: NDArray[Any] | None,
    call: Call,
    relation: Any = None,
) -> None: ...
def adaptive_median(
    plane: NDArray[Any], out: NDArray[Any], max_window: int, call: Call
) -> None: ...

# multiquadratic.pxi
SOLVERS: dict[str | None, int]
DIRECTIONS: dict[str, int]

def solve_multiquadratic(
    method: Any,
    plane: NDArray[Any],
    out: NDArray[Any],
    sigma: float,
    initial: NDArray[Any] | None,
    weights: NDArray[Any] | None,
    call: Call,
    relation: Any = None,
) -> tuple[list[float], list[float]]: ...
def lower_envelope(
    curvatures: NDArray[Any], centers: NDArray[Any], offsets: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]: ...

# noise.pxi
ITERATE_DETAIL: float

def measure_noise(
    sample: Any, wanted: str, sigma: float | None, call: Call
) -> tuple[dict[str, Any], bool]: ...
def noise_features(
    plane: NDArray[Any], wanted: str, room: int
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]: ...
def measure_photons(plane: NDArray[Any]) -> dict[str, Any]: ...
def white_sigma(plane: NDArray[Any]) -> float: ...
def complete_jpeg(sample: Any, noise: Any) -> dict[str, Any]: ...
def find_sigmas(
    noise: Any,
    values: NDArray[Any],
    out: NDArray[Any],
    corner: tuple[int, int],
    frame: tuple[int, int] | None,
    scales: NDArray[Any],
    shifts: NDArray[Any],
) -> None: ...
def interpolate_table(rows: Any, downs: Any, acrosses: Any) -> list[list[float]]: ...
def remove_white_noise(
    plane: NDArray[Any],
    out: NDArray[Any],
    sigma: float,
    quality: str,
    detail: float,
    levels: NDArray[Any] | None,
    relation: Any,
    call: Call,
) -> None: ...
def find_outliers(
    plane: NDArray[Any], noise: Any, corner: tuple[int, int], frame: tuple[int, int] | None
) -> NDArray[Any]: ...
def remove_noise(
    task: Any,
    noise: Any,
    settings: Any,
    in_depth: Callable[..., NDArray[Any]],
    call: Call,
) -> tuple[bool, float, int]: ...
def check_residual(
    observed: NDArray[Any], estimate: NDArray[Any], sigmas: NDArray[Any] | None, call: Call
) -> float: ...
def keep_flux(observed: NDArray[Any], estimate: NDArray[Any], call: Call) -> None: ...
def remove_floor(means: NDArray[Any], noise: Any) -> None: ...
def find_camera(noise: Any, plane: NDArray[Any]) -> dict[str, float]: ...
def estimate_photons(detector: Any, counts: NDArray[Any], call: Call) -> NDArray[Any]: ...
def keep_photons(detector: Any, counts: NDArray[Any], estimate: NDArray[Any]) -> NDArray[Any]: ...
def photon_misfit(
    detector: Any, counts: NDArray[Any], expected: NDArray[Any]
) -> tuple[float, NDArray[Any]]: ...

# inverse.pxi
def map_lines(
    values: NDArray[Any],
    down: Any,
    across: Any,
    how: str,
    after: NDArray[Any] | None,
    out: NDArray[Any],
    workers: int,
) -> None: ...
def spectrum_shape(height: int, width: int) -> tuple[int, ...]: ...
def transform_columns(
    values: NDArray[Any],
    factors: NDArray[Any] | None,
    spectra: NDArray[Any],
    height: int,
    backward: bool,
    workers: int,
) -> None: ...
def transform_along(
    spectra: NDArray[Any],
    axis: int,
    forward: bool,
    gains: NDArray[Any] | None,
    conjugate: bool,
    backward: bool,
    workers: int,
) -> None: ...
def accumulate(
    out: NDArray[Any],
    keep: float,
    values: NDArray[Any],
    share: float,
    factors: NDArray[Any] | None,
    workers: int,
) -> None: ...
def run_products(
    a: NDArray[Any], b: NDArray[Any], side: int, out: NDArray[Any], workers: int
) -> None: ...

# pieces.pxi
FILL_DISTANCE: float
TILE_SIDE: int
TILE_GRAIN: int
WINDOW_SIDE: int
WHOLE_PIXELS: int

def find_fill_values(plane: NDArray[Any], distance: float) -> NDArray[Any] | None: ...
def fill_gaps(plane: NDArray[Any], gaps: NDArray[Any], *, by_median: bool) -> None: ...
def count_tiles(shape: tuple[int, ...], side: int, halo: int) -> tuple[int, int, int]: ...
def tile_cuts(length: int, count: int) -> tuple[int, ...]: ...
def denoise_halo(noise: Any, sigma: float | None, quality: str) -> int: ...
def list_windows(
    frame: tuple[int, int], side: int, corner: tuple[int, int], shape: tuple[int, ...]
) -> list[tuple[range, range, bool]]: ...
def score_window(pixels: NDArray[Any]) -> tuple[float, float]: ...
def choose_windows(candidates: list[Any], side: int) -> list[Any]: ...

# components.pxi
WIENER_CHANNELS: int

def strongest_components(
    cells: NDArray[Any], corners: NDArray[Any], offsets: NDArray[Any], call: Call
) -> NDArray[Any]: ...
def wiener_across(
    noisy: NDArray[Any], pilot: NDArray[Any], sigmas: NDArray[Any], call: Call
) -> NDArray[Any]: ...
