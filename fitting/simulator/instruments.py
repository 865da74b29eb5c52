"""The noise of instruments other than cameras. Each takes a scene and returns a pair."""

import cv2
import numpy as np
from scipy import signal, special

from fitting.simulator.pairs import NO_TRAITS, Pair, Trait
from fitting.simulator.tools import (
    Array,
    Random,
    blurred,
    chance,
    coordinates,
    filtered,
    frequencies,
    log_uniform,
    normal,
    pick,
    resized,
    slow_field,
    smooth_field,
)


def _unit(noise: Array) -> Array:
    return np.asarray(noise / (noise.std() + 1e-9), np.float32)


def _lagged(rng: Random, noise: Array) -> Array:
    """As a scanner's amplifier smears it along the rows."""
    if chance(rng, 0.5):
        return blurred(noise, rng.uniform(0.4, 1.3), 0)
    memory = rng.uniform(0.15, 0.85)
    return np.asarray(signal.lfilter([1 - memory], [1, -memory], noise, axis=1), np.float32)


def _colored(rng: Random, shape: tuple[int, ...]) -> Array:
    """Gaussian noise of unit variance, with some spectrum."""
    noise = normal(rng, shape)
    kind = pick(rng, {"round": 6, "oval": 1.5, "lag": 1.5, "band": 1, "mixed": 2})
    width = log_uniform(rng, 0.45, 1.8)
    if kind == "round":
        noise = blurred(noise, width)
    elif kind == "oval":
        noise = blurred(noise, width, width * rng.uniform(0.2, 0.8))
    elif kind == "lag":
        noise = _lagged(rng, noise)
    elif kind == "band":
        noise = blurred(noise, width / 2) - rng.uniform(0.4, 1) * blurred(noise, 1.5 * width)
    else:
        noise = _unit(blurred(noise, 1.3 * width)) + log_uniform(rng, 0.3, 2) * normal(rng, shape)
    return _unit(noise)


def _sigma(rng: Random) -> float:
    if chance(rng, 0.04):
        return log_uniform(rng, 0.05, 1)
    return log_uniform(rng, 1.3, 70) if chance(rng, 0.5) else log_uniform(rng, 2, 30)


def _by_channel(rng: Random, channels: int, share: float) -> Array:
    return np.exp(0.6 * normal(rng, (channels,)) * chance(rng, share))


def nothing(rng: Random, scene: Array) -> Pair:
    return Pair(scene, scene)


def white(rng: Random, scene: Array) -> Pair:
    sigmas = _sigma(rng) * _by_channel(rng, scene.shape[2], 0.15)
    return Pair(scene, scene + sigmas * normal(rng, scene.shape))


def correlated(rng: Random, scene: Array) -> Pair:
    return Pair(scene, scene + _sigma(rng) * _colored(rng, scene.shape), Trait.SPECTRUM)


def uneven(rng: Random, scene: Array) -> Pair:
    field = slow_field(rng, (scene.shape[0], scene.shape[1]))[..., None]
    level = 1 + (log_uniform(rng, 1.7, 9) - 1) * field
    noise = _sigma(rng) * level / level.mean() * normal(rng, scene.shape)
    return Pair(scene, scene + noise, Trait.MAP)


def unknown(rng: Random, scene: Array) -> Pair:
    """Any mixture of spectrum, sharing, tails, curve and map."""
    traits = NO_TRAITS
    channels = scene.shape[2]
    noise = normal(rng, scene.shape)
    if chance(rng, 0.55):
        noise = _colored(rng, scene.shape)
        traits |= Trait.SPECTRUM
    elif chance(rng, 0.5):
        tails = rng.uniform(-1, 1, scene.shape), rng.laplace(size=scene.shape)
        noise = _unit(tails[rng.integers(2)])
    if channels > 1 and chance(rng, 0.6):
        shape = *scene.shape[:2], 1
        shared = _colored(rng, shape) if chance(rng, 0.6) else normal(rng, shape)
        noise = _unit(shared + log_uniform(rng, 0.1, 1.5) * noise)
        traits |= Trait.SPECTRUM
    if chance(rng, 0.45):
        wave = np.cos(rng.uniform(1.5, 5) * scene / 255 + rng.uniform(0, 2 * np.pi))
        noise = _unit(noise * np.exp(rng.uniform(0.3, 0.9) * wave))
        traits |= Trait.CURVE
    if chance(rng, 0.25):
        field = slow_field(rng, (scene.shape[0], scene.shape[1]))[..., None]
        noise = _unit(noise * np.exp(rng.uniform(0.6, 1.6) * field))
        traits |= Trait.MAP
    return Pair(scene, scene + _sigma(rng) * _by_channel(rng, channels, 0.3) * noise, traits)


