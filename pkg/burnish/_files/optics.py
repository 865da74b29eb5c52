"""What a microscope's file says of its optics. Lengths are in micrometres."""

import math
import re
from dataclasses import dataclass
from xml.etree import ElementTree

_MICROMETRES = {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6, "Å": 1e-4, "pm": 1e-6}
_MICROMETRES |= dict.fromkeys(("µm", "μm", "um", "micron", "microns", "\\u00B5m"), 1.0)
_IMMERSIONS = {"Oil": 1.515, "Water": 1.333, "WaterDipping": 1.333, "Air": 1.0, "Glycerol": 1.47}


@dataclass(frozen=True)
class Optics:
    voxel_size: tuple[float | None, ...] = (None, None, None)  # Along z, y and x.
    numerical_aperture: float | None = None
    immersion_index: float | None = None
    emissions: tuple[float | None, ...] = ()  # The wavelength of each channel.
    excitations: tuple[float | None, ...] = ()


def positive(value: object, unit: float | None = 1.0) -> float | None:
    """None for all that is no length."""
    try:
        number = float(str(value)) * (unit or 0)
    except ValueError:
        return None
    return number if 0 < number < math.inf else None


def _length(element: ElementTree.Element, name: str, usual_unit: str) -> float | None:
    return positive(element.get(name), _MICROMETRES.get(element.get(f"{name}Unit", usual_unit)))


def of_ome(text: bytes, number: int) -> Optics:
    """For the image of this number. Damaged metadata says nothing."""
    try:
        root = ElementTree.fromstring(text) if b"<!ENTITY" not in text else None
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    images = [] if root is None else root.findall("{*}Image")[number:]
    if root is None or not images or (pixels := images[0].find("{*}Pixels")) is None:
        return Optics()
    settings = images[0].find("{*}ObjectiveSettings")
    used = {} if settings is None else settings.attrib
    objectives = root.findall("{*}Instrument/{*}Objective")
    objectives = [x for x in objectives if x.get("ID") == used.get("ID")] or objectives
    objective = objectives[0].attrib if len(objectives) == 1 else {}
    channels = pixels.findall("{*}Channel")
    return Optics(
        tuple(_length(pixels, f"PhysicalSize{axis}", "µm") for axis in "ZYX"),
        positive(objective.get("LensNA")),
        positive(used.get("RefractiveIndex"))
        or _IMMERSIONS.get(used.get("Medium", ""))
        or _IMMERSIONS.get(objective.get("Immersion", "")),
        tuple(_length(x, "EmissionWavelength", "nm") for x in channels),
        tuple(_length(x, "ExcitationWavelength", "nm") for x in channels),
    )


def of_imagej(text: bytes, resolutions: tuple[float, float]) -> Optics:
    """`resolutions` are the pixels in a unit, down and across."""
    entries = dict(re.findall(r"(?m)^(\w+)=(.*)$", text.decode("utf-8", "replace")))
    unit = _MICROMETRES.get(entries.get("unit", ""))
    sides = (positive(1 / x, unit) if x else None for x in resolutions)
    along = _MICROMETRES.get(entries.get("zunit", ""), unit)
    return Optics((positive(entries.get("spacing"), along), *sides))
