"""Which axis of a picture `depth` means."""

from burnish._arrays.series import DepthAxes
from burnish._documents.notation import Z_AND_TIME
from burnish._files.picture import Picture
from burnish._kernels.native import MAX_CHANNELS

# What else a letter may stand for, in a file that has no axis of that name.
_ALIASES = {"Z": "IQ", "T": "IQ", "C": "SEIQ", "S": "CEIQ", "E": "SCIQ"}


def _long_axes(picture: Picture) -> dict[int, str]:
    named = enumerate(picture.axes + "YXS")
    return {axis: name for axis, name in named if picture.pixels.shape[axis] > 1}


def depth_of(picture: Picture, wanted: str | int | None, *, takes_series: bool) -> DepthAxes:
    """The axis of `picture.pixels`, or z and time. One of length 1 is no depth, and no mistake."""
    if wanted == Z_AND_TIME and not takes_series:
        raise ValueError("only denoise takes two axes as `depth`; pass z or t")
    names = picture.depth if wanted is None else wanted
    if names != Z_AND_TIME:
        return _axis_named(picture, names, is_default=wanted is None)
    z, time = (_axis_named(picture, name, is_default=wanted is None) for name in Z_AND_TIME)
    if not takes_series or time in (None, z):
        return z
    return time if z is None else (z, time)


def _axis_named(picture: Picture, name: str | int, *, is_default: bool) -> int | None:
    axes = _long_axes(picture)
    if name in ("", "none") or (is_default and name not in axes.values()):
        return None
    if isinstance(name, int):
        count = len(picture.pixels.shape) - (picture.pixels.shape[-1] == 1)
        if -count <= name < count and count > 2:
            return name % count if name % count in axes else None
    elif name in picture.axes and name not in axes.values():
        return None
    else:
        for letters in name, *_ALIASES.get(name, ""):
            found = [axis for axis, letter in axes.items() if letter == letters]
            if len(found) == 1 and len(axes) > 2:
                return found[0]
    has = ", ".join(
        f"{axis} or {letter} ({picture.pixels.shape[axis]})" for axis, letter in axes.items()
    )
    raise ValueError(f"`depth` is {name}, but its axes are {has}")


def bands_are_planes(picture: Picture, depth: DepthAxes) -> bool:
    """Whether the samples go to the library as a leading axis, and not as colors."""
    shape = picture.pixels.shape
    return depth == len(shape) - 1 or bool(shape[-1] - picture.alpha > MAX_CHANNELS)


def depth_after_bands(picture: Picture, depth: DepthAxes) -> DepthAxes:
    """Where the depth is, once the samples have moved to the front."""
    if isinstance(depth, tuple):
        return depth[0] + 1, depth[1] + 1
    return None if depth is None else (depth + 1) % len(picture.pixels.shape)


def likely_depth(picture: Picture) -> int | None:
    """The axis that a 3-D PSF's depth must mean."""
    leading = {a: x for a, x in _long_axes(picture).items() if a < len(picture.axes)}
    found = [a for a, x in leading.items() if x == "Z"] or [
        a for a, x in leading.items() if x in "IQ"
    ]
    return found[0] if len(found) == 1 else None


def hint(picture: Picture) -> str | None:
    letter = next((x for x in "ZT" if x in _long_axes(picture).values()), None)
    if letter is None or picture.depth:
        return None
    return f"it has a {letter} axis; depth={letter.lower()!r} uses what neighboring planes share"
