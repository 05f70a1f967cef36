"""Debye's expansion, which serves every Bessel function once w = sqrt(nu^2 + x^2) is large.

Reference: DLMF, sections 10.19 and 10.41.
"""

from functools import cache

import jax
from numpy.polynomial import Polynomial

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner

REACH = 48.0
"""The w from which the relative error is below 2e-15."""


@cache
def _polynomials() -> list[list[float]]:
    """u_k(p) / p^k for k < 10, as coefficients of p^2."""
    p, found = Polynomial([0.0, 1.0]), [Polynomial([1.0])]
    for _ in range(9):
        u = found[-1]
        found.append(p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8)
    return [u.coef[k::2].tolist() for k, u in enumerate(found)]


@jax.jit
def debye_sums(nu: Array, inverse_square: Array) -> tuple[Array, Array]:
    """(even, odd) at 1 / w^2. The series is even + odd / w for I, and even - odd / w for K."""
    terms = [horner(u, nu * (nu * inverse_square)) for u in _polynomials()]
    return horner(terms[::2], inverse_square), horner(terms[1::2], inverse_square)
