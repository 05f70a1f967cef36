"""The Fourier transform of a function of distance, with no knowledge of its scale.

A smooth window ends the integral over r after some twenty waves. Where the function is smooth, what
lies beyond cancels to rounding, even if it is not integrable. The end of a support is not smooth,
so it gets a window of its own.
"""

import math
from collections.abc import Callable
from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.bessel_first import bessel_j_of_square
from stjax.numerics.table import WORTHWHILE

_STEP = 0.125
_LENGTH = 144.0  # of the window, in radians
_BATCH = 256  # wave numbers at a time


@cache
def _rule() -> tuple[Array, Array]:
    """Nodes in radians, and two rows of weights: the rule, and a coarser one that checks it."""
    u = np.arange(-100.0, 29.0, _STEP)
    x = 5 * np.logaddexp(0.0, u)  # geometric near 0, and even further out
    erfc = np.vectorize(math.erfc)
    windows = erfc((x - _LENGTH / 2) / np.array([[12.0], [10.5]])) / 2
    return x[x < _LENGTH], (_thinned(len(u)) * 5 / (1 + np.exp(-u)) * windows)[:, x < _LENGTH]


def _thinned(count: int) -> Array:
    return _STEP * np.array([np.ones(count), 2.0 * (np.arange(count) % 2)])


def hankel(profile: Callable[[Array], Array], k: Array, dim: int, support: Array = None) -> Array:
    """(2 pi)^-dim times the integral of profile(|h|^2) exp(-i w . h) over R^dim, at k = |w|.

    It is NaN where a coarser rule differs by 1e-5, as it does for a profile with a kink inside
    its support, or with waves that outlast the window.
    """
    x, weights = _rule()
    edge = x > 1e-12  # the nodes that count where the profile goes to 0
    wave = bessel_j_of_square(dim / 2 - 1, support is not None and k.size * len(x) > WORTHWHILE)
    if support is None:
        waves = weights * wave(x * x) * x ** (dim - 1)

    def one(k: Array) -> Array:
        if support is None:
            return _checked(waves * profile((x / k) ** 2)) / k**dim
        stride = 1 / jnp.maximum(k, _LENGTH / support)
        r = jnp.concatenate([stride * x, support - stride * x[edge]])
        terms = profile(r * r) * wave((k * r) ** 2) * r ** (dim - 1)
        return stride * _checked(np.hstack([weights, weights[:, edge]]) * terms)

    flat = k.ravel()
    if support is None:
        found = lax.map(one, jnp.where(flat == 0, 1.0, flat), batch_size=_BATCH)
        found = jnp.where(flat == 0, _at_zero(profile, dim), found)
    else:
        found = lax.map(one, flat, batch_size=_BATCH)
    return found.reshape(k.shape) * 2 / ((4 * math.pi) ** (dim / 2) * math.gamma(dim / 2))


def _checked(terms: Array) -> Array:
    fine, coarse = terms.sum(-1)
    allowed = 1e-5 * jnp.abs(fine) + 1e-10 * jnp.abs(terms[0]).sum()
    return jnp.where(jnp.abs(fine - coarse) <= allowed, fine, jnp.nan)


def _at_zero(profile: Callable[[Array], Array], dim: int) -> Array:
    """The integral of profile(r^2) r^(dim - 1). Past the last node it is taken as a power law."""
    logs = np.arange(-1.0, 1.0, _STEP / 150) * 150
    logs = logs[logs * dim < 300]
    terms = profile(jnp.exp(2 * logs)) * np.exp(dim * logs)
    lasting = terms[-1] > 1e-20 * jnp.abs(terms).max()
    before, last = jnp.where(lasting, terms[-9], 2.0), jnp.where(lasting, terms[-1], 1.0)
    decay = jnp.log(before / last) / (8 * _STEP)
    ends = decay > 1e-9
    tail = last * _STEP / jnp.expm1(_STEP * jnp.where(ends, decay, 1.0))
    total = jnp.where(lasting, _STEP * terms.sum() + tail, _checked(_thinned(len(logs)) * terms))
    return jnp.where(ends, total, jnp.inf)
