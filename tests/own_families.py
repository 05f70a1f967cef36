"""Families as users would write them: one of each kind that the protocol must carry."""

import equinox as eqx
import jax.numpy as jnp

import stjax as st


class RationalQuadratic(st.Radial):
    beta: float = st.parameter(1.0, st.positive)
    scale_mixture = True

    def correlation(self, r):
        return (1 + r**2) ** -self.beta


class Tent(st.Radial):
    max_dim = 1

    def correlation(self, r):
        return jnp.maximum(1 - r, 0.0)


class DampedWave(st.Radial):
    """A bound that depends on the dimension."""

    damping: float = st.parameter(
        2.0, lambda model, dim: st.Interval([0.0, 1.0, 3**0.5][dim - 1], ends="[)")
    )
    max_dim = 3

    def correlation(self, r):
        return jnp.exp(-self.damping * r) * jnp.cos(r)


class Drifting(st.Model):
    """Stationary, but not symmetric in space or in time alone."""

    variance: float = st.parameter(1.0, st.nonnegative, unit="variance")
    scale: float = st.parameter(1.0, st.positive, unit="length")
    life: float = st.parameter(1.0, st.positive, unit="time")
    velocity: float = st.parameter(0.7)
    traits = st.Traits(time=True, stationary=True)

    def covariance(self, a, b):
        h, u = a.coords - b.coords, a.time - b.time
        q = jnp.sum((h.at[0].add(-jnp.tanh(self.velocity) * u) / self.scale) ** 2)
        return self.variance * jnp.exp(-q - jnp.abs(u) / self.life)


class Tilted(st.Model):
    """Nonstationary, with a vector parameter: the standard deviation changes across the map."""

    model: st.Model = st.Exponential()
    tilt: list = st.parameter((0.3, -0.2), st.Interval(-2.0, 2.0), ndim=1)
    linear = True

    def kernel(self, setting):
        inner = self.model.kernel(setting)
        return lambda a, b: jnp.exp(self.tilt @ (a.coords + b.coords)) * inner(a, b)


class Pair(st.Model):
    """Two variables, with a bound that depends on earlier parameters."""

    scale: float = st.parameter(1.0, st.positive, unit="length")
    first: float = st.parameter(1.0, st.positive)
    second: float = st.parameter(2.0, st.positive)
    cross: float = st.parameter(
        0.5,
        lambda m, dim: st.Interval(-((m.first * m.second) ** 0.5), (m.first * m.second) ** 0.5),
    )
    traits = st.Traits(variables=2, stationary=True)

    def kernel(self, setting):
        sills = jnp.array([[self.first, self.cross], [self.cross, self.second]])
        inner = st.Exponential(scale=self.scale).kernel(setting)
        return lambda a, b: sills[a.variable, b.variable] * inner(a, b)


class Polyharmonic(st.Model):
    """The generalized covariances -r (order 0) and r^2 log r (order 1)."""

    variance: float = st.parameter(1.0, st.nonnegative, unit="variance")
    degree: int = eqx.field(static=True, default=1)

    @property
    def traits(self):
        return st.Traits(order=self.degree, stationary=True)

    def covariance(self, a, b):
        q = jnp.sum((a.coords - b.coords) ** 2)
        safe = jnp.where(q > 0, q, 1.0)
        value = safe * jnp.log(safe) / 2 if self.degree else -jnp.sqrt(safe)
        return self.variance * jnp.where(q > 0, value, 0.0)


FAMILIES = [RationalQuadratic, Tent, DampedWave, Drifting, Tilted, Pair, Polyharmonic]
