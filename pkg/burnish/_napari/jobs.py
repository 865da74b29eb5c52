"""Carrying out a request on a whole layer. Nothing here touches the GUI."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import burnish
from burnish._arrays.lazy import is_lazy
from burnish._arrays.values import Array
from burnish._napari import finding
from burnish._napari.finding import Finding
from burnish._napari.request import Request, Source
from burnish._run.budget import Progress

Point = tuple[int, ...]  # The index in view along each axis of a layer, before its last two.

_LARGEST_LOOK = 1024  # The side of what is read of a lazy plane only to be drawn.
_REMOVED_SPAN = 4  # In standard deviations, on either side of mid gray.


@dataclass(frozen=True, eq=False)
class Outcome:
    levels: list[Any]
    finding: Finding | None = None
    limits: tuple[float, float] | None = None  # Of the contrast, if the source's do not serve.


def _middle(plane: Any, side: int = _LARGEST_LOOK) -> Array:
    if not is_lazy(plane):
        return np.asarray(plane)
    top, left = (max(n - side, 0) // 2 for n in plane.shape[:2])
    return np.asarray(plane[top : top + side, left : left + side])


def noise_at(request: Request, point: Point) -> tuple[burnish.Noise, Finding]:
    """The noise of the plane in view, or of its volume."""
    whole, depth = request.source.levels[0], request.depth_axis
    plane = request.colors(whole[point])
    axes: Any = {"channel_axis": -1 if request.source.is_rgb else None, "nan_policy": "omit"}
    if kind := request.arguments.get("noise"):
        # Only a restoration measures a kind that it is told, and at no strength it does no more.
        middle = _middle(plane, 2 * _LARGEST_LOOK)
        _, report = burnish.denoise(middle, noise=kind, strength=0, return_report=True, **axes)
        noise: Any = report.noise
    elif depth is None:
        noise = burnish.estimate_noise(plane, **axes)
    else:
        volume = whole[(*point[:depth], slice(None), *point[depth + 1 :])]
        noise = burnish.estimate_noise(request.colors(volume), depth_axis=0, **axes)
    return noise, finding.of_noise(noise, _middle(plane))


def _with_psf_read(request: Request) -> Request:
    if (psf := request.arguments.get("psf")) is None:
        return request
    if len(psf.shape) > 2 and request.depth_axis is None:
        raise ValueError(
            f"the PSF has {len(psf.shape)} dimensions; choose a Depth, or a PSF of one plane"
        )
    weights = np.asarray(psf.levels[0])
    weights = weights[..., :3] if psf.has_alpha else weights
    return request.but(psf=Source((weights,), psf.code, psf.is_rgb))


def _with_mask_read(request: Request) -> Request:
    """The mask is copied, so that painting may go on meanwhile."""
    source, mask = request.source, request.arguments.get("mask")
    if mask is None:
        samples = source.levels[0]
        if samples.dtype.kind != "f" or (not source.is_lazy and np.isfinite(samples).all()):
            raise ValueError("there is nothing to fill; press New mask, and paint what is missing")
        return request
    if mask.shape not in (source.shape, source.shape[-2:]):
        raise ValueError(
            f"the mask has shape {mask.shape}, but the layer has {source.shape}; "
            "press New mask for one that fits"
        )
    painted = mask.levels[0] != 0
    if not mask.is_lazy and not painted.any():
        raise ValueError("the mask is empty; paint what is missing")
    return request.but(mask=Source((painted,), mask.code))


def _goes_by_level(request: Request) -> bool:
    """If not, an overview of a lazy pyramid costs as much as the whole of its finest level."""
    return request.source.is_lazy and request.job in ("denoise", "destripe")


def _pyramid(source: Source, finest: Any) -> list[Any]:
    """Views of `finest`, each as much smaller as a level of the source is."""
    steps = (
        [max(round(n / m), 1) for n, m in zip(source.shape, level.shape, strict=False)]
        for level in source.levels[1:]
    )
    return [finest, *(finest[tuple(np.s_[::n] for n in each)] for each in steps)]


def _with_overview(source: Source, levels: list[Any], progress: Progress) -> list[Any]:
    """napari would compute the coarsest level of a flat pyramid on the GUI thread."""
    if len(levels) == 1 or len(source.shape) > 2 or not source.is_lazy:
        return levels

    def after_task(key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
        left = sum(len(state[part]) for part in ("ready", "waiting", "running"))
        if progress:
            progress(len(state["finished"]) / (len(state["finished"]) + left))

    return [*levels[:-1], levels[-1].compute(callbacks=[(None, None, None, after_task, None)])]


def _step_at(request: Request, report: burnish.Report, point: Point) -> Any:
    """There is one for each plane, or each volume, in order."""
    axes = [axis for axis in range(len(point)) if axis != request.depth_axis]
    shape = [request.source.shape[axis] for axis in axes]
    return report.steps[
        int(np.ravel_multi_index([point[axis] for axis in axes], shape)) if axes else 0
    ]


def _finding(request: Request, report: burnish.Report, point: Point) -> Finding:
    """A lazy result has found nothing as yet, so its plane in view is measured here."""
    source = request.source
    if request.job == "inpaint":
        mask = request.arguments.get("mask")
        if mask is None or mask.is_lazy:
            return Finding("Filled what was missing.")
        return Finding(f"Filled the {np.count_nonzero(mask.levels[0]):,} pixels of the mask.")
    if request.job == "destripe":
        if source.is_lazy:
            return Finding("Stripes are looked for as each plane is drawn.")
        same = all(step.text == "found no stripes" for step in report.steps)
        return Finding("Found no stripes." if same else "Found stripes, and removed them.")
    plane = request.colors(source.levels[0][point])
    if report.noise is not None:
        step = _step_at(request, report, point)
        noise, psf = step.noise, step.psf
    else:
        noise, psf = noise_at(request, point)[0], None
    if request.job != "deblur":
        return finding.of_noise(noise, _middle(plane))
    if (given := request.arguments.get("psf")) is not None:
        psf = given.levels[0]
    elif psf is None:
        channel_axis = -1 if source.is_rgb else None
        psf = burnish.estimate_psf(plane, channel_axis=channel_axis, nan_policy="omit")
    is_deep = given is not None and len(given.shape) > 2
    return finding.of_blur(psf, noise, _middle(plane), is_given=bool(given), is_deep=is_deep)


def restore(request: Request, point: Point, progress: Progress) -> Outcome:
    request = _with_mask_read(request) if request.job == "inpaint" else _with_psf_read(request)
    result, report = request.call_with_report(request.source.levels[0], progress)
    if _goes_by_level(request):
        levels = [result, *(request.call(level, None) for level in request.source.levels[1:])]
    else:
        levels = _pyramid(request.source, result)
    levels = _with_overview(request.source, levels, progress)
    return Outcome(levels, _finding(request, report, point))


def difference(source: Source, before: Any, after: Any) -> Any:
    colors = np.s_[..., :3] if source.has_alpha else ...
    dtype = np.result_type(before.dtype, np.float32)
    with np.errstate(invalid="ignore"):
        return before[colors].astype(dtype) - after[colors]


def limits_of(removed: Array) -> tuple[float, float]:
    """Of what changed, since a hole is a small part of its picture."""
    reach = _REMOVED_SPAN * float(np.sqrt(np.mean(finding.some_of(removed[removed != 0]) ** 2)))
    return -(reach or 1.0), reach or 1.0


def removed(request: Request, outcome: Outcome, point: Point, progress: Progress) -> Outcome:
    """The source less the result."""
    source = request.source
    if _goes_by_level(request):
        pairs = zip(source.levels, outcome.levels, strict=True)
        levels = [difference(source, before, after) for before, after in pairs]
    else:
        levels = _pyramid(source, difference(source, source.levels[0], outcome.levels[0]))
    limits = limits_of(_middle(levels[0][point]))
    return Outcome(_with_overview(source, levels, progress), None, limits)
