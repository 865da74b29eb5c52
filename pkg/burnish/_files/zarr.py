"""Zarr and OME-Zarr, as dask arrays. A result is a copy of the store around the new arrays."""

import json
import math
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from burnish._arrays.enlarging import repeated_along
from burnish._files import ome_zarr, streaming
from burnish._files.picture import Document, Job, Picture, Stream, printable
from burnish._files.problems import FileError, Limit, hushed, library
from burnish._files.tiff.microscopy import ome_corrected
from burnish._files.values import cast, refined, sample_of

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")
_FRESH_CHUNK = 512


@dataclass(frozen=True)
class _Node:
    """A picture's record: where its array lies, and how that is laid out."""

    name: Path
    names: tuple[str, ...]  # Of the axes, if it has any.
    colored: bool  # Its last axis holds the samples.
    levels: tuple[Path, ...] = ()
    group: Path | None = None  # Whose attributes describe the pyramid.

    @property
    def spatial(self) -> tuple[int, int]:
        return (-3, -2) if self.colored else (-2, -1)


def _zarr() -> Any:
    library("dask.array", "zarr", "Zarr")
    return library("zarr", "zarr", "Zarr")


def takes(pixels: Any) -> bool:
    return not isinstance(pixels, Stream)


def _load(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _attributes(folder: Path) -> dict[str, Any]:
    return _load(folder / "zarr.json").get("attributes") or _load(folder / ".zattrs")


def _is_array(folder: Path) -> bool:
    return (folder / ".zarray").is_file() or _load(folder / "zarr.json").get("node_type") == "array"


def _folders(root: Path, name: Path = Path()) -> Iterator[Path]:
    """Those of the groups and arrays, each before what is in it."""
    yield name
    for child in () if _is_array(root / name) else sorted((root / name).iterdir()):
        if child.is_dir() and not (
            child.is_symlink() and child.resolve() in (root / name / "_").resolve().parents
        ):
            yield from _folders(root, name / child.name)


def _axis_names(array: Any) -> tuple[str, ...]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return tuple(map(str, names or ()))


def _nodes(root: Path, arrays: dict[Path, Any], groups: list[Path]) -> Iterator[tuple[_Node, bool]]:
    """Each image, and whether it only goes with another."""
    rest = dict(arrays)
    for group in groups:
        found = ome_zarr.ome(_attributes(root / group))
        for multiscale in found.get("multiscales", []):
            paths = [group / str(dataset["path"]) for dataset in multiscale["datasets"]]
            if absent := [path for path in paths if path not in arrays]:
                raise FileError(f"its level {printable(str(absent[0]))} is missing")
            if paths[0] in rest:
                names = tuple(ome_zarr.axis_names(multiscale, arrays[paths[0]].ndim))
                node = _Node(paths[0], names, False, tuple(paths[1:]), group)
                yield node, "image-label" in found or "labels" in group.parts
            rest = {name: array for name, array in rest.items() if name not in paths}
    said = [str(x.attrs.get(key, "")) for x in arrays.values() for key in ("coordinates", "bounds")]
    said += [str(_attributes(root / group).get("coordinates", "")) for group in groups]
    bounds = {str(x.attrs.get("bounds")) for x in arrays.values()}
    for name, array in rest.items():
        is_image = array.ndim > 1 or (array.ndim == 1 and len(arrays) == 1)
        if is_image and array.dtype.kind in "buif" and array.size and name.name not in bounds:
            names = _axis_names(array)
            colored = array.ndim > 2 and array.shape[-1] <= 4 and names[-1:] != ("x",)
            flags = array.dtype.kind == "b" or "flag_meanings" in array.attrs
            aside = name.name in " ".join(said).split() or (flags and len(arrays) > 1)
            yield _Node(name, names, colored), aside


def _picture(root: Path, node: _Node, array: Any, companion: bool) -> Picture:
    pixels = streaming.source(array, root, node.spatial)
    pixels = pixels if node.colored else pixels[..., None]
    pixels = pixels[None] if array.ndim == 1 else pixels
    nodata = ome_zarr.fill_of(dict(array.attrs))
    if nodata is None and "_ARRAY_DIMENSIONS" in array.attrs:  # xarray's, in format 2.
        nodata = _load(root / node.name / ".zarray").get("fill_value")
        nodata = nodata if isinstance(nodata, int | float) else None
    return Picture(
        pixels,
        ome_zarr.letters(list(node.names or "?" * array.ndim))[: pixels.ndim - 3],
        "rgb" if pixels.shape[-1] == 3 else "gray",
        signal=array.ndim == 1,
        companion=companion,
        nodata=nodata,
        record=node,
    )


def read(path: Path, limit: Limit) -> Document:
    zarr, root = _zarr(), path.resolve()
    folders = list(_folders(root))
    with hushed("zarr"):
        arrays = {
            x: zarr.open_array(str(root / x), mode="r") for x in folders if _is_array(root / x)
        }
    pictures = []
    for node, companion in list(_nodes(root, arrays, [x for x in folders if x not in arrays])):
        array = arrays[node.name]
        files = (Path(top, x) for top, _, names in os.walk(root / node.name) for x in names)
        samples = array.shape[-1] if node.colored else 1
        count = math.prod(array.shape) // samples
        limit.count(
            count, sum(x.stat().st_size for x in files) * (limit.counted + count) // max(count, 1)
        )
        limit.check(math.prod(array.shards or array.chunks) // samples // 16)
        pictures.append(_picture(root, node, array, companion))
    if not pictures:
        raise FileError("it holds no array of real numbers with two or more axes")
    if all(picture.companion for picture in pictures):
        pictures = [replace(picture, companion=False) for picture in pictures]
    used = {name for x in pictures for name in (x.record.name, *x.record.levels)}
    own = ["the attributes and scales"] * any(_attributes(root / x) for x in folders)
    own += ["the pyramid"] * any(x.record.levels for x in pictures)
    own += [f"the array {printable(str(name))}" for name in arrays if name not in used]
    return Document(pictures, (root, folders, arrays), tuple(own))


def _edit(folder: Path, edit: Any, *arguments: Any) -> None:
    """Change a node's attributes."""
    path = folder / "zarr.json" if (folder / "zarr.json").is_file() else folder / ".zattrs"
    whole = _load(path)
    before = json.dumps(whole)
    edit(whole.get("attributes", {}) if path.name == "zarr.json" else whole, *arguments)
    if json.dumps(whole) != before:
        path.write_text(json.dumps(whole, indent=2))


def _retype_codecs(codecs: list[Any], dtype: np.dtype[Any]) -> list[Any]:
    """Filters are set for the old dtype, and go."""
    kept = [
        x
        for x in codecs
        if not re.search("delta|scaleoffset|quantize|bitround|astype|packbits", x["name"])
    ]
    for codec in kept:
        settings = codec.setdefault("configuration", {})
        if codec["name"] == "bytes":
            settings.setdefault("endian", "little")
        if "typesize" in settings:
            settings["typesize"] = dtype.itemsize
        if "codecs" in settings:
            settings["codecs"] = _retype_codecs(settings["codecs"], dtype)
    return kept


def _reopened(
    folder: Path, shape: tuple[int, ...], dtype: np.dtype[Any], old: Any, fill: Any = None
) -> Any:
    """An empty array with the metadata of the old one, but for its shape and dtype."""
    path = folder / "zarr.json" if (folder / "zarr.json").is_file() else folder / ".zarray"
    found = _load(path) | {"shape": list(shape)}
    if dtype.newbyteorder("=") != old.dtype.newbyteorder("="):
        if path.name == "zarr.json":
            found |= {"data_type": dtype.name, "codecs": _retype_codecs(found["codecs"], dtype)}
        else:
            found |= {"dtype": dtype.str, "filters": None}
        if found["fill_value"] is not None:
            fill = sample_of(float(old.fill_value) if fill is None else fill, dtype)
            found["fill_value"] = 0 if fill is None else fill.item() if np.isfinite(fill) else "NaN"
    path.write_text(json.dumps(found, indent=2))
    return _zarr().open_array(str(folder), mode="r+")


def _copy(
    root: Path, draft: Path, folders: list[Path], arrays: dict[Path, Any], new: set[Path]
) -> None:
    for name in folders:
        if name in arrays and name not in new:
            shutil.copytree(root / name, draft / name, copy_function=shutil.copyfile)
            for top, _, _ in os.walk(draft / name):
                os.chmod(top, draft.stat().st_mode)
            continue
        (draft / name).mkdir()
        for path in (root / name).iterdir():
            if path.is_file() and (name not in arrays or path.name in _METADATA):
                shutil.copyfile(path, draft / name / path.name)


def _as_stored(picture: Picture, colored: bool) -> Any:
    pixels = picture.pixels if colored else picture.pixels[..., 0]
    return pixels[0] if picture.signal else pixels


def _write_picture(draft: Path, picture: Picture, arrays: dict[Path, Any], job: Job) -> None:
    node, dtype = picture.record, picture.pixels.dtype
    values = _as_stored(picture, node.colored)
    above = None
    for name in (node.name, *node.levels):
        shape = list(arrays[name].shape)
        for axis in node.spatial[picture.signal :]:
            shape[axis] = picture.change.length(shape[axis])
        _edit(draft / name, ome_zarr.correct_array, picture)
        target = _reopened(draft / name, tuple(shape), dtype, arrays[name], picture.nodata)
        if above is None:
            streaming.store(values, target, draft, job.progress)
        else:
            streaming.store_level(above, target, draft, picture.nodata, labels=picture.companion)
        above = target
    if node.group is not None:
        _edit(draft / node.group, ome_zarr.correct_group, picture, node.spatial)


def _write_fresh(draft: Path, picture: Picture, job: Job) -> None:
    colored = picture.pixels.shape[-1] > 1
    values = _as_stored(picture, colored)
    plane = ["x"] if picture.signal else ["y", "x"]
    names = [x.lower() if x in "TZC" else f"axis_{n}" for n, x in enumerate(picture.axes)]
    names += plane + ["sample"] * colored
    chunks = [1] * len(picture.axes) + [
        min(n, _FRESH_CHUNK ** (3 - len(plane))) for n in values.shape[len(picture.axes) :]
    ]
    stated = picture.nodata is not None and math.isfinite(picture.nodata)
    target = _zarr().create_array(
        str(draft),
        shape=values.shape,
        dtype=values.dtype,
        chunks=tuple(chunks),
        dimension_names=names,
        attributes={"nodata": picture.nodata} if stated else {},
    )
    streaming.store(values, target, draft, job.progress)


def write(draft: Path, document: Document, job: Job) -> None:
    pictures = document.pictures
    with hushed("zarr"):
        if document.record is None:
            _write_fresh(draft, pictures[0], job)
            return
        root, folders, arrays = document.record
        main = next(x for x in pictures if not x.companion)
        change = main.change
        grown = {
            (x.record.name.parent, name)
            for x in pictures
            for name in x.record.names[x.record.spatial[0] :][:2]
        }
        axes = [
            name
            for name, array in arrays.items()
            if change.factor > 1
            and array.ndim == 1
            and len(arrays) > 1
            and (name.parent, *_axis_names(array)) in grown
        ]
        new = {name for x in pictures for name in (x.record.name, *x.record.levels)}
        _copy(root, draft, folders, arrays, new | set(axes))
        for picture in pictures:
            _write_picture(draft, picture, arrays, job)
        for name in axes:
            old = arrays[name]
            if old.dtype.kind in "uif":
                values = refined(old[...], change)
                values = cast(values, old.dtype) if old.dtype.kind == "f" else values
            else:
                values = repeated_along(old[...], change.factor, 0)
            _reopened(draft / name, values.shape, values.dtype, old)[...] = values
        for name in folders:
            _edit(draft / name, ome_zarr.correct_transform, change)
        if (path := draft / "OME" / "METADATA.ome.xml").is_file():
            path.write_bytes(ome_corrected(path.read_bytes(), main, job))
        for name in reversed(folders):
            folder = draft / name
            if (folder / ".zmetadata").is_file() or _load(folder / "zarr.json").get(
                "consolidated_metadata"
            ):
                _zarr().consolidate_metadata(str(folder))
