"""Checking where results are to go, before any work."""

import os
from pathlib import Path

import numpy as np

from burnish._files import formats
from burnish._files.picture import Document, Picture
from burnish._files.writing import check_writable, write_document


def check_target(path: Path, document: Document, *, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise ValueError(f"{path} exists; pass overwrite=True to overwrite it")
    check_writable(path, document, "pass dtype='uint8'")


def check_apart(source: Path, target: Path) -> None:
    """Writing one store would destroy another that lies within it, or around it."""
    inside = source.resolve() in target.resolve().parents
    around = (
        formats.named_by(target) is formats.ZARR and target.resolve() in source.resolve().parents
    )
    if formats.is_store(source) and (inside or around):
        raise ValueError(f"one of {source} and {target} lies within the other; pass another target")


def check_extra_name(option: str, path: Path, others: list[Path]) -> None:
    """Of a file that an option asks for beside the result."""
    if path.resolve() in (other.resolve() for other in others):
        raise ValueError(
            f"`{option}` is {path}, which is also an input or a result; pass another name"
        )
    formats.format_of(path)


def check_extra_target(option: str, path: Path, *, overwrite: bool) -> None:
    shape = (1, 1) if option == "save_psf" else (1, 1, 3)
    check_target(path, Document([Picture.of(np.zeros(shape, np.uint8))]), overwrite=overwrite)


def write_extra(path: Path, picture: Picture, *, overwrite: bool) -> None:
    check_target(path, Document([picture]), overwrite=overwrite)
    write_document(path, Document([picture]), overwrite=overwrite)
