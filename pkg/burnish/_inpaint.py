"""The one-call filler of holes."""

import numpy as np
from numpy.typing import ArrayLike

from burnish._arrays import Array, ChannelAxis, Stack
from burnish._chunks import Chunks, is_chunked
from burnish._gaps import mask_for
from burnish._pipeline import Progress
from burnish.methods.impulse import TwoPhase

_HALO = 128  # Spans a hole that is a hundred pixels wide.


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """Fill dead pixels, scratches and holes from their surroundings.

    Edges are continued into a hole; texture is not. The other pixels come back bit for bit.

    Parameters
    ----------
    image : array_like
        The masked values of a `numpy.ma.MaskedArray` count as missing.
    mask : array_like, optional
        True, or non-zero, where a pixel is missing. One plane can serve every channel and every
        image of a stack. By default the NaN and infinite samples are the missing ones.
    channel_axis, workers, progress
        As for `denoise`.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> ramp = np.add.outer(np.arange(32.0), np.arange(32.0))
    >>> ramp[10:14, 20:24] = np.nan
    >>> round(burnish.inpaint(ramp)[12, 22])
    34
    """
    if is_chunked(image):
        return Chunks(image, channel_axis, workers, progress).map_masked(inpaint, mask, _HALO)
    hidden: Array | np.bool_ = np.False_
    if isinstance(image, np.ma.MaskedArray):
        image, hidden = np.ma.getdata(image), np.ma.getmask(image)
    stack = Stack(image, channel_axis)
    missing = ~np.isfinite(stack.array) if mask is None else mask_for(stack, mask)
    return TwoPhase()(
        stack.array,
        mask=missing | hidden,
        channel_axis=channel_axis,
        workers=workers,
        progress=progress,
    )
