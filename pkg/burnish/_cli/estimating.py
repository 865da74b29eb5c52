"""burnish estimate."""

import json
import math
from argparse import Namespace
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from burnish import Noise, estimate_noise
from burnish._cli.batch import check_extra, files_in, for_each
from burnish._cli.drawing import chart
from burnish._cli.mistakes import UsageError
from burnish._documents.depth import bands_are_planes, depth_after_bands, depth_of
from burnish._documents.options import limit_of
from burnish._documents.targets import write_extra
from burnish._files.picture import Picture, Stream
from burnish._files.reading import read_document
from burnish._files.values import gaps_in

_FRAMES = 16  # Of a video, from its start.


def _noises(picture: Picture, options: Namespace) -> list[Noise]:
    """One, or one for each column of a table."""
    depth = depth_of(picture, options.depth, takes_series=True)
    if isinstance(picture.pixels, Stream):
        picture = replace(picture, pixels=np.stack(list(islice(picture.frames(), _FRAMES))))
    values: Any = picture.colors
    if picture.chunked:
        for fill in {picture.nodata, options.nodata} - {None}:
            values = np.where(values == fill, np.float32("nan"), values)
    else:
        gaps = gaps_in(values, picture.nodata) | gaps_in(values, options.nodata)
        gaps |= False if picture.hidden is None else picture.hidden
        gaps |= picture.alpha and picture.pixels[..., -1:] == 0
        values = np.ma.MaskedArray(values, gaps) if gaps.any() else values
    if picture.signal:
        return [estimate_noise(column, nan_policy="omit") for column in values[0].T]
    if bands_are_planes(picture, depth):
        values, depth = np.moveaxis(values, -1, 0), depth_after_bands(picture, depth)
        return [estimate_noise(values, channel_axis=None, depth_axis=depth, nan_policy="omit")]
    return [estimate_noise(values, channel_axis=-1, depth_axis=depth, nan_policy="omit")]


def _as_json(path: Path, noise: Noise) -> str:
    fields = {"file": str(path), **asdict(noise), "description": str(noise)}
    if noise.clipping:  # JSON has no infinity.
        fields["clipping"] = [end if math.isfinite(end) else None for end in noise.clipping]
    return json.dumps(fields)


def estimate(options: Namespace) -> int:
    files = files_in(options.inputs, quiet=False)
    if options.plot and len(files) > 1:
        raise UsageError("--plot draws one chart; pass a single input")
    if options.plot:
        check_extra("plot", options.plot, files, overwrite=options.force)

    def work(path: Path) -> None:
        pictures = read_document(path, limit_of(options.max_pixels)).pictures
        picture = next((x for x in pictures if not x.companion), pictures[0])
        noises = _noises(picture, options)
        for number, noise in enumerate(noises, 1):
            name = f"{path}, signal {number}" if len(noises) > 1 else path
            print(_as_json(path, noise) if options.json else f"{name}: {noise}", flush=True)
        if options.plot:
            write_extra(options.plot, chart(noises[0], picture), overwrite=options.force)

    return for_each(files, work, quiet=False)
