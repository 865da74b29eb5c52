"""Undoing a blur or a reduction: measure, solve, and check the result against the image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from burnish._arrays.stand_ins import bridged
from burnish._arrays.units import Units
from burnish._arrays.values import Array, Pair, varying_channels
from burnish._arrays.warning import warn
from burnish._damage.noise import IMPULSE_KINDS, SPARSE, Noise, NoiseKind
from burnish._deblur.check import find_unblurred, trust
from burnish._deblur.data_error import as_data_error
from burnish._deblur.observation import observe
from burnish._deblur.plans import plan_for
from burnish._deblur.psf.find import MAX_SIZE, find_psf
from burnish._deblur.psf.windows import SIDE
from burnish._inverse.data_term import Observation
from burnish._inverse.linear import Boundary, Convolution, Linear, bicubic_reduction
from burnish._inverse.splitting import split
from burnish._measure.estimate import measure_noise
from burnish._measure.outliers import find_outliers
from burnish._run.budget import Budget
from burnish._run.job import SLAB, TILE, Quality, Restoration
from burnish._run.run import Task
from burnish._run.sample import WINDOW, Sample
from burnish._run.tiles import Beyond, Tiling
from burnish.methods.impulse import TwoPhase
from burnish.methods.ordering._refinement import refine_observed

_MOST_RETRIES = 2
_MOST_UNBLURRED = 0.6  # Past this share of the image, it is the PSF that is wrong.
_SILENT_TRUST = 0.8  # Holding back by less is not worth a warning.
_HALO = 48  # Beyond twice the PSF, in pixels of the result.
_TILE = 3 * TILE // 4  # A pixel takes about twice the memory that denoising it does.
_MOST_SAMPLES = 5_000_000  # In the result of one solve.


@dataclass(frozen=True, eq=False)
class Damage:
    noise: Noise
    psf: Array | None  # As `estimate_psf` gives it, if it was estimated; else as it is used.


@dataclass(frozen=True, eq=False)
class _Solution:
    seen: Observation
    units: Units
    scene: Array
    floor: Array
    kept: Array | np.bool_  # Where the image never came through the blur, and stays as it is.


@dataclass(frozen=True)
class Inversion(Restoration[Damage]):
    """The arguments of `deblur`, or with `factors` those of `upscale`."""

    psf: Array | None  # (channels or 1, *sides). Without it a blur is found, a reduction bicubic.
    boundary: Boundary
    factors: Pair | None
    sigma: float | None
    noise: Literal["auto"] | NoiseKind | Noise
    quality: Quality

    @property
    def _is_blind(self) -> bool:
        return self.psf is None and self.factors is None

    def measure(self, sample: Sample, known: Sequence[Damage]) -> Damage:
        noise = measure_noise(sample, self.sigma, self.noise)
        if self.sigma is None:
            noise = as_data_error(noise, sample, self.noise)
        if self._is_blind:
            return Damage(noise, find_psf(sample))
        if self.psf is None:
            return Damage(noise, None)
        return Damage(noise, self.psf[0] if len(self.psf) == 1 else np.moveaxis(self.psf, 0, -1))

    def _operator(self, task: Task, damage: Damage) -> Linear:
        shape, psf, workers = task.plane.shape[:-1], self.psf, task.budget.workers
        if psf is None:
            if damage.psf is None:
                return bicubic_reduction(shape, self.factors or (1, 1), workers)
            psf = damage.psf.reshape(*[1] * (len(shape) - 1), *damage.psf.shape)
        # A tile's edge is not the image's, so what is known about the boundary is in the halo.
        boundary = "unknown" if task.frame else self.boundary
        return Convolution(psf, boundary, shape, self.factors or (1,) * len(shape), workers)

    def _split(self, task: Task, operator: Linear, noise: Noise, budget: Budget) -> _Solution:
        doubts = self.sigma is None or self._is_blind
        seen, units, fill = observe(task, operator, noise, doubts_model=doubts)
        plan = plan_for(self.quality, operator)
        scene, floor = split(seen, plan.denoisers, plan.schedule, budget)
        return _Solution(seen, units, scene, floor, np.False_ if fill is None else fill)

    def _checked(
        self, task: Task, operator: Linear, noise: Noise, budget: Budget
    ) -> tuple[_Solution, float]:
        """Solve, and again without the places that the blur cannot explain. Say how far to go."""
        solution = self._split(task, operator, noise, budget.part(0, 0.9))
        if operator.enlarges or not any(operator.spread):
            return solution, 1.0
        sharp = np.zeros((1, *task.plane.shape[:-1]), bool)
        for attempt in range(_MOST_RETRIES):
            if (more := find_unblurred(solution.seen, solution.scene)) is None:
                break
            if (sharp := sharp | more).mean() > _MOST_UNBLURRED:
                return solution, 0.0
            rest = _without(task, np.broadcast_to(sharp[0, ..., None], task.plane.shape))
            share = budget.part(0.9, 1).step(attempt, _MOST_RETRIES)
            again = self._split(rest, operator, noise, share)
            solution = replace(again, kept=again.kept | solution.kept | sharp)
        believed = trust(solution.seen, solution.scene, is_suspect=bool(sharp.any()))
        if believed and sharp.any():
            warn(
                "parts of the image are sharper than the PSF allows, and are left as they were; "
                "if they are not a caption, a border or something in focus, try a smaller PSF"
            )
        return solution, believed

    def _warn_of_misfit(self, believed: float) -> None:
        done = "was sharpened only a little" if believed else "is left as it was"
        if self._is_blind:
            warn(
                f"no single blur explains the image, so it {done}; pass a psf, or crop to one blur"
            )
        else:
            warn(
                f"psf does not fit the image, which {done}; check its size and direction, "
                "or leave it out to have one found"
            )

    def _pieces(self, shape: tuple[int, ...]) -> Tiling:
        """Tiles have a least size, which a large factor makes far too large."""
        *sides, channels = shape
        if self.factors is None or math.prod((*shape, *self.factors)) <= _MOST_SAMPLES:
            return Tiling.whole(shape)
        area = _MOST_SAMPLES / (2 * channels * math.prod(self.factors))
        most = max(math.sqrt(area), area / min(sides), 4 * self.halo)
        counts = (math.ceil(n / most) for n in sides)
        cuts = (tuple(i * n // k for i in range(k + 1)) for n, k in zip(sides, counts, strict=True))
        return Tiling(tuple(cuts), (self.halo, self.halo), "none")

    def undo(self, task: Task, description: Damage) -> bool:
        pieces, factors = self._pieces(task.plane.shape), self.factors
        if len(pieces) == 1 or factors is None:
            return self._undo_whole(task, description)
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
            self._undo_whole(piece, description)
            task.out[pieces.box(tile, factors)] = piece.out[pieces.inside(tile, factors)]
        return True

    def _undo_whole(self, task: Task, description: Damage) -> bool:
        if self._is_blind and description.psf is not None and description.psf.size == 1:
            task.out[...] = task.plane
            return False
        operator, noise = self._operator(task, description), description.noise
        ordering = plan_for(self.quality, operator).ordering
        start, rest = (task.budget.part(*x) for x in ((0, 0.3 if ordering else 1), (0.3, 1)))
        cleared = _without_impulses(task, noise)
        if noise.kind in IMPULSE_KINDS and not noise.sigma and self.sigma is None:
            # Noise that is too faint to remove is strong enough to be amplified.
            noise = measure_noise(Sample.of(cleared.plane, cleared.missing), None, "gaussian")
        solution, believed = self._checked(cleared, operator, noise, start)
        if believed < _SILENT_TRUST:
            self._warn_of_misfit(believed)
        if not believed:
            task.out[...] = task.plane
            return False
        scene, units, given = solution.scene, solution.units, np.moveaxis(task.plane, -1, 0)
        if ordering:
            scene = refine_observed(ordering, solution.seen, scene, units, rest)[0]
        picture = operator.crop(np.maximum(scene, solution.floor, out=scene))
        if believed < 1:
            picture += np.float32(1 - believed) * (units.to_work(given) - picture)
        units.store(picture, task.out)

        kept = np.broadcast_to(solution.kept, given.shape).copy()
        kept[list(set(range(len(kept))) - set(varying_channels(task.plane)))] = True
        if kept.any():
            target = np.moveaxis(task.out, -1, 0)
            np.copyto(target, operator.repeated(given), where=operator.repeated(kept))
        return True

    @property
    def _sides(self) -> tuple[int, ...]:
        if self.psf is not None:
            return self.psf.shape[1:]
        return (1, MAX_SIZE, MAX_SIZE) if self._is_blind else (1, 1)

    @property
    def factor(self) -> int:
        return max(self.factors or [1])

    @property
    def is_local(self) -> bool:
        return not self._is_blind and (self.sigma is not None or isinstance(self.noise, Noise))

    @property
    def window(self) -> int:
        return SIDE if self._is_blind else WINDOW

    @property
    def tile(self) -> int:
        return max(_TILE // self.factor, 256)

    @property
    def slab(self) -> int:
        return SLAB // 2

    @property
    def halo(self) -> int:
        return math.ceil((_HALO + 2 * max(self._sides[-2:])) / self.factor)

    @property
    def volume_halo(self) -> int:
        return 16 + max(self._sides[-2:])

    @property
    def depth_halo(self) -> int:
        return 6 + self._sides[0]

    @property
    def beyond(self) -> Beyond:
        if self.boundary == "wrap":
            return "periodic"
        psf = self.psf
        if self.boundary != "reflect" or psf is None:
            return "none"
        axes = range(1, psf.ndim)
        mirrored = all(psf.shape[i] % 2 and np.allclose(psf, np.flip(psf, i)) for i in axes)
        return "reflect" if mirrored else "none"


def _without_impulses(task: Task, noise: Noise) -> Task:
    """The same task, with the samples that impulses hit counted as missing."""
    if noise.kind in IMPULSE_KINDS and not 0 < noise.density < SPARSE:
        method = TwoPhase(noise="random-impulse") if noise.kind == "random-impulse" else TwoPhase()
        workers = task.budget.workers or None
        found = np.asarray(method.solve(task.plane, channel_axis=-1, workers=workers).mask)
    elif noise.outliers or noise.density:
        found = find_outliers(task.plane, noise, task.corner, task.frame)
    else:
        return task
    return _without(task, found)


def _without(task: Task, found: Array) -> Task:
    missing = found if task.missing is None else found | task.missing
    return replace(task, plane=bridged(task.plane, missing), missing=missing)
