"""Solving for the scene of one plane, and again without what the blur cannot explain."""

from dataclasses import dataclass, replace

import numpy as np

from burnish._arrays.boxes import box_mean
from burnish._arrays.stand_ins import mirror_filled
from burnish._arrays.units import channels_first, channels_last
from burnish._arrays.values import Array, varying_channels
from burnish._arrays.warning import warn
from burnish._damage.noise import IMPULSE_KINDS, SPARSE, Noise
from burnish._deblur.check import confidence_in, find_unblurred, overshoot
from burnish._deblur.error_level import noise_beneath_impulses, strengthened
from burnish._deblur.observation import Problem, observe
from burnish._deblur.plans import Plan
from burnish._deblur.residual import keep_flux, put_back
from burnish._deblur.spots import gather_spots
from burnish._inverse.linear import Convolution, Linear
from burnish._inverse.splitting import split
from burnish._kernels import native
from burnish._measure.outliers import find_outliers
from burnish._run.budget import Budget
from burnish._run.job import TILE
from burnish._run.run import Task
from burnish.methods.impulse import TwoPhase
from burnish.methods.ordering._refinement import refine_observed

HALO = 48  # Beyond twice the PSF, in pixels of the result.
SOLVER_TILE = 3 * TILE // 4  # A pixel takes about twice the memory that denoising it does.
SILENT_CONFIDENCE = 0.8  # Holding back by less is not worth a warning.
_SOFTENINGS = 3.0, 8.0  # Of the strength.
_SOFTER = 0.8  # Each must leave no more than this of the overshoot.
_SLIGHT, _LONG = 2.0, 8.0  # Spreads, in pixels. A slight blur that overshoots is no blur at all.
_MOST_RETRIES = 2
_MOST_UNBLURRED = 0.6  # Past this share of the image, it is the PSF that is wrong.
_SPLITTING_SHARE = 0.3  # Of the progress bar, if patch ordering follows.


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    scene: Array
    floor: Array
    kept: Array | np.bool_  # Where the image never came through the blur, and stays as it is.


def _without(task: Task, found: Array) -> Task:
    missing = found if task.missing is None else found | task.missing
    return replace(task, plane=mirror_filled(task.plane, missing), missing=missing)


def _without_floor(task: Task, noise: Noise) -> Task:
    """A magnitude's noise lifts it after the blur, so the local mean of that lift is taken off."""
    if noise.kind != "rician":
        return task
    means = channels_last(box_mean(channels_first(task.plane).astype(np.float64), 2))
    plane = task.plane - means
    native.remove_floor(means, noise)
    return replace(task, plane=plane + means)


def without_impulses(task: Task, noise: Noise) -> Task:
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


def without_outliers(task: Task, noise: Noise, *, is_measured: bool) -> tuple[Task, Noise]:
    """Take out all that did not pass through the optics. Also return the noise that is left."""
    cleared = _without_floor(without_impulses(task, noise), noise)
    return cleared, noise_beneath_impulses(noise, cleared) if is_measured else noise


