"""Short texts that stand for an axis or a PSF."""

import inspect
from typing import Any

Z_AND_TIME = "ZT"
_AXES = {"time": "T", "frame": "T", "channel": "C", "band": "S", "wavelength": "E", "sample": "S"}


def named_axis(text: str) -> str | int:
    """A capital letter, a number, "none" or `Z_AND_TIME`."""
    name = text.lower()
    if name.removeprefix("-").isdecimal():
        return int(name)
    if name == "none":
        return name
    if name.replace(",", "").replace("time", "t") in ("zt", "tz"):
        return Z_AND_TIME
    letter = _AXES.get(name.removesuffix("s"), name.upper())
    if len(letter) != 1 or not letter.isalpha():
        raise ValueError(f"{text!r} is not z, t, zt, c, band, a number or none")
    return letter


def construct(option: str, text: str, makers: dict[str, Any]) -> Any:
    """Call the maker that `text` names, as in motion:15,30."""
    name, _, rest = text.partition(":")
    if (maker := makers.get(name.lower())) is None:
        raise ValueError(f"{option} is {text}; start it with {' or '.join(makers)}")
    signature = inspect.signature(maker)
    try:
        numbers = [float(word) for word in rest.split(",")]
        signature.bind(*numbers)
    except (TypeError, ValueError):
        named = [x.name for x in signature.parameters.values() if x.kind != x.VAR_POSITIONAL]
        raise ValueError(f"{option} is {text}; write {name}:{','.join(named).upper()}") from None
    return maker(*(int(x) if x.is_integer() else x for x in numbers))
