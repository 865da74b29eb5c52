"""The tour of an image's patches, on its own."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burnish._arrays import checks
from burnish._arrays.stack import ChannelAxis
from burnish._kernels import native
from burnish._run.budget import Progress
from burnish._run.run import Run


def check_sizes(patch_size: Any, window: Any, tile_size: Any) -> None:
    if checks.integer("patch_size", patch_size, low=3, high=15) % 2 == 0:
        raise ValueError(f"patch_size is {patch_size}; pass an odd number")
    if checks.integer("window", window) % 2 == 0:
        raise ValueError(f"window is {window}; pass an odd number")
    if checks.integer("tile_size", tile_size, low=16, high=512) % 16:
        raise ValueError(f"tile_size is {tile_size}; pass a multiple of 16")


def order_patches(
    image: ArrayLike,
    *,
    patch_size: int = 7,
    window: int = 121,
    tile_size: int = 128,
    temperature: float = math.inf,
    rng: Any = 0,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
    progress: Progress = None,
) -> NDArray[np.intp]:
    """Order an image's pixels so that neighbours in the order have similar surroundings.

    From a random start, each step goes to one of the two nearest unvisited patches in the
    window, or in the whole tile once the window has none. Tiles are toured one after another.

    Parameters
    ----------
    image : array_like
        Mirrored at its borders. Colors are ordered by their mean.
    patch_size : int
        Odd, from 3 to 15.
    window : int
        The side of the search window, which is odd.
    tile_size : int
        The limit on a tile's side: a multiple of 16, at most 512. Time grows with it.
    temperature : float
        The paper's delta, in the image's units squared. A patch's odds are
        ``exp(-distance**2 / temperature)``, so the default is a fair coin.
    rng : int, Generator or None
        Anything that `numpy.random.default_rng` takes.
    channel_axis, workers, progress
        As for `burnish.denoise`.

    Returns
    -------
    ndarray
        A permutation of ``range(height * width)``; for a stack, one along the last axis for
        each plane.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> stripes = np.tile([0.0, 0, 9, 9], (32, 8))
    >>> path = stripes.ravel()[burnish.order_patches(stripes)]
    >>> bool(np.count_nonzero(np.diff(path)) < 100)
    True
    """
    check_sizes(patch_size, window, tile_size)
    if not (isinstance(temperature, float) and temperature == math.inf):
        checks.real("temperature", temperature, positive=True)
    seed = checks.seed(rng)
    run = Run(image, channel_axis, workers, progress)
    stack = run.stack
    *leading, height, width, channels = stack.planes.shape
    orders = np.empty((*leading, height * width), np.intp)
    for number, index in enumerate(stack.indices()):
        call = run.budget.step(number, len(stack)).call()
        # The kernel's luminance is the mean times the root of the number of channels.
        sizes = patch_size, window, tile_size, temperature * channels
        native.order_patches(stack.plane(index), orders[index].view(np.uintp), *sizes, seed, call)
    return orders
