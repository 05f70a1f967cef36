"""Walks between dimensions: montee, descente and turning bands."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.algebra import Sum
from stjax.core.capabilities import Wave
from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.core.structure import parts
from stjax.models.operators.arguments import require, require_field
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled, is_staging
from stjax.numerics.elementary import power

Function: TypeAlias = Callable[[Array], Array]

_FINE, _FINEST = 48, 512  # nodes a unit, the second for a profile that may oscillate far out


@cache
def _logits(density: int, low: float, high: float) -> tuple[Array, Array]:
    """The nodes y = log(x / (1 - x)) of the tanh-sinh rule, and its weights for dy."""
    steps = np.arange(round(low * density), round(high * density) + 1) / density
    return math.pi * np.sinh(steps), math.pi * np.cosh(steps) / density


def _unit_rule(density: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    logits, weights = _logits(density, -3.1, 3.1)
    return 1 / (1 + np.exp(-logits)), weights / (2 + 2 * np.cosh(logits))


def _density(model: Model) -> int:
    calm = model.traits.scale_mixture or model.traits.bernstein or model.support is not None
    return _FINE if calm else _FINEST


def _terms(model: Model) -> tuple[Model, ...]:
    """The terms of a sum, each of which is integrated up to its own support."""
    return model.terms if isinstance(model, Sum) else (model,)


class _Walk(Model):
    model: Model

    linear = True

    def complete(self) -> None:
        way_out = "Put Anisotropic, Space and the like outside"
        require(self, self.model, self.model.traits.isotropic, "an isotropic model", way_out)
        white = any(part.white or part.measurement_error for _, part in parts(self.model))
        require(self, self.model, not white, "a continuous model", "Add Nugget or Noise outside")

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.profile(setting)
        return lambda a, b: profile(squared_distance(a, b))

    @property
    def support(self) -> Array | None:
        return self.model.support


def _reach(profile: Function) -> Array:
    """The squared distance at which a profile has about halved."""
    squares = 2.0 ** np.arange(-340, 340, 2)
    values = lax.stop_gradient(jax.vmap(profile)(np.append(0.0, squares)))
    return jnp.asarray(squares)[jnp.argmax(values[1:] <= values[0] / 2)]


def _integrand(model: Model, setting: Setting, steps: int) -> Function:
    """The terms of the integral of s^(steps - 1) model(sqrt(q + s^2)) over s > 0, from q."""
    profile = model.profile(replace(setting, bulk=True))
    if model.support is None:
        logits, weights = _logits(_density(model) * 2 // 3, -3.4, 4.7)
        squares = _reach(profile) * np.exp(2 * logits)
        return lambda q: weights * squares ** (steps / 2) * jax.vmap(profile)(q + squares)
    nodes, weights = _unit_rule(_FINE // 2)

    def within(q: Array) -> Array:
        rest = jnp.where(q < model.support**2, model.support**2 - q, 0.0)
        values = jax.vmap(profile)(q + rest * nodes**2)
        return power(rest, steps / 2) * weights * nodes ** (steps - 1) * values

    return within


@compiled
def _converges(model: Model, setting: Setting, steps: int) -> Array:
    """Whether the last term is negligible, and every other term gives the same sum."""
    terms = _integrand(model, setting, steps)(jnp.zeros(()))
    total = terms.sum()
    settled = jnp.abs(2 * terms[::2].sum() - total) <= 1e-4 * total
    return (jnp.abs(terms[-2:]).sum() <= 1e-9 * total) & settled


class Montee(_Walk):
    """C(r) = variance * I(r) / I(0), where I(r) integrates s^(steps - 1) model(sqrt(r^2 + s^2)).

    The field of the wrapped model, integrated over `steps` = 1 or 2 further coordinates, which
    makes it smoother. The variance is the wrapped model's. That must be isotropic, without a
    nugget, valid in `steps` more dimensions, and decay fast enough for I(0) to converge
    absolutely. A `Matern` gains steps / 2 in nu. Reference: Schlather (2012), section 2.8.
    """

    steps: int = eqx.field(static=True, default=1)

    def complete(self) -> None:
        super().complete()
        require_field(self, self.model)
        object.__setattr__(self, "steps", whole("steps", self.steps))
        if self.steps > 2:
            raise InvalidModelError(f"Montee: steps={self.steps} must be 1 or 2. Nest it for more.")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        return replace(own, max_dim=own.max_dim - self.steps, completely_monotone=False)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=setting.dim + self.steps)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        if is_concrete(self) and not is_staging():
            inner = Setting(setting.dim + self.steps)
            what = f"a model whose integral over {self.steps} dimension(s) converges absolutely"
            way_out = "Use one that decays faster, and keep it so with fixed or bounded"
            for term in _terms(self.model):
                require(self, term, bool(_converges(term, inner, self.steps)), what, way_out)

    def profile(self, setting: Setting) -> Function:
        inner, zero = self.inner_setting(setting), jnp.zeros(())
        pieces = [_integrand(term, inner, self.steps) for term in _terms(self.model)]
        integral = jnp.vectorize(lambda q: sum(piece(q).sum() for piece in pieces))
        sill, top = self.model.profile(replace(inner, bulk=True))(zero), integral(zero)
        unit = lax.stop_gradient(jnp.where(top > 0, top, 1.0))  # so that 1 / top^2 is not formed
        return lambda q: integral(q) / unit * (sill / jnp.where(top > 0, top / unit, 1.0))

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() + self.steps // 2


class Descente(_Walk):
    """C(r) = variance * model'(r) / (r model''(0)): a rougher model, valid in two more dimensions.

    The variance is the wrapped model's. That must be isotropic, and its field differentiable for
    all the values that a fit can reach. A `Matern` loses 1 in nu. Reference: Schlather (2012),
    section 2.8.
    """

    def complete(self) -> None:
        super().complete()
        require_field(self, self.model)
        way_out = "Use a smooth family, and hold its smoothness with fixed or bounded"
        require(self, self.model, self.model.derivatives() >= 1, "a differentiable field", way_out)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        return replace(own, max_dim=own.max_dim + 2, completely_monotone=False)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=max(setting.dim - 2, 1))

    def profile(self, setting: Setting) -> Function:
        profile = self.model.profile(self.inner_setting(setting))

        def slope(q: Array, unit: Array) -> Array:
            return jax.jvp(profile, (q,), (unit * jnp.ones_like(q),))[1]

        zero = jnp.zeros(())
        steepness = lax.stop_gradient(slope(zero, -1.0))
        unit = -1 / jnp.where(steepness > 0, steepness, 1.0)  # keeps the slopes near 1
        factor = profile(zero) / jnp.where(steepness > 0, slope(zero, unit), 1.0)
        return lambda q: factor * slope(jnp.asarray(q, float), unit)

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() - 1


class TurningBands(_Walk):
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
        nodes, weights = _unit_rule(_density(model))
        halves = self.from_dim / 2, rise / 2
        weights = weights * 2 * math.exp(math.lgamma(sum(halves)) - sum(map(math.lgamma, halves)))

        def mean(q: Array) -> Array:
            end = math.pi / 2
            if model.support is not None:  # the integrand is 0 at the end, so its slope is idle
                end = lax.stop_gradient(jnp.arcsin(jnp.minimum(model.support / jnp.sqrt(q), 1.0)))
            sines, cosines = jnp.sin(end * nodes), jnp.cos(end * nodes)
            density = end * weights * sines ** (self.from_dim - 1) * cosines ** (rise - 1)
            terms = density * jax.vmap(profile)(q * sines**2)
            if _density(model) == _FINE:
                return terms.sum()
            resolved = jnp.abs(terms[::2].sum() - terms[1::2].sum()) <= 1e-3 * jnp.abs(terms).sum()
            return jnp.where(resolved, terms.sum(), jnp.nan)

        return mean

    def profile(self, setting: Setting) -> Function:
        pieces = [self._turned(term, self.inner_setting(setting)) for term in _terms(self.model)]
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
