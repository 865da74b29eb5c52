"""Records in bulk. A shard is made from its seed, and is kept in a file until the fit is done."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor

from fitting.records import MOST_BLOCKS, Record, hint_for, record_of
from fitting.simulator.examples import Instrument, example
from fitting.simulator.photographs import Photographs

SHARD_SIZE = 500
# Examples with one number of blocks make a batch, so each is cut to the next of these.
_BLOCK_COUNTS = 4, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160
_BY_BLOCK = (
    "features",
    "places",
    "observed",
    "shared",
    "noise",
    "levels",
    "errors",
    "counted_blocks",
)
_SMALL_TYPES = {
    "features": torch.float16,
    "places": torch.float16,
    "observed": torch.bfloat16,
    "shared": torch.bfloat16,
    "noise": torch.bfloat16,
}

Batch = dict[str, Tensor]  # The fields of a `Record`, for several examples.
Shard = dict[tuple[int, int], Batch]  # By the number of channels and of blocks.


@cache
def photographs(folder: Path) -> Photographs:
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    return Photographs(folder)


def batch_of(records: Sequence[Record], blocks: int) -> Batch:
    batch = {}
    for name, values in zip(Record._fields, zip(*records, strict=True), strict=True):
        if name in _BY_BLOCK:
            values = tuple(each[np.arange(blocks) % len(each)] for each in values)
        batch[name] = torch.from_numpy(np.stack(values)).to(_SMALL_TYPES.get(name, torch.float32))
    return batch


def _simulate(images: Path, seed: int, among: Sequence[Instrument], number: int) -> Shard:
    groups = defaultdict(list)
    for index in range(SHARD_SIZE):
        rng = np.random.default_rng([seed, number, index])
        pair = example(rng, photographs(images), among)
        if record := record_of(pair, hint_for(rng, pair.traits)):
            blocks = max(n for n in _BLOCK_COUNTS if n <= max(len(record.features), 4))
            groups[pair.truth.shape[2], blocks].append(record)
    return {key: batch_of(records, key[1]) for key, records in groups.items()}


def _store(make: Callable[[int], object], folder: Path, number: int) -> Path:
    path = folder / f"{number}.pt"
    if not path.exists():
        torch.save(make(number), unfinished := path.with_suffix(".part"))
        unfinished.rename(path)
    return path


def stored(
    make: Callable[[int], object], folder: Path, numbers: Iterable[int], workers: int
) -> list[Path]:
    """The files that hold `make(number)`. Those that are missing are made."""
    folder.mkdir(parents=True, exist_ok=True)
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        return pool.map(partial(_store, make, folder), numbers, chunksize=1)


def simulated(
    images: Path, seed: int, among: Sequence[Instrument], folder: Path, numbers: range, workers: int
) -> list[Path]:
    return stored(partial(_simulate, images, seed, among), folder, numbers, workers)


def joined(paths: Sequence[Path]) -> Shard:
    parts = defaultdict(list)
    for path in paths:
        for key, batch in torch.load(path, mmap=True).items():
            parts[key].append(batch)
    return {
        key: {name: torch.cat([batch[name] for batch in batches]) for name in Record._fields}
        for key, batches in sorted(parts.items())
    }


def batches(
    shard: Shard, size: int, rng: np.random.Generator, most_blocks: int = MOST_BLOCKS
) -> Iterator[Batch]:
    """Every example once, in random order. Any run of an example's blocks covers it evenly."""
    plan = []
    for key, group in shard.items():
        order = rng.permutation(len(group["whole"]))
        plan += [(key, part) for part in np.array_split(order, max(len(order) // size, 1))]
    for index in rng.permutation(len(plan)):
        key, chosen = plan[index]
        first = rng.integers(max(key[1] - most_blocks, 0) + 1)
        run = slice(first, first + most_blocks)
        yield {
            name: (values[chosen, run] if name in _BY_BLOCK else values[chosen]).float()
            for name, values in shard[key].items()
        }
