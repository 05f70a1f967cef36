"""The covariance that a method implies, found by feeding it unit vectors in place of noise."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.simulation.streams import Source


class Units(Source):
    """Pair j gets the j-th unit vector among all the normals that a pair of draws reads."""

    stretches: dict = eqx.field(static=True, default=None)
    """For each stream, the number of its first normal and how many are read."""

    def normals(self, size):
        first, room = self.stretches.setdefault(self.stream, (None, 0))
        if first is None:  # counting
            self.stretches[self.stream] = None, max(room, size)
            return (jnp.zeros((len(self.pairs), size)),) * 2
        # Lines lie 2^28 places apart in their stream, and variables 2^52.
        block = (self.offset >> 28) % 2**24 + (self.offset >> 52)
        place = 2 * (first + block * room + self.offset % 2**28 + jnp.arange(size))
        return tuple(1.0 * (self.pairs[:, None] == place + part) for part in (0, 1))

    def keys(self):
        """The same directions, frequencies and so on for every draw."""
        return jnp.repeat(jax.random.key(0)[None], self.count)


def moments(plan, blocks=1, slabs=1):
    """The mean of a draw, and the joint covariance of the two draws of a pair.

    `blocks` is the number of lines or variables that share a stream, and `slabs` at least that
    of the pieces in which one of them is read.
    """
    stretches, total = {}, 0

    def fields(pairs):
        source = Units(None, pairs, 2 * len(pairs), stretches=stretches)
        return plan._finish.apply(plan._sampler.draw(source), source).reshape(len(pairs), -1)

    jax.eval_shape(fields, np.arange(1))
    for stream, (_, room) in stretches.items():
        stretches[stream], total = (total, slabs * room), total + blocks * slabs * room
    values = np.asarray(jax.jit(fields)(np.arange(-1, 2 * total)))
    weights = values[1:] - values[0]
    return values[0, : values.shape[1] // 2], weights.T @ weights


def assert_implies(plan, covariance, mean=0.0, atol=1e-10, **layout):
    """Both draws of a pair have these moments, and are independent."""
    found, joint = moments(plan, **layout)
    np.testing.assert_allclose(found, np.ravel(mean) + 0 * found, atol=atol)
    np.testing.assert_allclose(joint, np.kron(np.eye(2), covariance), atol=atol)


def without_drift(matrix):
    """The covariance of a field less its mean, from minus its variogram."""
    center = np.eye(len(matrix)) - 1 / len(matrix)
    return center @ np.asarray(matrix) @ center
