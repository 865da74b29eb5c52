"""Undoing a reduction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from burnish._arrays import checks
from burnish._arrays.boxes import highest_within, lowest_within
from burnish._arrays.enlarging import Factors, enlarged, repeated_along
from burnish._arrays.units import channels_first
from burnish._arrays.values import Array, Pair, store
from burnish._damage.noise import Noise, NoiseKind
from burnish._damage.report import Report
from burnish._deblur.error_level import as_error
from burnish._deblur.plans import plan_for
from burnish._deblur.solver import HALO, SOLVER_TILE, Solver, without_outliers
from burnish._denoise.removal import Settings, remove_noise
from burnish._inverse.linear import Convolution, Linear, Separable, bicubic_reduction, cubic_matrix
from burnish._inverse.operators import MAX_FACTOR
from burnish._measure.estimate import measure_noise
from burnish._run.job import Done, Job, Outcome, Quality
from burnish._run.run import Task
from burnish._run.sample import Sample
from burnish._run.tiles import Tiling

_MOST_SAMPLES = 5_000_000  # In the result of one solve.
_DENOISING_SHARE = 0.1  # Of the progress bar.
# Of a JPEG's sigma: the error that is left once its blocks are gone. Fitted on Berkeley crops.
_LEFT_OF_JPEG = 0.55
_PALETTE, _IN_PALETTE = 64, 0.99  # So many colors make up this share of a drawing.
_FLAT = 0.5  # And this share of its pixels equal their neighbor.


def checked_factor(name: str, value: Any, *, has_psf: bool) -> float:
    """An int, if it is whole."""
    factor = checks.real(name, value, low=1, high=MAX_FACTOR)
    if factor.is_integer():
        return int(factor)
    if has_psf:
        raise ValueError(f"{name} is {factor:g}; with a PSF, pass a whole number")
    return factor


@dataclass(frozen=True, eq=False)
class Loss:
    noise: Noise
    is_jpeg: bool  # Then `noise` is as `denoise` takes it.
    is_drawing: bool


def _is_drawing(sample: Sample) -> bool:
    """Whether it has a few flat colors, as pixel art, charts and masks do."""
    pixels = sample.mosaic
    if min(pixels.shape[:2]) < 2 or (pixels[:, 1:] == pixels[:, :-1]).all(axis=-1).mean() < _FLAT:
        return False
    colors = pixels.reshape(-1, pixels.shape[-1])
    _, counts = np.unique(colors[:: len(colors) // 2**15 + 1], axis=0, return_counts=True)
    return bool(np.sort(counts)[-_PALETTE:].sum() >= _IN_PALETTE * counts.sum())


def _remove_halos(task: Task, factors: Factors) -> None:
    """Keep each new pixel within the range of the old ones around it."""
    plane, out = channels_first(task.plane), channels_first(task.out)
    for within, limit in (lowest_within, np.maximum), (highest_within, np.minimum):
        bound = within(plane.astype(out.dtype), [1, 1])
        for axis, (factor, start) in enumerate(zip(factors, task.corner, strict=True), 1):
            bound = repeated_along(bound, factor, axis, start)
        limit(out, bound, out=out)


@dataclass(frozen=True)
class Enlargement(Job[Loss]):
    """The arguments of `upscale`."""

    psf: Array | None  # (channels or 1, *sides). Without it, the reduction was bicubic.
    factors: Factors
    sigma: float | None
    noise: Literal["auto"] | NoiseKind | Noise
    quality: Quality
    strength: float

    @property
    def _whole_factors(self) -> Pair:
        """A fraction is reached by enlarging further, and reducing again."""
        return math.ceil(self.factors[0]), math.ceil(self.factors[1])

    def measure(self, sample: Sample, known: Sequence[Loss]) -> Loss:
        noise = measure_noise(sample, self.sigma, self.noise, warns=False)
        is_jpeg = noise.kind == "jpeg" or noise.quantization is not None
        if not is_jpeg:
            noise = as_error(noise, sample, self.sigma, self.noise)
        return Loss(noise, is_jpeg, self.psf is None and not is_jpeg and _is_drawing(sample))

    def undo(self, task: Task, description: Loss) -> Done:
        noise = description.noise
        if description.is_jpeg:
            plane = np.empty(task.plane.shape, task.out.dtype)
            given = task.plane.astype(plane.dtype, copy=False)
            first = replace(
                task, plane=given, out=plane, budget=task.budget.part(0, _DENOISING_SHARE)
            )
            remove_noise(first, noise, Settings(self.quality, self.strength, False, False, 1))
            task = replace(task, plane=plane, budget=task.budget.part(_DENOISING_SHARE, 1))
            noise = Noise("gaussian", _LEFT_OF_JPEG * noise.sigma)
        pieces = self._pieces(task.plane.shape)
        if self.factors == self._whole_factors:
            self._in_pieces(task, noise, pieces)
        else:
            shape = np.multiply(task.plane.shape, (*self._whole_factors, 1))
            larger = replace(task, out=np.empty(shape, task.out.dtype))
            self._in_pieces(larger, noise, pieces)
            self._reduce(larger.out, task)
        if description.is_drawing:
            _remove_halos(task, self.factors)
        return Done(is_averaged=True)

    def _reduce(self, larger: Array, task: Task) -> None:
        maps = []
        for axis, (factor, whole) in enumerate(zip(self.factors, self._whole_factors, strict=True)):
            start = task.corner[axis]
            shift = (enlarged(start, factor) / factor - start) * whole
            maps.append(
                cubic_matrix(larger.shape[axis], task.out.shape[axis], shift, whole / factor)
            )
        store(Separable(maps).forward(channels_first(larger)), channels_first(task.out))

    def _pieces(self, shape: tuple[int, ...]) -> Tiling:
        """Tiles have a least size, which a large factor makes far too large."""
        *sides, channels = shape
        if math.prod((*shape, *self._whole_factors)) <= _MOST_SAMPLES:
            return Tiling.whole(shape)
        area = _MOST_SAMPLES / (2 * channels * math.prod(self._whole_factors))
        most = max(math.sqrt(area), area / min(sides), 4 * self.halo)
        counts = (math.ceil(n / most) for n in sides)
        cuts = (tuple(i * n // k for i in range(k + 1)) for n, k in zip(sides, counts, strict=True))
        return Tiling(tuple(cuts), (self.halo, self.halo), "none")

    def _in_pieces(self, task: Task, noise: Noise, pieces: Tiling) -> None:
        if len(pieces) == 1:
            self._solve(task, noise)
            return
        factors = self._whole_factors
        for number, tile in enumerate(pieces):
            plane, (rows, columns) = pieces.take(task.plane, tile), pieces.reach(tile)
            piece = replace(
                task,
                plane=plane,
                out=np.empty(np.multiply(plane.shape, (*factors, 1)), task.out.dtype),
                budget=task.budget.step(number, len(pieces)),
                missing=None if task.missing is None else pieces.take(task.missing, tile),
                corner=(task.corner[0] + rows.start, task.corner[1] + columns.start),
                frame=task.frame or (task.plane.shape[0], task.plane.shape[1]),
            )
            self._solve(piece, noise)
            task.out[pieces.box(tile, factors)] = piece.out[pieces.inside(tile, factors)]

    def _forward_model(self, task: Task) -> Linear:
        shape, workers = task.plane.shape[:-1], task.budget.workers
        if self.psf is None:
            return bicubic_reduction(shape, self._whole_factors, workers)
        return Convolution(self.psf, "unknown", shape, self._whole_factors, workers)

    def _solve(self, task: Task, noise: Noise) -> None:
        operator = self._forward_model(task)
        cleared, noise = without_outliers(task, noise, is_measured=self.sigma is None)
        plan = plan_for(self.quality, operator)
        solver = Solver(operator, noise, plan, self.sigma is not None, False, self.strength)
        if operator.enlarges:
            solver.finish(solver.solution(cleared), 1.0, task)
        else:
            solver.finish(*solver.checked_solution(cleared), task)

    def report(self, outcomes: Sequence[Outcome[Loss]]) -> Report:
        psf = self.psf
        if psf is not None:
            psf = psf[0] if len(psf) == 1 else np.moveaxis(psf, 0, -1)
        steps = []
        for outcome in outcomes:
            noise = outcome.description.noise
            text = f"enlarged {self.factor:g} times, with {noise}"
            steps.append(Report.Step("upscale", outcome.index, text, noise, psf))
        return Report(tuple(steps))

    @property
    def factor(self) -> float:
        return max(self.factors)

    @property
    def overshoots(self) -> bool:
        return True

    @property
    def is_local(self) -> bool:
        return self.sigma is not None or isinstance(self.noise, Noise)

    @property
    def tile(self) -> int:
        return max(SOLVER_TILE // max(self._whole_factors), 256)

    @property
    def halo(self) -> int:
        reach = 1 if self.psf is None else max(self.psf.shape[-2:])
        return math.ceil((HALO + 2 * reach) / max(self._whole_factors))
