"""What stays quantitative."""

from functools import partial
from typing import Any

import numpy as np

import burnish
import measurands as simulated
from measurands import rms
from protocol import QUALITIES, Images, MissingImageError, gaussian, psnr, race, table

_DRAWS = [partial(np.random.default_rng, seed) for seed in range(4)]


def flux(images: Images) -> None:
    fields = [simulated.Stars(draw()) for draw in _DRAWS]
    deblur = partial(burnish.deblur, psf=burnish.gaussian_psf(simulated.STAR_WIDTH))
    calls = {
        "The input": np.asarray,
        "`denoise`": burnish.denoise,
        "`denoise`, `keep_flux`": partial(burnish.denoise, keep_flux=True),
        "`deblur`": deblur,
        "`deblur`, `keep_flux`": partial(deblur, keep_flux=True),
    }
    rows = []
    for name, call in calls.items():
        results = [call(stars.image) for stars in fields]
        kept = np.mean([x.kept(result) for x, result in zip(fields, results, strict=True)], axis=0)
        sky = fields[0].truth < 200.01
        rows.append((name, *kept, rms((results[0] - 200)[sky]) / np.sqrt(200)))
    header = "Call", "Signal to noise 5", "10", "200", "Noise left in the sky"
    table("Stars 3 pixels wide: mean aperture flux, over the true one", header, rows)
    smooth, kept = (
        np.mean([psnr(x, burnish.denoise(gaussian(x, 25), keep_flux=keeps)) for x in images.all])
        for keeps in (False, True)
    )
    print(f"\nOn Set12 at sigma 25, `keep_flux` costs {smooth - kept:.2f} dB.")


def series(images: Images) -> None:
    in_time = partial(burnish.denoise, depth_axis=0)

    def both(make: Any, measure: Any, restore: Any = in_time) -> list[float]:
        scenes = [make(draw()) for draw in _DRAWS]
        return [
            np.mean([measure(x, call(x.image)) for x in scenes]) for call in (np.asarray, restore)
        ]

    def response(size: float) -> Any:
        return partial(simulated.Response, size=size)

    spots = simulated.Spots(_DRAWS[0]())
    sharp = burnish.deblur(spots.image, spots.psf, noise=burnish.Noise("poisson"), depth_axis=0)
    in_both = partial(burnish.denoise, depth_axis=(2, 3))
    rows = [
        (
            "Height of calcium flashes, over the true one",
            *both(simulated.Flashes, simulated.Flashes.height),
        ),
        ("A response of half a sigma, likewise", *both(response(0.5), simulated.Response.kept)),
        (
            "Share of far pixels that follow a response of one sigma",
            *both(response(1), simulated.Response.false_share),
        ),
        (
            "Error of anisotropy in diffusion MRI",
            *both(simulated.Diffusion, simulated.Diffusion.error, in_both),
        ),
        (
            "Median peak of dim spots, by `deblur`",
            *(float(np.median(spots.peaks(x))) for x in (spots.image, sharp)),
        ),
    ]
    table("Series and stacks", ("Quantity", "Input", "Restored"), rows)


def signals(images: Images) -> None:
    places = np.arange(2000)
    truths = {
        "Peaks 8 samples wide": simulated.peaks(8),
        "Peaks 20 samples wide": simulated.peaks(20),
        "The same, on the peaks alone": simulated.peaks(20),
        "A sine of period 200": 5 * np.sin(places * np.pi / 100),
        "Steps of 200 samples": np.repeat([0, 5, 2, 8, 3, 4.5, 0, 6, 9, 1], 200),
    }
    rows = []
    for name, truth in truths.items():
        where = truth > 0.5 if "alone" in name else slice(None)
        draws = [draw().normal(truth, 1) for draw in _DRAWS]
        peer = np.mean([simulated.best_savitzky_golay(x, truth, where) for x in draws])
        rows.append(
            (name, 1.0, peer, np.mean([rms((burnish.denoise(x) - truth)[where]) for x in draws]))
        )
    if not (path := images.root.parent / "signals/raman.npz").exists():
        raise MissingImageError("signals/raman.npz")
    with np.load(path) as spectra:
        for number, (noisy, truth) in enumerate(
            zip(spectra["noisy"], spectra["truth"], strict=True)
        ):
            errors = rms(noisy - truth), simulated.best_savitzky_golay(noisy, truth)
            rows.append(
                (f"Real Raman spectrum {number + 1}", *errors, rms(burnish.denoise(noisy) - truth))
            )
    header = "Signal", "Input", "The best Savitzky-Golay window", "`denoise`"
    table("Signals: root mean square error", header, rows)


def phantom(images: Images) -> None:
    from skimage.data import shepp_logan_phantom

    clean = 255 * shepp_logan_phantom()
    noisy = gaussian(clean, 15)
    scores = [psnr(clean, burnish.denoise(noisy, 15, quality=quality)) for quality in QUALITIES]
    table("The Shepp-Logan phantom at sigma 15: PSNR, dB", QUALITIES, [scores])


def cost(images: Images) -> None:
    from burnish._kernels import native

    noisy = gaussian(images.square(512), 25).astype(np.float32)[..., None]
    smooth = burnish.denoise(noisy, 25)
    scaled = noisy / 25, smooth / 25
    check = partial(native.check_residual, *scaled, None, native.Call(1))
    calls = [partial(burnish.denoise, noisy, 25, quality=q, workers=1) for q in QUALITIES]
    seconds, *wholes = race(check, *calls, rounds=9)
    rows = [[f"{seconds / whole:.1%}" for whole in wholes]]
    table("The check's share of `denoise` at 512²", QUALITIES, rows)


TABLES = [flux, series, signals, phantom, cost]
