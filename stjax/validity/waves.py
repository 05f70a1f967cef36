"""Negative parts of a stationary function's spectrum."""

import math
from functools import reduce

import numpy as np
from scipy import fft, ndimage, signal, special

from stjax.numerics.arrays import Array
from stjax.validity.suspect import Suspect
from stjax.validity.verdict import Witness

_TAPERS = (2.5, 10.0)  # Kaiser's beta: one resolves narrow bands, the other deep tails
_STEP = 0.015  # of the quadrature, in the logarithm of the lag
_SHARPNESS = (0, 1, 2, 3, 5, 12, 30)


def by_lattice(suspect: Suspect, budget: int) -> Witness | None:
    """Tapered waves on lattices with about `budget` lags. One FFT gives every wave's variance."""
    side = min(int((budget ** (1 / suspect.axes) + 1) / 2), budget // 16)
    axes = tuple(range(suspect.axes))
    steps = 0 if suspect.order is None else suspect.order + 1
    if side < steps + 2:
        return None
    lags = _nodes(np.arange(1.0 - side, side), suspect.axes)
    # Differences along one axis make any weights a contrast. They blind the waves that are level
    # along that axis, so each axis has a turn.
    turns = [None] if not steps else sorted({0, suspect.axes - 1})
    difference = [(-1.0) ** k * math.comb(steps, k) for k in range(steps + 1)]
    for spacing in suspect.spacings(7 if suspect.time else 24):
        values = suspect(lags * spacing)
        for turn, beta in [(turn, beta) for turn in turns for beta in _TAPERS]:
            tapers = [np.kaiser(side - steps * (axis == turn), beta) for axis in axes]
            seen = values
            if turn is not None:
                seen = (-1) ** steps * np.diff(values, 2 * steps, turn)
            window = reduce(np.multiply.outer, [np.correlate(t, t, "full") for t in tapers])
            padded = np.zeros((2 * side,) * len(axes) + values.shape[-2:])
            padded[tuple(map(slice, window.shape))] = seen * window[..., None, None]
            spectrum = fft.rfftn(np.roll(padded, [1 - len(t) for t in tapers], axes), axes=axes)
            if np.isnan(spectrum).any():
                continue
            least = np.linalg.eigvalsh(spectrum)[..., 0] if suspect.variables > 1 else spectrum.real
            size = 4**steps * window.sum() * np.abs(values).max()
            if least.min() < -suspect.tolerance * size:
                place = np.unravel_index(least.argmin(), spectrum.shape[:-2])
                frequency = 2 * np.pi * fft.fftfreq(2 * side)[list(place)]
                waves = [
                    t * np.exp(1j * w * np.arange(len(t)))
                    for t, w in zip(tapers, frequency, strict=True)
                ]
                if turn is not None:
                    waves[turn] = np.convolve(waves[turn], difference)
                wave = reduce(np.multiply.outer, [*waves, np.linalg.eigh(spectrum[place])[1][:, 0]])
                weights = min(wave.real, wave.imag, key=lambda part: _variance(values, part))
                weights = weights / np.sqrt((weights**2).sum())
                points = _nodes(np.arange(float(side)), len(axes)).reshape(-1, len(axes)) * spacing
                found = _variance(values, weights), suspect.points(points), weights.ravel()
                return Witness("lattice", *found, frequency / spacing)
    return None


def _nodes(line: Array, axes: int) -> Array:
    return np.stack(np.meshgrid(*[line] * axes, indexing="ij"), -1)


def _variance(values: Array, weights: Array) -> float:
    """The quadratic form of weights on a lattice, from the values at its lags."""
    return float(
        sum(
            (values[..., i, j] * signal.correlate(weights[..., i], weights[..., j])).sum()
            for i, j in np.ndindex(values.shape[-2:])
        )
    )


def is_round(suspect: Suspect, rng: np.random.Generator) -> bool:
    """Whether the function of one variable depends on the spatial lag through its length alone."""
    lags = suspect.spacings(16)
    lags *= rng.normal(size=lags.shape)
    turned = lags.copy()
    turned[:, : suspect.dim] = 0.0
    turned[:, 0] = np.linalg.norm(lags[:, : suspect.dim], axis=1)
    return suspect.variables == 1 and np.allclose(suspect(lags), suspect(turned), 1e-10, 1e-300)


def by_spectrum(suspect: Suspect) -> Witness | None:
    """Means of the spectrum over bands, which reach flaws that need more points than fit in memory.

    The weight k^2n exp(-k^2 R^2 / 4) is the transform of a Laguerre function of the lag, and for
    n > 0 it is blind to polynomials, so that variograms need no other treatment.
    """
    groups = [(0, suspect.dim)] + [(suspect.dim, 1)] * suspect.time
    banks = [_bank(suspect.reach[axis], dim, suspect.time) for axis, dim in groups]
    lags = np.zeros((*(len(bank[0]) for bank in banks), suspect.axes))
    for (axis, _), nodes in zip(groups, np.ix_(*(bank[0] for bank in banks)), strict=True):
        lags[..., axis] = nodes
    values = suspect(lags)[..., 0, 0]
    if suspect.time:
        values = (values + suspect(lags * np.r_[np.ones(suspect.dim), -1.0])[..., 0, 0]) / 2

    def filtered(values: Array, change: Array) -> Array:
        for bank in banks:
            values = np.tensordot(values, change(bank[1]), (0, 2))
        return values

    means = filtered(values, lambda filters: filters)
    # The same sums from every other node say how far to trust them.
    coarse = filtered(values, lambda filters: filters * 2 * (np.arange(filters.shape[2]) % 2))
    doubt = ndimage.maximum_filter(np.abs(coarse - means), (1, 7) * len(banks))
    size = filtered(np.abs(values), np.abs)
    doubt = 20 * doubt + max(1e-8, suspect.tolerance) * size
    degree = reduce(np.add.outer, [np.array(_SHARPNESS)[:, None]] * len(banks))
    refuted = (means < -doubt) & (degree > (-1 if suspect.order is None else suspect.order))
    if not refuted.any():
        return None
    place = np.unravel_index(np.where(refuted, means / (size + 1e-300), 0).argmin(), means.shape)
    frequency = [bank[2][place[2 * k : 2 * k + 2]] for k, bank in enumerate(banks)]
    return Witness("spectrum", float(means[place]), frequency=np.array(frequency))


def _bank(reach: Array, dim: int, coarse: bool) -> tuple[Array, Array, Array]:
    """Lags, and by sharpness and radius each band's quadrature weights and wave number."""
    low, high = reach
    radii = np.exp(np.arange(np.log(low / 300), np.log(300 * high), 0.35))[:, None]
    step = _STEP * (2 if coarse else 1)
    lags = np.exp(np.arange(np.log(radii[0, 0]) - 28 / dim, np.log(12 * radii[-1, 0]), step))
    x, n = np.minimum((lags / radii) ** 2, 700.0), np.array(_SHARPNESS)[:, None, None]
    shapes = special.eval_genlaguerre(n, dim / 2 - 1, x) / special.binom(n + dim / 2 - 1, n)
    shells = 2 * np.pi ** (dim / 2) / math.gamma(dim / 2) * lags**dim * step
    peaks = 2 * np.sqrt(n[..., 0]) / radii[:, 0]
    return lags, shapes * np.exp(-x) * (x < 700) * shells / (2 * np.pi) ** dim, peaks
