"""Undoing a blur: measure, build the forward model, solve, and check."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from burnish._arrays.values import Array
from burnish._arrays.warning import warn
from burnish._damage.noise import Noise, NoiseKind
from burnish._damage.psf_sampling import for_sites
from burnish._damage.report import Report
from burnish._deblur.error_level import noise_for_deblurring
from burnish._deblur.plans import plan_for
from burnish._deblur.psf.find import MAX_SIZE, find_psf
from burnish._deblur.psf.windows import SIDE
from burnish._deblur.solver import (
    HALO,
    SILENT_CONFIDENCE,
    SOLVER_TILE,
    Solver,
    without_impulses,
    without_outliers,
)
from burnish._deblur.tone_curve import Gamma, ToneCurve, depends_on_image, tone_curve_for
from burnish._inverse.linear import Boundary, Convolution
from burnish._run.job import SLAB, Done, Job, Outcome, Quality
from burnish._run.run import Task
from burnish._run.sample import WINDOW, Sample
from burnish._run.sites import on_sites
from burnish._run.tiles import Beyond


@dataclass(frozen=True, eq=False)
class Damage:
    noise: Noise
    psf: Array | None  # As `estimate_psf` gives it, if it was estimated; else as it is used.
    curve: ToneCurve | None = None  # If the values are not light.


@dataclass(frozen=True)
class Deblurring(Job[Damage]):
    """The arguments of `deblur`."""

    psf: Array | None  # (channels or 1, *sides). Without it, one is found.
    boundary: Boundary
    sigma: float | None
    noise: Literal["auto"] | NoiseKind | Noise
    quality: Quality
    strength: float
    gamma: Gamma
    keeps_flux: bool
    checks: bool
    size: int | None  # The greatest side of a PSF that is found.

    @property
    def _is_blind(self) -> bool:
        return self.psf is None

    def measure(self, sample: Sample, known: Sequence[Damage]) -> Damage:
        noise = noise_for_deblurring(sample, self.sigma, self.noise)
        if self.psf is None:
            psf = find_psf(sample, self.size, is_checked=self.checks)
        else:
            psf = self.psf[0] if len(self.psf) == 1 else np.moveaxis(self.psf, 0, -1)
        if known and not self._is_blind:  # One camera has one curve.
            return Damage(noise, psf, known[0].curve)
        kernel = psf if self.psf is None else self.psf.mean(axis=0)
        return Damage(noise, psf, tone_curve_for(self.gamma, sample, kernel, noise))

    def _forward_model(self, task: Task, psf: Array) -> Convolution:
        shape = task.plane.shape[:-1]
        # A tile's edge is not the image's, so what is known about the boundary is in the halo.
        boundary = "unknown" if task.frame else self.boundary
        return Convolution(psf, boundary, shape, (1,) * len(shape), task.budget.workers)

    def _warn_of_misfit(self, confidence: float) -> None:
        done = "was sharpened only a little" if confidence else "is left as it was"
        if self._is_blind:
            warn(
                f"no single blur explains the image, so it {done}; pass a psf, crop to one blur, "
                "or pass check=False"
            )
        else:
            warn(
                f"psf does not fit the image, which {done}; check its size and direction, "
                "leave it out to have one found, or pass check=False"
            )

    def undo(self, task: Task, description: Damage) -> Done:
        psf, noise, curve = self.psf, description.noise, description.curve
        if psf is None:
            if description.psf is None or description.psf.size == 1:
                task.out[...] = task.plane
                return Done(is_averaged=False)
            psf = description.psf.reshape(*[1] * (task.plane.ndim - 2), *description.psf.shape)
        if noise.mosaic and task.plane.shape[-1] == 1:
            solve = partial(self._solve, for_sites(psf), replace(noise, mosaic=False))
            return on_sites(solve, task)
        if curve is None:
            return self._solve(psf, noise, task)
        cleared = without_impulses(task, noise)
        light = replace(
            cleared, plane=curve.light(cleared.plane), out=np.empty(task.out.shape, np.float32)
        )
        done = self._solve(psf, curve.noise_of_light(noise, task.plane), light)
        task.out[...] = task.plane
        if done.is_averaged:
            np.copyto(task.out, curve.encoded(light.out), where=light.out != light.plane)
        return done

    def _solve(self, psf: Array, noise: Noise, task: Task) -> Done:
        operator = self._forward_model(task, psf)
        cleared, noise = without_outliers(task, noise, is_measured=self.sigma is None)
        is_level_given = self.sigma is not None and not self._is_blind
        plan = plan_for(self.quality, operator)
        solver = Solver(operator, noise, plan, is_level_given, self.keeps_flux, self.strength)
        if self.checks:
            solution, confidence = solver.checked_solution(cleared, is_found=self._is_blind)
        else:
            solution, confidence = solver.solution(cleared), 1.0
        if confidence < SILENT_CONFIDENCE:
            self._warn_of_misfit(confidence)
        if not confidence:
            task.out[...] = task.plane
            return Done(is_averaged=False)
        return Done(is_averaged=True, residual=solver.finish(solution, confidence, task))

    def _text(self, outcome: Outcome[Damage]) -> str:
        noise, psf = outcome.description.noise, outcome.description.psf
        where = " in linear light" * (outcome.description.curve is not None)
        if self._is_blind and psf is not None and psf.size == 1:
            return "found no blur that it is sure of, and left it as it was"
        if not outcome.done.is_averaged:
            return "left it as it was, since the PSF does not explain it"
        if not self._is_blind or psf is None:
            return f"undid the blur{where}, with {noise}"
        size = " x ".join(map(str, psf.shape[::-1]))
        return f"found and undid a blur of {size} pixels{where}, with {noise}"

    def report(self, outcomes: Sequence[Outcome[Damage]]) -> Report:
        steps = (
            Report.Step(
                "deblur",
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
        return 1, self.size or MAX_SIZE, self.size or MAX_SIZE

    @property
    def overshoots(self) -> bool:
        return True

    @property
    def is_local(self) -> bool:
        is_told = self.sigma is not None or isinstance(self.noise, Noise)
        return is_told and not self._is_blind and not depends_on_image(self.gamma)

    @property
    def window(self) -> int:
        return SIDE if self._is_blind else WINDOW

    @property
    def tile(self) -> int:
        return SOLVER_TILE

    @property
    def slab(self) -> int:
        return SLAB // 2

    @property
    def halo(self) -> int:
        return HALO + 2 * max(self._sides[-2:])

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
