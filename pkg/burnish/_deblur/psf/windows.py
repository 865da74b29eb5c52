"""The gray windows of a sample that say most about its blur, at any scale."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burnish._arrays.values import Array
from burnish._measure.white import white_sigma
from burnish._run.sample import Sample

SIDE = 256
LEAST_SIDE = 32
_MOST_SATURATED = 0.05  # More of one value is paper or a backdrop, and no highlight.
_FLANKS, _FADE = 7, 3.0
_NIGHT = 0.35  # The median of a dark picture, as a share of its range.
_MOST_FLANKS = 0.3  # With more, it is noise that was clipped.
_MOST_MISSING = 0.6
_SLOW_TERMS, _LEAST_DETAIL = 6, 0.003
_SKEW_OF_SPOTS = 2.0
_LEAST_VARIETY = 0.003
_USUAL_UNEVENNESS = 1.3  # Of a photograph: the energy where its edges are, over the mean.
_LEAST_MERIT = 0.25  # Of the best piece. Plainer ones add only noise.


@dataclass(frozen=True, eq=False)
class Windows:
    pixels: Array  # (count, height, width), in units of their standard deviation.
    known: Array  # False where a pixel is only a guess.
    noise: float
    lit: Array | None = None  # The pixels with their lamps left in, if it is a night scene.

    @classmethod
    def of(cls, sample: Sample) -> "Windows | None":
        """None if the sample is too small or too plain to show a blur."""
        if min(sample.windows.shape[1:3]) < LEAST_SIDE:
            return None
        windows = sample.windows[_inside_frame(gray_of(sample.windows))]
        gray = gray_of(windows)
        is_used = np.isnan(gray).mean(axis=(1, 2)) <= _MOST_MISSING
        gray, clipped = gray[is_used], _around_clipped(windows)[is_used]
        if not len(gray) or min(gray.shape[1:]) < LEAST_SIDE:
            return None
        low, high = np.nanquantile(gray[:, ::2, ::2], (0.002, 0.998))
        if low == high:
            return None
        # A fill value must not set the scale for the rest.
        with np.errstate(over="ignore"):
            gray = np.clip((gray - low) / (high - low), -9, 9).astype(np.float32)
        known = np.abs(gray) < 9
        pixels, lit = _all_filled(gray, known), None
        if clipped.any() and np.median(pixels[:, ::2, ::2]) < _NIGHT:
            known &= ~clipped
            pixels, lit = _faded(_all_filled(gray, known), clipped), pixels
        else:  # By day, what is white may be paint, and its sharp edges are evidence.
            known &= ~(clipped & (gray == gray.max(where=known, initial=0)))
        known &= ~_mend_specks(pixels)
        if (spread := float(pixels.std())) == 0:
            return None
        pixels = (pixels - pixels.mean()) / np.float32(spread)
        return cls(pixels, known, white_sigma(np.concatenate(list(pixels))[..., None]), lit)

    @property
    def side(self) -> int:
        return int(min(self.pixels.shape[1:]))

    @cached_property
    def energy(self) -> float:
        """The mean squared gradient, which a wide plain ground round the subject does not lower."""
        squares = np.diff(self.pixels[:, :, 1:], axis=1) ** 2 + np.diff(self.pixels[:, 1:]) ** 2
        count, height, width = (squares.shape[0], *(n // 3 for n in squares.shape[1:]))
        ninths = squares[:, : 3 * height, : 3 * width].reshape(count, 3, height, 3, width)
        means = ninths.mean(axis=(2, 4), dtype=np.float64) + 1e-8
        return float(max(means.mean(), np.average(means, weights=means) / _USUAL_UNEVENNESS))

    @property
    def is_plain(self) -> bool:
        """Whether the picture varies along one direction at most, as a ramp or stripes do, or only
        slowly, as a vignette does."""
        if _share_of_detail(self.pixels) < _LEAST_DETAIL:
            return True
        weakest, strongest = np.sum([_edge_strengths(window) for window in self.pixels], axis=0)
        return bool(weakest <= _LEAST_VARIETY * strongest)

    @property
    def is_spotted(self) -> bool:
        """Whether it is a dark ground with a few bright things on it."""
        centered = self.pixels - self.pixels.mean()
        return bool(np.mean(centered**3) > _SKEW_OF_SPOTS * centered.std() ** 3)

    def reduced(self, scale: float) -> "Windows":
        from scipy import fft

        if scale == 1:
            return self
        sides = [round(side * scale) for side in self.pixels.shape[1:]]
        down, across = (np.exp(-0.7 * (np.arange(n, dtype=np.float32) / n) ** 2) for n in sides)
        cosines = fft.dctn(self.pixels, axes=(1, 2), norm="ortho")[:, : sides[0], : sides[1]]
        pixels = fft.idctn(cosines * (scale * np.outer(down, across)), axes=(1, 2), norm="ortho")
        missing = (~self.known).astype(np.float32)
        for axis, side in enumerate(sides, 1):
            starts = np.arange(side) * missing.shape[axis] // side
            missing = np.add.reduceat(missing, starts, axis)
        return Windows(pixels, missing * scale**2 < 0.5, self.noise * scale)

    def best(self, pixels: int, side: int = SIDE) -> "Windows":
        """About this many pixels, in the pieces that have strong edges in every direction."""
        count, height, width = self.pixels.shape
        if count == 1 and height * width <= min(pixels, 2 * side**2):
            return self
        shape = min(height, side), min(width, side)
        tops, lefts = (
            np.linspace(0, n - size, math.ceil(2 * (n - size) / size) + 1).astype(int)
            for n, size in zip((height, width), shape, strict=True)
        )
        boxes = [
            np.s_[n, y : y + shape[0], x : x + shape[1]]
            for n in range(count)
            for y in tops
            for x in lefts
        ]
        chosen: list[tuple[int, slice, slice]] = []
        free = np.ones(self.pixels.shape, bool)
        merits = np.array([_merit(self.pixels[box], self.known[box]) for box in boxes])
        for number in np.argsort(-merits, kind="stable"):
            box = boxes[number]
            if chosen and merits[number] < _LEAST_MERIT * merits.max():
                break
            if free[box].mean() > 0.55:
                chosen.append(box)
                free[box] = False
            if (len(chosen) + 0.5) * shape[0] * shape[1] > pixels:
                break
        values, known = (np.stack([a[box] for box in chosen]) for a in (self.pixels, self.known))
        return Windows(values, known, self.noise)


def _share_of_detail(pixels: Array) -> float:
    """The variance that no low polynomial explains, once the noise has been smoothed."""
    from scipy import ndimage

    smooth = ndimage.uniform_filter(pixels, (1, 5, 5))[:, 2:-2:2, 2:-2:2].astype(np.float64)
    slow = smooth
    for side in smooth.shape[1:]:
        terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, side), _SLOW_TERMS - 1)
        basis = np.linalg.qr(terms)[0]
        slow = np.einsum("nkx,yk->nxy", np.einsum("nyx,yk->nkx", slow, basis), basis)
    return float(np.var(smooth - slow) / (smooth.var(axis=(1, 2)).mean() + 1e-30))


def _edge_strengths(pixels: Array) -> tuple[float, float]:
    """In the weakest direction and in the strongest."""
    coarse = pixels[:-1:2, :-1:2] + pixels[1::2, 1::2]
    down, across = (coarse[2:, 1:-1] - coarse[:-2, 1:-1], coarse[1:-1, 2:] - coarse[1:-1, :-2])
    a, b, c = (float(np.mean(product)) for product in (down**2, across**2, down * across))
    return a + b - math.hypot(a - b, 2 * c), a + b + math.hypot(a - b, 2 * c)


def _merit(pixels: Array, known: Array) -> float:
    """Less for gaps and highlights."""
    return _edge_strengths(pixels)[0] * float(known.mean()) ** 8


def gray_of(windows: Array) -> Array:
    """The mean of the channels that vary, scaled so that differences cannot overflow."""
    gray, channels = np.zeros(windows.shape[:3]), windows.shape[3]
    for channel in np.moveaxis(windows, 3, 0):
        values = np.divide(channel, 4 * channels, dtype=np.float64)
        finite = np.isfinite(values)
        if values.min(where=finite, initial=np.inf) < values.max(where=finite, initial=-np.inf):
            gray += np.where(finite, values, np.nan)
    return gray


def _inside_frame(gray: Array) -> tuple[slice, ...]:
    """Without plain margins, whose hard edge was added after the blur."""
    box = [slice(None)] * 3
    for axis, other in ((1, 2), (2, 1)):
        part = gray[tuple(box)]
        varies = (np.fmax.reduce(part, other) > np.fmin.reduce(part, other)).any(axis=0)
        if (lines := np.flatnonzero(varies)).size:
            box[axis] = slice(lines[0], lines[-1] + 1)
    return tuple(box)


def _around_clipped(windows: Array) -> Array:
    """Clipping makes a lamp's trail look sharp, and so do the steep flanks that it leaves."""
    from scipy import ndimage

    clipped = np.zeros(windows.shape[:3], bool)
    for channel in np.moveaxis(windows, 3, 0):
        top = channel == np.fmax.reduce(channel, None)
        if 8 < np.count_nonzero(top) < _MOST_SATURATED * top.size:
            clipped |= top
    around = np.asarray(ndimage.maximum_filter(clipped, (1, _FLANKS, _FLANKS)))
    return around if around.mean() < _MOST_FLANKS else clipped