@dataclass(frozen=True)
class Solver:
    operator: Linear
    noise: Noise
    plan: Plan
    is_level_given: bool
    keeps_flux: bool
    strength: float

    def _solution(self, task: Task, budget: Budget, kept: Array | np.bool_) -> Solution:
        problem = observe(task, self.operator, self.noise, is_level_given=self.is_level_given)
        observation = strengthened(problem.observation, self.strength)
        if self.strength > 1:  # The checks allow for what was asked to go, and never for less.
            problem = replace(problem, observation=observation)
        scene, floor = split(observation, self.plan.denoisers, self.plan.schedule, budget)
        return Solution(
            problem, scene, floor, kept if problem.fill is None else kept | problem.fill
        )

    def _splitting_budget(self, task: Task) -> Budget:
        return task.budget.part(0, _SPLITTING_SHARE) if self.plan.ordering else task.budget

    def solution(self, task: Task) -> Solution:
        return self._solution(task, self._splitting_budget(task).part(0, 0.9), np.False_)

    def _softened(self, task: Task, first: Solution, confidence: float) -> tuple[Solution, float]:
        """A PSF that is a little off ripples at the frequencies that it all but stops. Those go as
        the strength rises, while thin lines that were rightly restored overshoot as before."""
        best, observation = first, first.problem.observation
        for softening in _SOFTENINGS:
            softer = replace(self, strength=softening * max(self.strength, 1))
            other = softer._solution(task, task.budget.part(1, 1), first.kept)
            if overshoot(observation, other.scene) > _SOFTER * overshoot(observation, best.scene):
                break
            best, confidence = other, confidence_in(observation, other.scene, is_suspect=True)
            if confidence >= SILENT_CONFIDENCE:
                break
        # A part of a long shake's correction would show the picture twice.
        is_long = max(self.operator.spread) > _LONG
        return best, 1.0 if confidence and is_long else confidence

    def checked_solution(self, task: Task, *, is_found: bool = False) -> tuple[Solution, float]:
        """Also return the share of the change from the image to the scene that is worth making.

        `is_found` says that the PSF is a guess."""
        budget, solution = self._splitting_budget(task), self.solution(task)
        if not any(self.operator.spread):
            return solution, 1.0
        sharp, rest = np.zeros((1, *task.plane.shape[:-1]), bool), task
        for attempt in range(_MOST_RETRIES):
            if (more := find_unblurred(solution.problem.observation, solution.scene)) is None:
                break
            if (sharp := sharp | more).mean() > _MOST_UNBLURRED:
                return solution, 0.0
            rest = _without(task, np.broadcast_to(sharp[0, ..., None], task.plane.shape))
            kept = solution.kept | sharp
            del solution
            solution = self._solution(rest, budget.part(0.9, 1).step(attempt, _MOST_RETRIES), kept)
        is_suspect = bool(sharp.any())
        observation = solution.problem.observation
        confidence = confidence_in(observation, solution.scene, is_suspect=is_suspect or is_found)
        if is_found and confidence < SILENT_CONFIDENCE and max(self.operator.spread) > _SLIGHT:
            solution, confidence = self._softened(rest, solution, confidence)
        if confidence and is_suspect:
            warn(
                "parts of the image are sharper than the PSF allows, and are left as they were; "
                "if they are not a caption, a border or something in focus, try a smaller PSF"
            )
        return solution, confidence

    def finish(self, solution: Solution, confidence: float, task: Task) -> float | None:
        """Refine and check the scene, and store it in `task.out`. Return `Report.residual`."""
        problem, scene, given = solution.problem, solution.scene, channels_first(task.plane)
        if self.plan.ordering:
            budget = task.budget.part(_SPLITTING_SHARE, 1)
            scene, _ = refine_observed(
                self.plan.ordering, problem.observation, scene, problem.units, budget
            )
        scene, residual = np.maximum(scene, solution.floor, out=scene), None
        if isinstance(self.operator, Convolution) and not self.operator.enlarges:
            budget = Budget(task.budget.workers)
            residual = put_back(problem.observation, scene, budget)
            gather_spots(problem.observation, scene, self.operator)
            np.maximum(scene, solution.floor, out=scene)
            if self.keeps_flux:
                keep_flux(problem.observation, scene, budget)
        picture = self.operator.crop(scene)
        if confidence < 1:
            picture += np.float32(1 - confidence) * (problem.units.to_work(given) - picture)
        problem.units.store(picture, task.out)
        if problem.darkness is not None and not self.keeps_flux:
            np.maximum(task.out, problem.darkness, out=task.out)  # Rounding may have gone below.

        kept = np.broadcast_to(solution.kept, given.shape).copy()
        kept[list(set(range(len(kept))) - set(varying_channels(task.plane)))] = True
        if kept.any():
            where = self.operator.repeated(kept)
            np.copyto(channels_first(task.out), self.operator.repeated(given), where=where)
        return residual
