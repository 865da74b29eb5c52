"""Undoing a blur or a reduction: measure, build the forward model, solve, and check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from burnish._arrays.values import Array, Pair
from burnish._arrays.warning import warn
from burnish._damage.noise import Noise, NoiseKind
from burnish._damage.report import Report
from burnish._deblur.error_level import noise_beneath_impulses, noise_for_deblurring
from burnish._deblur.plans import plan_for
from burnish._deblur.psf.find import MAX_SIZE, find_psf
from burnish._deblur.psf.windows import SIDE
from burnish._deblur.solver import Solver, without_floor, without_impulses
from burnish._inverse.linear import Boundary, Convolution, Linear, bicubic_reduction
from burnish._run.job import SLAB, TILE, Done, Job, Outcome, Quality
from burnish._run.run import Task
from burnish._run.sample import WINDOW, Sample
from burnish._run.tiles import Beyond, Tiling

_SILENT_CONFIDENCE = 0.8  # Holding back by less is not worth a warning.
_HALO = 48  # Beyond twice the PSF, in pixels of the result.
_TILE = 3 * TILE // 4  # A pixel takes about twice the memory that denoising it does.
_MOST_SAMPLES = 5_000_000  # In the result of one solve.


@dataclass(frozen=True, eq=False)
class Damage:
    noise: Noise
    psf: Array | None  # As `estimate_psf` gives it, if it was estimated; else as it is used.


@dataclass(frozen=True)
class Inversion(Job[Damage]):
    """The arguments of `deblur`, or with `factors` those of `upscale`."""

    psf: Array | None  # (channels or 1, *sides). Without it a blur is found, a reduction bicubic.
    boundary: Boundary
    factors: Pair | None
    sigma: float | None
    noise: Literal["auto"] | NoiseKind | Noise
    quality: Quality
    keeps_flux: bool = False

    @property
    def _is_blind(self) -> bool:
        return self.psf is None and self.factors is None

    def measure(self, sample: Sample, known: Sequence[Damage]) -> Damage:
        noise = noise_for_deblurring(sample, self.sigma, self.noise)
        if self._is_blind:
            return Damage(noise, find_psf(sample))
        if self.psf is None:
            return Damage(noise, None)
        return Damage(noise, self.psf[0] if len(self.psf) == 1 else np.moveaxis(self.psf, 0, -1))

    def _forward_model(self, task: Task, damage: Damage) -> Linear:
        shape, psf, workers = task.plane.shape[:-1], self.psf, task.budget.workers
        if psf is None:
            if damage.psf is None:
                return bicubic_reduction(shape, self.factors or (1, 1), workers)
            psf = damage.psf.reshape(*[1] * (len(shape) - 1), *damage.psf.shape)
        # A tile's edge is not the image's, so what is known about the boundary is in the halo.
        boundary = "unknown" if task.frame else self.boundary
        return Convolution(psf, boundary, shape, self.factors or (1,) * len(shape), workers)

    def _warn_of_misfit(self, confidence: float) -> None:
        done = "was sharpened only a little" if confidence else "is left as it was"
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

    def undo(self, task: Task, description: Damage) -> Done:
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
        return Done(is_averaged=True)

    def _undo_whole(self, task: Task, description: Damage) -> Done:
        if self._is_blind and description.psf is not None and description.psf.size == 1:
            task.out[...] = task.plane
            return Done(is_averaged=False)
        operator = self._forward_model(task, description)
        cleared = without_floor(without_impulses(task, description.noise), description.noise)
        noise = description.noise
        if self.sigma is None:
            noise = noise_beneath_impulses(noise, cleared)
        is_level_given = self.sigma is not None and not self._is_blind
        plan = plan_for(self.quality, operator)
        solver = Solver(operator, noise, plan, is_level_given, self.keeps_flux)
        solution, confidence = solver.checked_solution(cleared)
        if confidence < _SILENT_CONFIDENCE:
            self._warn_of_misfit(confidence)
        if not confidence:
            task.out[...] = task.plane
            return Done(is_averaged=False)
        return Done(is_averaged=True, residual=solver.finish(solution, confidence, task))

    def _text(self, outcome: Outcome[Damage]) -> str:
        noise, psf = outcome.description.noise, outcome.description.psf
        if self.factors is not None:
            return f"enlarged {self.factor} times, with {noise}"
        if self._is_blind and psf is not None and psf.size == 1:
            return "found no blur that it is sure of, and left it as it was"
        if not outcome.done.is_averaged:
            return "left it as it was, since the PSF does not explain it"
        if not self._is_blind or psf is None:
            return f"undid the blur, with {noise}"
        size = " x ".join(map(str, psf.shape[::-1]))
        return f"found and undid a blur of {size} pixels, with {noise}"

    def report(self, outcomes: Sequence[Outcome[Damage]]) -> Report:
        job = "deblur" if self.factors is None else "upscale"
        steps = (
            Report.Step(
                job,
                one.index,
                self._text(one),
                one.description.noise,
                one.description.psf,
                one.done.residual,
            )
            for one in outcomes
        )
        return Report(tuple(steps))

    @property
    def _sides(self) -> tuple[int, ...]:
        if self.psf is not None:
            return self.psf.shape[1:]
        return (1, MAX_SIZE, MAX_SIZE) if self._is_blind else (1, 1)

    @property
    def factor(self) -> int:
        return max(self.factors or [1])

    @property
    def overshoots(self) -> bool:
        return True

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