def _faded(pixels: Array, holes: Array) -> Array:
    """Smooth the rims of the holes, so that they add no detail to the spectrum."""
    from scipy import ndimage

    nearness = ndimage.gaussian_filter(holes.astype(np.float32), (0, _FADE, _FADE))
    smooth = ndimage.gaussian_filter(pixels, (0, _FADE, _FADE))
    return np.asarray(pixels + np.minimum(3 * nearness, 1) * (smooth - pixels))


def _all_filled(gray: Array, known: Array) -> Array:
    return np.stack([_filled(window) for window in np.where(known, gray, np.nan)])


def _filled(window: Array) -> Array:
    """Guess each NaN from its nearest neighbors."""
    from scipy import ndimage

    missing = np.isnan(window)
    if missing.all() or not missing.any():
        return np.nan_to_num(window)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    window = window[tuple(nearest)]
    for _ in range(8):
        window = np.where(missing, ndimage.uniform_filter(window, 3), window)
    return np.asarray(window)


def _mend_specks(pixels: Array) -> Array:
    """Replace hot and dead pixels, which would pass for sharp detail, and say where they were."""
    height, width = pixels.shape[1:]
    padded = np.pad(pixels, ((0, 0), (1, 1), (1, 1)), "reflect")
    around = [padded[:, y : y + height, x : x + width] for y in range(3) for x in range(3)]
    del around[4]
    # The second lowest and highest neighbors, since specks may touch.
    lowest, highest = np.minimum(*around[:2]), np.maximum(*around[:2])
    low, high = highest, lowest
    for neighbor in around[2:]:
        low, high = np.clip(neighbor, lowest, low), np.clip(neighbor, high, highest)
        lowest, highest = np.minimum(lowest, neighbor), np.maximum(highest, neighbor)
    spread = high - low
    specks = np.maximum(pixels - high, low - pixels) > 2 * spread + 5 * np.median(spread[:, ::4])
    pixels[specks] = (low + high)[specks] / 2
    return np.asarray(specks)
