"""The turning bands operator, up and down."""

import math
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.capabilities import Wave
from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model, Traits
from stjax.core.site import Setting
from stjax.models.operators.arguments import require_field
from stjax.models.operators.walks import (
    FINE,
    Function,
    Walk,
    density_for,
    summands,
    unit_rule,
)
from stjax.numerics.arrays import Array


class TurningBands(Walk):
    """The model in `to_dim` dimensions with the wave numbers of the wrapped one in `from_dim`.

    Two dimensions down it is model(r) + r model'(r) / to_dim, so 3 to 1 gives the covariance on the
    lines of the turning bands method, as 2 to 1 does in the plane. Any number up, it is the mean of
    model(r sqrt(B)) for B ~ Beta(from_dim / 2, (to_dim - from_dim) / 2). The wrapped covariance or
    variogram must be isotropic, without a nugget, and valid in `from_dim` dimensions. The result is
    valid in `to_dim`, and may be negative. Reference: Schlather (2012), section 2.7.

    Elsewhere:
        RandomFields: RMtbm(model, fulldim=from_dim, reduceddim=to_dim), for steps down
    """

    from_dim: int = eqx.field(static=True, default=3)
    to_dim: int = eqx.field(static=True, default=1)

    _additive = True

    def complete(self) -> None:
        super().complete()
        require_field(self, self.model, order=0)
        for name in ("from_dim", "to_dim"):
            object.__setattr__(self, name, whole(name, getattr(self, name)))
        if self.to_dim == self.from_dim or self.to_dim < self.from_dim - 2:
            raise InvalidModelError(
                f"TurningBands goes up, or down by 1 or 2 dimensions, and not from {self.from_dim} "
                f"to {self.to_dim}. To go further down, nest it."
            )

    @property
    def _down(self) -> bool:
        return self.to_dim < self.from_dim

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        if not self._down and (own.scale_mixture or own.bernstein):
            return own
        return replace(own.directional(), isotropic=True, max_dim=self.to_dim)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=self.from_dim)

    def _turned(self, model: Model, setting: Setting) -> Function:
        """One step down is one up and then two down, and the two operators commute."""
        rise = self.to_dim + 2 * self._down - self.from_dim
        own = model.profile(replace(setting, bulk=setting.bulk or rise > 0))

        def profile(q: Array) -> Array:
            if not self._down:
                return own(q)
            value, slope = jax.jvp(own, (q,), (q,))
            return value + 2 * slope / self.to_dim

        if not rise:
            return profile
        nodes, weights = unit_rule(density_for(model))
        halves = self.from_dim / 2, rise / 2
        weights = weights * 2 * math.exp(math.lgamma(sum(halves)) - sum(map(math.lgamma, halves)))

        def mean(q: Array) -> Array:
            end: Array = math.pi / 2
            if model.support is not None:  # the integrand is 0 at the end, so its slope is idle
                end = lax.stop_gradient(jnp.arcsin(jnp.minimum(model.support / jnp.sqrt(q), 1.0)))
            sines, cosines = jnp.sin(end * nodes), jnp.cos(end * nodes)
            density = end * weights * sines ** (self.from_dim - 1) * cosines ** (rise - 1)
            terms = density * jax.vmap(profile)(q * sines**2)
            if density_for(model) == FINE:
                return terms.sum()
            resolved = jnp.abs(terms[::2].sum() - terms[1::2].sum()) <= 1e-3 * jnp.abs(terms).sum()
            return jnp.where(resolved, terms.sum(), jnp.nan)

        return mean

    def profile(self, setting: Setting) -> Function:
        pieces = [self._turned(term, self.inner_setting(setting)) for term in summands(self.model)]
        return jnp.vectorize(lambda q: sum(piece(jnp.asarray(q, float)) for piece in pieces))

    def derivatives(self, time: bool = False) -> float:
        return max(self.model.derivatives() - self._down, 0)

    @property
    def support(self) -> Array | None:
        return self.model.support if self.to_dim == self.from_dim - 2 else None

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        first, second = jax.random.split(key)
        if (wave := self.model.wave(first, self.inner_setting(setting))) is None:
            return None
        if setting.dim > self.to_dim:
            return None
        direction = jax.random.normal(second, (self.to_dim,))
        number = jnp.linalg.norm(wave.frequency) / jnp.linalg.norm(direction)
        return Wave(wave.weight, number * direction[: setting.dim])