def blotches(rng: Random, scene: Array) -> Pair:
    """Grain that the channels share, and far coarser patches of color."""
    grain = _unit(blurred(normal(rng, (*scene.shape[:2], 1)), log_uniform(rng, 0.55, 1.6)))
    patches = _unit(blurred(normal(rng, scene.shape), log_uniform(rng, 1.5, 6)))
    noise = _unit(grain + log_uniform(rng, 0.3, 1.3) * patches)
    return Pair(scene, scene + log_uniform(rng, 2, 12) * noise, Trait.SPECTRUM)


def photon_counter(rng: Random, scene: Array) -> Pair:
    gain = log_uniform(rng, 0.08, 20) if chance(rng, 0.8) else log_uniform(rng, 20, 400)
    counts = rng.poisson(scene.clip(0) / gain).astype(np.float32)
    return Pair(scene, gain * counts, Trait.CURVE | Trait.LINE)


def detector(rng: Random, scene: Array) -> Pair:
    """A camera's raw data, or a scanning microscope's photomultiplier."""
    gains = log_uniform(rng, 0.05, 70) * _by_channel(rng, scene.shape[2], 0.4)
    counts = rng.poisson(scene.clip(0) / gains).astype(np.float32)
    if chance(rng, 0.4):  # Each photon makes a pulse of its own height.
        shape = log_uniform(rng, 1, 8)
        counts = rng.standard_gamma(shape * counts, dtype=np.float32) / shape
    read = float(np.sqrt(gains.mean() * (scene.mean() + 1))) * log_uniform(rng, 0.03, 1)
    noise = gains * counts - scene
    traits = Trait.CURVE | Trait.LINE
    is_read_last = chance(rng, 0.5)
    if not is_read_last:
        noise += read * normal(rng, scene.shape)
    if chance(rng, 0.3):
        noise = _lagged(rng, noise) if chance(rng, 0.8) else blurred(noise, rng.uniform(0.4, 1))
        traits |= Trait.SPECTRUM
    if is_read_last:
        noise += read / 2 * normal(rng, scene.shape)
    if chance(rng, 0.1):
        noise += 0.15 * read * normal(rng, (1, *scene.shape[1:]))
    pair = Pair(scene, scene + noise, traits)
    offset = rng.choice([0, 3 * read, -rng.uniform(0, 1) * float(scene.min())])
    pair.apply(lambda picture: picture + float(offset))
    return pair


def _cosmic_rays(rng: Random, shape: tuple[int, ...]) -> Array:
    """Tracks one pixel wide, of heights about 1."""
    rays = np.zeros(shape, np.float32)
    for _ in range(2 + int(log_uniform(rng, 1e-4, 3e-3) * shape[0] * shape[1])):
        angle = rng.uniform(0, np.pi)
        steps = np.arange(round(log_uniform(rng, 1, 16)))
        rows = (rng.uniform(0, shape[0]) + steps * np.sin(angle)).astype(int) % shape[0]
        columns = (rng.uniform(0, shape[1]) + steps * np.cos(angle)).astype(int) % shape[1]
        heights = log_uniform(rng, 0.3, 3) * rng.uniform(0.5, 1.5, len(steps))
        rays[rows, columns, rng.integers(shape[2])] = heights
    return rays


