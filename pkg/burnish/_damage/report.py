"""What a call found, and what it did about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from burnish._arrays.values import Array
from burnish._damage.noise import Noise


@dataclass(frozen=True, eq=False)
class Report:
    """What a call found and did. Pass ``return_report=True`` to get one, and print it to read it.

    Attributes
    ----------
    steps : tuple
        One for each plane of a stack, or each volume, in order. A step has the `job`, the `plane`
        as an index into the stack, the `noise` and the `psf` that it went by, its `residual`, and
        in `text` what was done. The report of a lazy result has none, since nothing is measured
        until then.
    warnings : tuple of str
        What a file said that its result could not carry.

    Examples
    --------
    >>> import numpy as np, burnish
    >>> noisy = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> clean, report = burnish.denoise(noisy, 5, return_report=True)
    >>> print(report)
    removed white Gaussian noise of sigma 5
    >>> report.noise.sigma
    5.0
    """

    @dataclass(frozen=True, eq=False)
    class Step:
        job: str
        plane: tuple[int, ...]
        text: str
        noise: Noise | None = None
        psf: Array | None = field(default=None, repr=False)
        residual: float | None = None

    steps: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()
    _text: str | None = field(
        default=None, repr=False
    )  # If there is more to say than the steps do.

    @property
    def noise(self) -> Noise | None:
        """The noise that the first plane was taken to have."""
        return next((step.noise for step in self.steps if step.noise is not None), None)

    @property
    def psf(self) -> Array | None:
        """The PSF that was found in the first plane, or the one that was given, as it was used."""
        return next((step.psf for step in self.steps if step.psf is not None), None)

    @property
    def residual(self) -> float | None:
        """How like noise the removed part is, in the plane where it is least so.

        It is the size of that part's local means over the size of the noise's, at the scale where
        this is greatest. Well above 1, the scene lost more than noise, or the noise is blotchier
        than was described. None if nothing was smoothed.
        """
        return max((x.residual for x in self.steps if x.residual is not None), default=None)

    def __str__(self) -> str:
        if self._text is not None:
            return self._text
        if not self.steps:
            return "nothing is done until the lazy result is computed"
        return summary([step.text for step in self.steps], len(self.steps))


def summary(texts: Sequence[str], planes: int, unit: str = "plane") -> str:
    if len(set(texts)) > 1:
        return f"{texts[0]} in the first {unit}, and went by what it found in the others"
    return texts[0] + f" in each of {planes} planes" * (planes > 1)
