"""Normal scale mixtures whose matrix of squared ranges grows with the lag."""

import math
from collections.abc import Callable, Sequence

from jax import lax

from stjax.numerics import gram
from stjax.numerics.arrays import Array


def mixture(
    profile: Callable[[Array], Array], terms: Sequence[gram.Term], lag: gram.Vector, sizes: Array
) -> Array:
    """profile(h' S^-1 h) / sqrt(det S / det M), from the terms of S and the pivots of M."""
    factors = gram.factored(terms)
    shrink = [lax.rsqrt(new / old) for new, old in zip(factors.pivots, sizes, strict=True)]
    return profile(factors.inverse_quadratic(lag)) * math.prod(shrink)