def telescope(rng: Random, scene: Array) -> Pair:
    """Sources from the limit of detection to thousands of times the sky's noise."""
    sky = log_uniform(rng, 5, 3000)
    sources = scene - scene.min()
    brightest = np.sqrt(sky) * log_uniform(rng, 3, 3000)
    truth = (sky + brightest * sources / (sources.max() + 1)).astype(np.float32)
    noisy = rng.poisson(truth) + np.sqrt(sky) * log_uniform(rng, 0.05, 1) * normal(rng, scene.shape)
    pair = Pair(truth, noisy.astype(np.float32), Trait.CURVE | Trait.LINE)
    if chance(rng, 0.4):  # They are removed apart from the noise, so they count as scene.
        rays = np.sqrt(sky) * log_uniform(rng, 20, 400) * _cosmic_rays(rng, scene.shape)
        pair.apply(lambda picture: (picture + rays).astype(np.float32))
        pair.traits |= Trait.OUTLIERS
    return pair


def mosaic(rng: Random, scene: Array) -> Pair:
    """Three of the four sites of a raw Bayer mosaic, as channels. It halves the sides."""
    light = scene * np.array([rng.uniform(0.3, 1), 1, rng.uniform(0.3, 1)], np.float32)
    colors = (0, 1, 1) if chance(rng, 0.5) else (1, 0, 2)
    corners = (0, 0), (0, 1), (1, 0)
    sites = np.dstack([light[y::2, x::2, c] for (y, x), c in zip(corners, colors, strict=True)])
    gain = log_uniform(rng, 0.03, 8)
    noisy = gain * rng.poisson(sites / gain).astype(np.float32)
    noisy += gain * log_uniform(rng, 0.3, 6) * normal(rng, sites.shape)
    return Pair(sites, noisy, Trait.CURVE | Trait.LINE)


def _speckle_factor(rng: Random, shape: tuple[int, ...], looks: float, width: float) -> Array:
    """An intensity of mean 1."""
    if not width:
        return rng.standard_gamma(looks, shape, np.float32) / looks
    fields = [_unit(blurred(normal(rng, shape), width)) for _ in range(2 * round(looks))]
    return np.asarray(np.mean(np.square(fields), axis=0))


def speckle(rng: Random, scene: Array) -> Pair:
    """Radar, sonar or ultrasound."""
    width = rng.uniform(0.4, 1.1) * chance(rng, 0.35)
    looks = float(rng.integers(1, 4)) if width or chance(rng, 0.3) else log_uniform(rng, 1, 60)
    factor = _speckle_factor(rng, scene.shape, looks, width)
    traits = Trait.CURVE | Trait.SPECKLE | (Trait.SPECTRUM if width else NO_TRAITS)
    truth = scene.clip(0) + rng.uniform(0, 10)
    if chance(rng, 0.45):
        mean = float(special.poch(looks, 0.5) / np.sqrt(looks))
        factor = np.sqrt(factor) / mean
        traits |= Trait.AMPLITUDE
    elif chance(rng, 0.4):
        truth = truth**2 / 255
    return Pair(truth, truth * factor, traits)


def log_speckle(rng: Random, scene: Array) -> Pair:
    """Coherence tomography and ultrasound show the logarithm, cut off at black."""
    width = rng.uniform(0.3, 0.9) * chance(rng, 0.7)
    factor = _speckle_factor(rng, scene.shape, float(rng.integers(1, 4)), width)
    logs = np.log(factor + log_uniform(rng, 0.003, 0.3))
    sigma = log_uniform(rng, 10, 50)
    noise = sigma * _unit(logs - logs.mean())
    # The truth is the mean of many such frames.
    tones = np.linspace(0, 255, 33)
    means = np.clip(tones[:, None] + noise.ravel()[:2000], 0, 255).mean(axis=1)
    truth = np.interp(scene, tones, means).astype(np.float32)
    traits = Trait.CURVE | (Trait.SPECTRUM if width > 0.35 else NO_TRAITS)
    return Pair(truth, (scene + noise).clip(0, 255), traits)


