"""The description of an image's noise."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias, TypeVar, get_args

import numpy as np

from burnish._arrays import checks

NoiseKind: TypeAlias = Literal[
    "gaussian",
    "correlated",
    "poisson",
    "salt-and-pepper",
    "random-impulse",
    "speckle",
    "jpeg",
    "rician",
]
NOISE_KINDS = get_args(NoiseKind)
IMPULSE_KINDS = ("salt-and-pepper", "random-impulse")
SPARSE = 0.01  # Below this density, impulses are outliers, and are found one at a time.
Table: TypeAlias = tuple[tuple[float, ...], ...]
OWN_LEVELS = ("poisson", "correlated", "speckle", "jpeg")
_LARGEST = float(np.finfo(float).max)
K = TypeVar("K", bound=str)


@dataclass(frozen=True)
class Noise:
    """The noise in an image, as `estimate_noise` finds it and `denoise` takes it.

    Every level is in the image's units. `kind` names the main part; the fields from `clipping` on
    are further parts, which combine with any kind and with each other.

    Attributes
    ----------
    kind : {"gaussian", "correlated", "poisson", "salt-and-pepper", "random-impulse"}
        Or "speckle", "jpeg" or "rician". "gaussian" is white. "correlated" is what a camera's
        processing leaves. "rician" is that of a magnitude, as in MRI, and lifts the dark parts.
    sigma : float
        The standard deviation, as a root mean square over the image. For impulses it is that of
        the Gaussian noise beneath them, and 0 leaves the other pixels untouched. For "poisson",
        for "speckle" and beside `curves` it is only a summary. For "jpeg" it is the level at which
        blocks and ringing are removed, and by default follows from the tables. For "rician" it
        is that of the real and of the imaginary part.
    channel_sigmas : tuple of float, optional
        One for each channel, if they differ. They take the place of `sigma`.
    density : float
        For impulses, the share of the samples that they hit.
    gain, offset, read_noise : float
        For "poisson": a pixel is ``gain * photons + offset``, plus Gaussian noise of standard
        deviation `read_noise`. The defaults describe plain counts.
    spectrum : tuple of tuple of float, optional
        For "correlated": a row for luminance and one for each color difference. Each entry is the
        sigma of white noise that has the same power in one of a row's equal bands, which cover 0
        to 0.5 cycles a pixel. By default it is measured.
    clipping : (float, float), optional
        The values at which the noise was cut off; either may be infinite. `denoise` undoes the
        shift of tones that this causes.
    curves : tuple, optional
        For each channel, or one for all: rising ``(value, sigma)`` pairs. The variance runs in a
        line between them, stays level below the first, and goes on rising past the last. They
        take the place of every other level.
    correlation : tuple, optional
        For luminance and each color difference, or one for all: a table whose rows and columns
        cover 0 to 0.5 cycles a pixel, down and across. It holds the noise's strength at each
        frequency as a multiple of its level, and takes the place of `spectrum`. A measured one
        is scaled to the strength at which denoising does best.
    level_map : tuple of tuple of float, optional
        Multiples of the level, on an even grid from corner to corner of the frame.
    outliers : float
        The share of hot and dead pixels, and of those that cosmic rays struck. Above 0, those that
        stand clear of the noise are filled.
    mosaic : bool
        The image is a sensor's raw 2 x 2 color mosaic. Its channels are the four sites, by rows.
    looks, amplitude : float, bool
        For "speckle": the intensity's squared mean over its variance, which 0 leaves to be
        measured, and whether the image is the root of that intensity.
    gamma : float
        Above 1, the image is light to the power of ``1 / gamma``, as a camera's tone curve leaves
        it. Noise then darkens the shadows, and `denoise` keeps the mean of the light instead.
    quantization : tuple of tuple of float, optional
        The tables of the JPEG compression that came after the noise, luminance first: 64 steps
        each, by rows, as Pillow gives them. For "jpeg" they are by default found in the pixels.
    block_origin : (int, int), optional
        The row and column at which a JPEG block begins. By default it is found.

    Examples
    --------
    >>> import burnish
    >>> camera = burnish.Noise("poisson", gain=2.2, offset=100, read_noise=3.5)
    >>> print(camera)
    photon noise of gain 2.2, offset 100 and read noise 3.5
    """

    kind: NoiseKind
    sigma: float = 0.0
    _: KW_ONLY
    channel_sigmas: tuple[float, ...] | None = None
    density: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    read_noise: float = 0.0
    spectrum: tuple[tuple[float, ...], ...] | None = None
    clipping: tuple[float, float] | None = None
    curves: tuple[Table, ...] | None = None
    correlation: tuple[Table, ...] | None = None
    level_map: Table | None = None
    outliers: float = 0.0
    mosaic: bool = False
    looks: float = 0.0
    amplitude: bool = False
    gamma: float = 1.0
    quantization: Table | None = None
    block_origin: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, NOISE_KINDS)
        checked: dict[str, Any] = {
            "sigma": checks.real("sigma", self.sigma),
            "density": checks.real("density", self.density, high=1),
            "gain": checks.real("gain", self.gain, positive=True),
            "offset": checks.real("offset", self.offset, low=-math.inf),
            "read_noise": checks.real("read_noise", self.read_noise),
            "outliers": checks.real("outliers", self.outliers, high=1),
            "gamma": checks.real("gamma", self.gamma, low=1, high=4),
            "looks": checks.real("looks", self.looks),
        }
        for name in "mosaic", "amplitude":
            checked[name] = checks.flag(name, getattr(self, name))
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                checked[name] = check(value)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        parts = [_main_part(self), *_further_parts(self)]
        if parts[0] == "no noise":
            return (
                f"outliers on {100 * self.outliers:.2g} % of the pixels"
                if self.outliers
                else parts[0]
            )
        return ", ".join(parts)


def _main_part(noise: Noise) -> str:
    levels = ", ".join(rounded(sigma) for sigma in noise.channel_sigmas or [noise.sigma])
    if noise.kind == "poisson":
        return (
            f"photon noise of gain {rounded(noise.gain)}, offset {rounded(noise.offset)} "
            f"and read noise {rounded(noise.read_noise)}"
        )
    if noise.kind == "speckle":
        looks = f" of {rounded(noise.looks)} look{'s' * (rounded(noise.looks) != '1')}"
        form = "amplitude" if noise.amplitude else "intensity"
        return f"speckle{looks * (noise.looks > 0)} in {form}"
    if noise.kind in IMPULSE_KINDS:
        name = "salt and pepper" if noise.kind == "salt-and-pepper" else "random impulses"
        share = f" on {100 * noise.density:.2g} % of the pixels" if noise.density else ""
        return name + share + (f", over Gaussian noise of sigma {levels}" if noise.sigma else "")
    if noise.kind == "jpeg":
        return "JPEG blocks and ringing" + f" like noise of sigma {levels}" * (noise.sigma > 0)
    if not (noise.sigma or noise.channel_sigmas or noise.spectrum or noise.curves):
        return "no noise"
    name = {"gaussian": "white Gaussian", "rician": "Rician"}.get(noise.kind, "correlated")
    return f"{name} noise of sigma {levels}"


def _further_parts(noise: Noise) -> list[str]:
    parts = []
    if noise.curves and noise.kind != "poisson":
        sigmas = [sigma for curve in noise.curves for _, sigma in curve]
        parts.append(f"from {rounded(min(sigmas))} to {rounded(max(sigmas))} by intensity")
    if noise.correlation:
        tables = [np.array(table) for table in noise.correlation]
        falls = [x.max() / (x.min() or 1) for x in (tables[0].mean(1), tables[0].mean(0))]
        down, across = (bool(fall > max(1.2, max(falls) ** (1 / 3))) for fall in falls)
        shared = ["along columns"] * (down > across) + ["along rows"] * (across > down)
        shared += ["between neighbors"] * (down and across and noise.kind != "correlated")
        shared += ["between channels"] * any(x.mean() < 0.8 * tables[0].mean() for x in tables)
        parts += [f"shared {' and '.join(shared)}"] * bool(shared)
    if noise.level_map:
        low, high = np.min(noise.level_map), np.max(noise.level_map)
        parts.append(f"varying from {low:.2g} to {high:.2g} times that over the frame")
    parts += ["through a tone curve"] * (noise.gamma > 1)
    parts += ["clipped"] * bool(noise.clipping)
    parts += [f"with outliers on {100 * noise.outliers:.2g} % of the pixels"] * (noise.outliers > 0)
    parts += ["compressed as JPEG"] * bool(noise.quantization and noise.kind != "jpeg")
    return parts + ["in a raw color mosaic"] * noise.mosaic


def rounded(value: float) -> str:
    return f"{value:.0f}" if 999 < abs(value) < 1e9 else f"{value:.3g}"


def _levels(name: str, values: Any) -> tuple[float, ...]:
    return tuple(checks.vector(name, values, low=0, high=_LARGEST).tolist())


def _entries(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values) or not (entries := list(values)):
        raise TypeError(f"{name} is {values!r}; pass a sequence that is not empty")
    return entries


def _spectrum(rows: Any) -> Table:
    return tuple(_levels("a row of spectrum", row) for row in _entries("spectrum", rows))


def _table(name: str, rows: Any) -> Table:
    table = tuple(_levels(f"a row of {name}", row) for row in _entries(name, rows))
    if len(set(map(len, table))) > 1:
        raise ValueError(f"{name} has rows of several lengths; pass a rectangular table")
    return table


def _clipping(values: Any) -> tuple[float, ...]:
    ends = tuple(checks.vector("clipping", values).tolist())
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f"clipping is {values}; pass (low, high)")
    return ends


def _curve(points: Any) -> Table:
    curve = tuple(
        tuple(checks.vector("a point of curves", point, low=-_LARGEST, high=_LARGEST).tolist())
        for point in _entries("a row of curves", points)
    )
    if any(len(point) != 2 or point[1] < 0 for point in curve) or any(
        a[0] >= b[0] for a, b in itertools.pairwise(curve)
    ):
        raise ValueError(f"curves holds {curve}; pass (value, sigma) pairs with rising values")
    return curve


def _quantization(tables: Any) -> Table:
    tables = _table("quantization", tables.values() if isinstance(tables, Mapping) else tables)
    if len(tables[0]) != 64 or np.min(tables) <= 0:
        raise ValueError(
            f"quantization has rows of {len(tables[0])} steps, the least {np.min(tables)}; "
            "pass tables of 64 steps above 0"
        )
    return tuple(tables)


def _origin(place: Any) -> tuple[int, ...]:
    if len(entries := _entries("block_origin", place)) != 2:
        raise ValueError(f"block_origin is {place}; pass (row, column)")
    return tuple(checks.integer("block_origin", x, low=0, high=7) for x in entries)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "channel_sigmas": lambda values: _levels("channel_sigmas", values),
    "spectrum": _spectrum,
    "clipping": _clipping,
    "curves": lambda curves: tuple(map(_curve, _entries("curves", curves))),
    "correlation": lambda x: tuple(_table("correlation", t) for t in _entries("correlation", x)),
    "level_map": lambda rows: _table("level_map", rows),
    "quantization": _quantization,
    "block_origin": _origin,
}


def chosen_noise(
    sigma: Any, noise: K | Noise, kinds: Collection[str]
) -> tuple[float | None, K | Noise]:
    """Check the two arguments that describe noise, alone and together."""
    level = checks.sigma(sigma)
    if not isinstance(noise, Noise):
        checks.choice("noise", noise, kinds)
    if level is not None and (isinstance(noise, Noise) or noise in OWN_LEVELS):
        raise ValueError(f"sigma is {level} and noise is {noise!r}; pass only one of them")
    return level, noise
