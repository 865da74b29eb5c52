"""Larger than memory."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

import burnish
from protocol import Images, gaussian, psnr, table

_SIDE, _CHUNK = 16384, 2048


def zarr_to_zarr(images: Images) -> None:
    import dask.array as da
    import zarr
    from distributed import Client, LocalCluster

    clean = images.square(_CHUNK)
    noisy = gaussian(clean, 25).astype(np.float32)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, memory_limit="1GB", silence_logs=60, **options) as cluster,
        Client(cluster) as client,
    ):
        source, rows = str(Path(folder, "noisy.zarr")), []
        store = zarr.open(source, mode="w", shape=(_SIDE,) * 2, chunks=noisy.shape, dtype="f4")
        chunks = [
            np.s_[y : y + _CHUNK, x : x + _CHUNK]
            for y in range(0, _SIDE, _CHUNK)
            for x in range(0, _SIDE, _CHUNK)
        ]
        for chunk in chunks:
            store[chunk] = noisy
        for name in "Undisturbed", "A worker killed midway":
            target, start = str(Path(folder, f"{len(rows)}.zarr")), time.perf_counter()
            before = set(client.run(os.getpid).values())
            job = client.compute(
                burnish.denoise(da.from_zarr(source), quality="fast").to_zarr(target, compute=False)
            )
            if rows:
                time.sleep(rows[0][1] / 2)
                os.kill(min(before), 9)
            client.gather(job)
            seconds, result = time.perf_counter() - start, zarr.open(target, mode="r")
            deaths = len(before - set(client.run(os.getpid).values()))
            rows.append(
                (name, seconds, deaths, min(psnr(clean, result[chunk]) for chunk in chunks))
            )
    header = ("Run", "Seconds", "Workers lost", "The worst chunk, dB")
    table('16384² float32, Zarr to Zarr, "fast", two workers of 1 GB', header, rows)


TABLES = [zarr_to_zarr]