def back_projection(rng: Random, scene: Array) -> Pair:
    """Each direction's rays are noisier the more they cross, and are filtered by a ramp."""
    size = scene.shape[0], scene.shape[1]
    down, across = frequencies(size)
    radius, angle = np.hypot(down, across), np.arctan2(down, across)
    window = np.exp(-((radius / log_uniform(rng, 0.17, 0.7)) ** 2))
    gains = np.sqrt(radius + log_uniform(rng, 0.003, 0.1)) * window
    rows, columns = coordinates(size)
    inside = (scene[..., 0] > 10).ravel()
    absorption = rng.uniform(0.5, 4) / max(size)
    noise: Array = np.zeros(size, np.float32)
    sectors = 6
    for direction in (np.arange(sectors) + rng.random()) * np.pi / sectors:
        rays = float(np.cos(direction)) * columns + float(np.sin(direction)) * rows
        rays = (rays - rays.min()).astype(np.intp)
        crossed = blurred(np.bincount(rays.ravel(), inside)[None], 2)[0]
        away = np.abs((angle - direction + np.pi / 2) % np.pi - np.pi / 2) * sectors / np.pi
        share = np.sqrt(np.maximum(1 - away, 0))
        noise += np.exp(absorption / 2 * crossed)[rays] * filtered(normal(rng, size), gains * share)
    noise = log_uniform(rng, 3, 45) * _unit(noise)[..., None]
    if chance(rng, 0.5):  # A narrow window, in which air is black.
        scene = scene - rng.uniform(30, 300) * np.maximum(1 - scene / 40, 0)
        pair = Pair(scene.clip(0, 255), (scene + noise).clip(0, 255), Trait.CURVE)
    else:
        pair = Pair(scene, scene + noise)
        air = float(rng.choice([0, -np.inf]))
        pair.apply(lambda picture: np.maximum(picture, air))
    pair.traits |= Trait.SPECTRUM | Trait.MAP
    return pair


def magnitude(rng: Random, scene: Array) -> Pair:
    """Magnetic resonance: the size of a complex signal, maybe from several coils."""
    size = scene.shape[0], scene.shape[1]
    traits = Trait.CURVE
    parts = [normal(rng, scene.shape), normal(rng, scene.shape)]
    if chance(rng, 0.4):  # Only the middle of k-space was measured.
        small = tuple(int(side * rng.uniform(0.5, 0.9)) for side in size)
        parts = [_unit(resized(p[: small[0], : small[1]], size, cv2.INTER_LANCZOS4)) for p in parts]
        traits |= Trait.SPECTRUM
    level = np.full((*size, 1), log_uniform(rng, 2, 35), np.float32)
    if chance(rng, 0.35):
        level *= 0.6 + slow_field(rng, size)[..., None]
        traits |= Trait.MAP
    mean = np.sqrt(scene**2 + level**2 * (1 + 0.57 * np.exp(-((scene / level) ** 2) / 2)))
    return Pair(mean, np.hypot(scene + level * parts[0], level * parts[1]), traits)


def path_tracing(rng: Random, scene: Array) -> Pair:
    """A mean of a few paths, most of which never reach a lamp."""
    size = scene.shape[0], scene.shape[1]
    gamma = pick(rng, {1.0: 1, 2.2: 1})
    light = (scene.clip(0, 255) / 255) ** gamma
    paths = log_uniform(rng, 1.5, 300) * np.exp(rng.uniform(0, 0.5) * smooth_field(rng, size, 30))
    if chance(rng, 0.6):  # Shadows are where few paths arrive.
        paths = paths * (light.mean(axis=2) / (light.mean() + 1e-3) + 0.02)
    paths = paths[..., None]
    hits = rng.standard_gamma(rng.poisson(paths) * 2.0) / 2
    tint = rng.uniform(0.1, 0.8) * np.sqrt(hits) * normal(rng, scene.shape)
    factor = ((hits + tint) / paths).clip(0).astype(np.float32)
    is_direct = (scene.min(axis=2, keepdims=True) > 250) | (light == 0)
    pair = Pair(light, np.where(is_direct, light, light * factor), Trait.CURVE | Trait.MAP)
    pair.apply(lambda picture: 255 * picture.clip(0, 1) ** (1 / gamma))
    if scene.shape[2] > 1:
        pair.traits |= Trait.SPECTRUM
    return pair
