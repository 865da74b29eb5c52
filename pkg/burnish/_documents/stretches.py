"""A video in stretches of frames that overlap, so that memory does not follow its length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from burnish._arrays.values import Array
from burnish._files.picture import Picture

_SAMPLES, _FRAMES, _OVERLAP = 2**27, (16, 64), 4


@dataclass(frozen=True)
class Stretch:
    frames: Array
    held: slice  # Which of the video's frames these are,
    own: slice  # and which of the video's it is to give.

    def cut(self, array: Array) -> Array:
        """The same frames of an array that has the video's shape."""
        return array[self.held]

    def trimmed(self, result: Array) -> Array:
        return result[self.own.start - self.held.start : self.own.stop - self.held.start]


def stretches(video: Picture, *, overlapping: bool) -> Iterator[Stretch]:
    frames, overlap = video.frames(), _OVERLAP * overlapping
    length = int(np.clip(_SAMPLES // math.prod(video.pixels.shape[1:]), *_FRAMES))
    held: list[Array] = []
    start = first = 0
    while True:
        wanted = first + length + overlap
        held += islice(frames, wanted - start - len(held))
        if (stop := start + len(held)) == first:
            return
        last = first + length if stop == wanted and stop < video.count else stop
        yield Stretch(np.stack(held), slice(start, stop), slice(first, last))
        dropped = max(last - overlap - start, 0)
        held, start, first = held[dropped:], start + dropped, last
