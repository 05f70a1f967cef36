"""Sets of weights with known vertices, which a fit can reach without meeting a kink."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.models.weights.base import proportions
from stjax.models.weights.ratios import run
from stjax.models.weights.sets import LARGEST, Shares
from stjax.numerics.arrays import Array, namespace
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import capped, floored

_MARGIN = 1e-9  # how far inside a value on the boundary is moved, to have a preimage


def _softmax(logits: Array) -> Array:
    return proportions(logits[None])[0]


@dataclass(frozen=True)
class Diamond(Shares):
    """The hull of the points at which one weight after the first is at an end, and the rest 0."""

    least: Array = None
    most: Array = None

    def _ends(self) -> tuple[Array, Array]:
        return floored(self.least, -LARGEST), capped(self.most, LARGEST)

    def constrain(self, theta: Array) -> Array:
        xp, (least, most) = namespace(theta, self.least, self.most), self._ends()
        up, down = _softmax(xp.concatenate([theta, -theta])).reshape(2, -1)
        later = up * most + down * least
        return xp.append(1 - later.sum(), later)

    def unconstrain(self, value: Array) -> Array:
        return run(_diamond_vector, value[1:], *self._ends())


@compiled
def _diamond_vector(weights: Array, least: Array, most: Array) -> Array:
    """Given the softmax's divisor each entry solves a quadratic, so bisect for the divisor."""
    least = jnp.minimum(least, -1e-100)
    taken = (weights / jnp.where(weights < 0, least, most)).sum()
    weights = weights * jnp.minimum(1.0, (1 - _MARGIN) / taken)

    def vector(log_divisor: Array) -> Array:
        middle = jnp.log(-least / most) / 2
        return middle + jnp.arcsinh(weights * jnp.exp(log_divisor - middle) / (2 * most))

    def halve(_: int, ends: Array) -> Array:
        theta = vector(guess := ends.mean())
        return ends.at[(jax.nn.logsumexp(jnp.append(theta, -theta)) < guess) * 1].set(guess)

    return vector(lax.fori_loop(0, 64, halve, jnp.array([0.0, 200.0])).mean())


@dataclass(frozen=True)
class Simplex(Shares):
    """The weights with no negative partial sum of w exp(heights), for heights that rise."""

    heights: Array = None

    def _gaps(self) -> Array:
        """One minus the ratio of each term's volume to the next one's."""
        xp = namespace(self.heights)
        return xp.append(floored(-xp.expm1(-xp.diff(self.heights)), 1 / LARGEST), 1.0)

    def constrain(self, theta: Array) -> Array:
        xp, gaps = namespace(theta, self.heights), self._gaps()
        sums = _softmax(xp.append(theta, 0.0)) / gaps
        return sums - xp.append(0.0, (sums * (1 - gaps))[:-1])

    def unconstrain(self, value: Array) -> Array:
        xp = namespace(value, self.heights)
        decay = xp.exp(capped(self.heights - self.heights[:, None], 0.0)) * np.tri(self.count)
        shares = decay @ value * self._gaps()
        logs = xp.log(xp.where(shares > 0, shares, _MARGIN))
        return logs[:-1] - logs[-1]
