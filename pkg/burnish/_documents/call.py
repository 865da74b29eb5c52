"""The one-call restorer of files."""

import os
from pathlib import Path
from typing import Any

from burnish._damage.report import Report
from burnish._documents import targets
from burnish._documents.file_job import FileJob
from burnish._documents.options import Options
from burnish._run.budget import Budget, Progress


def restore_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    job: str,
    *,
    progress: Progress = None,
    **options: Any,
) -> Report:
    """Restore a file, as the command does.

    Prefer this to `imread`, a call and `imwrite`. It leaves transparent pixels and nodata out of
    the data, denoises a raw file before developing it, streams video and Zarr stores, and carries
    the file's metadata over.

    Parameters
    ----------
    source, target : str or path
        The target's extension gives its format.
    job : {"denoise", "deblur", "upscale", "inpaint", "destripe"}
        The function to apply.
    progress : callable, optional
        As for `denoise`.
    sigma, noise, quality, strength, keep_flux, boundary, gamma, check, size, factor, workers
        As for the job's function.
    psf, mask
        Likewise. These and a map of `sigma` may be files too, and `psf` may be
        a text such as "gaussian:1.6", "disc:4" or "motion:15,30". "widefield", "confocal" and
        "two-photon" take the optics from an OME file, or from a text such as "confocal:na=1.4".
    depth : str or int, optional
        The axis along which planes resemble each other: "z", "t", "c", "band", a number or "none".
        "denoise" also takes "zt", for volumes over time. The default is "zt" or else "z" for
        NIfTI, "t" for video, and otherwise "none".
    along : {"auto", "rows", "columns"}
        For "destripe": the way that the stripes run.
    method : object, optional
        For "denoise": a method to run in place of a `quality`, such as ``NonLocal(passes=5)``.
    dtype : str, optional
        That of the result. Between uint8 and uint16, white stays white.
    nodata : float, optional
        A value that marks gaps, beside the file's own.
    overwrite : bool
        Whether existing files may be replaced. By default they are not.
    compare, save_psf : str or path, optional
        Also draw before, after and what was removed; also write the PSF that "deblur" used.
    max_pixels : int, optional
        Refuse larger files. The default is 1e9, unless they can be streamed.
    scheduler : str, optional
        The address of a dask cluster, to restore a Zarr store on.

    Returns
    -------
    Report

    Examples
    --------
    >>> import tempfile, burnish
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = burnish.restore_file("examples/noisy-cat.png", f"{folder}/cat.png", "denoise")
    >>> report.noise.sigma > 0
    True
    """
    source, target = Path(source), Path(target)
    Budget.checked(None, progress)
    work = FileJob(Options.checked(job, options))
    targets.check_apart(source, target)
    taken = [source, target]
    for option, path in work.extras.items():
        targets.check_extra_name(option, path, taken)
        targets.check_extra_target(option, path, overwrite=work.options.overwrite)
        taken.append(path)
    return work.run(source, target, progress)
