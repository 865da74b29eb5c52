"""The module names that pickles of public objects hold."""

import sys
from types import ModuleType

# Pickles written by version 0.1.0 name these modules, which are now other names for the package.
_FORMER_MODULES = (
    "_c_library",
    "_inpaint",
    "_noise",
    "_noise.description",
    "_noise.estimate",
    "_operators",
    "_psf",
    "methods._base",
    "methods.edge_potential",
    "methods.tour",
)


def claim_public_names(package: ModuleType) -> None:
    """Pickle public objects as the package's own, so that moving their code breaks no file."""
    public = {name: getattr(package, name) for name in package.__all__}
    for value in public.values():
        value.__module__ = package.__name__
    package.Report.Step.__module__ = package.__name__
    for former in _FORMER_MODULES:
        module = ModuleType(name := f"{package.__name__}.{former}")
        vars(module).update(public)
        sys.modules[name] = module
