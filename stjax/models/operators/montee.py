"""Montee and descente: an integral and a derivative that trade smoothness for dimensions."""

import math
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model, Traits
from stjax.core.site import Setting
from stjax.models.operators.arguments import require, require_field
from stjax.models.operators.walks import (
    FINE,
    Function,
    Walk,
    density_for,
    logit_rule,
    summands,
    unit_rule,
)
from stjax.models.radial.matern import Matern
from stjax.models.radial.oscillating import BesselJ, HoleEffect
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled, is_staging
from stjax.numerics.elementary import power
from stjax.numerics.gamma import log_rising


def _reach(profile: Function) -> Array:
    """The squared distance at which a profile has about halved."""
    squares = 2.0 ** np.arange(-340, 340, 2)
    values = lax.stop_gradient(jax.vmap(profile)(np.append(0.0, squares)))
    return jnp.asarray(squares)[jnp.argmax(values[1:] <= values[0] / 2)]


def _closed_form(model: Model, steps: int) -> Model | None:
    """The integral as a model, for the families that it takes to another of their orders."""
    half = steps / 2
    if type(model) is Matern:
        gain, result = log_rising(model.nu + 0.0, half), Matern()._with(nu=model.nu + half)
    elif type(model) is BesselJ or type(model) is HoleEffect:  # too slow a decay for quadrature
        nu = jnp.asarray(model._order() - half)
        gain, result = log_rising(nu + 1, half), BesselJ()._with(nu=nu)  # type: ignore[assignment]
    else:
        return None
    size = 2 ** (steps - 1) * math.gamma(half) * jnp.exp(gain) * model.scale**steps
    return result._with(variance=model.variance * size, scale=model.scale)


def _integrand(model: Model, setting: Setting, steps: int) -> Function:
    """The terms of the integral of s^(steps - 1) model(sqrt(q + s^2)) over s > 0, from q."""
    if (closed := _closed_form(model, steps)) is not None:
        return closed.profile(setting)
    profile = model.profile(replace(setting, bulk=True))
    if model.support is None:
        logits, weights = logit_rule(density_for(model) * 2 // 3, -3.4, 4.7)
        squares = _reach(profile) * np.exp(2 * logits)
        return lambda q: weights * squares ** (steps / 2) * jax.vmap(profile)(q + squares)
    (nodes, weights), edge = unit_rule(FINE // 2), model.support**2

    def within(q: Array) -> Array:
        rest = jnp.where(q < edge, edge - q, 0.0)
        values = jax.vmap(profile)(q + rest * nodes**2)
        return power(rest, steps / 2) * weights * nodes ** (steps - 1) * values

    return within


@compiled
def _converges(model: Model, setting: Setting, steps: int) -> Array:
    """Whether the last term is negligible, and every other term gives the same sum."""
    terms = _integrand(model, setting, steps)(jnp.zeros(()))
    total = terms.sum()
    slack = 1e-4 if density_for(model) == FINE else 1e-7  # a kink does less harm than a wave
    settled = jnp.abs(2 * terms[::2].sum() - total) <= slack * total
    return (jnp.abs(terms[-2:]).sum() <= 1e-9 * total) & settled


class Montee(Walk):
    """C(r) = variance * I(r) / I(0), where I(r) integrates s^(steps - 1) model(sqrt(r^2 + s^2)).

    The field of the wrapped model, integrated over `steps` = 1 or 2 further coordinates, which
    makes it smoother. The variance is the wrapped model's. That must be isotropic, without a
    nugget, valid in `steps` more dimensions, and decay fast enough for I(0) to converge. A
    `Matern` gains steps / 2 in nu, and a `BesselJ` loses as much. Reference: Schlather (2012),
    section 2.8.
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
            for term in summands(self.model):
                if type(term) not in (Matern, BesselJ, HoleEffect):
                    require(self, term, bool(_converges(term, inner, self.steps)), what, way_out)

    def profile(self, setting: Setting) -> Function:
        inner, zero = self.inner_setting(setting), jnp.zeros(())
        pieces = [_integrand(term, inner, self.steps) for term in summands(self.model)]
        integral = jnp.vectorize(lambda q: sum(piece(q).sum() for piece in pieces))
        sill, top = self.model.profile(replace(inner, bulk=False))(zero), integral(zero)
        unit = lax.stop_gradient(jnp.where(top > 0, top, 1.0))  # so that 1 / top^2 is not formed
        return lambda q: integral(q) / unit * (sill / jnp.where(top > 0, top / unit, 1.0))

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() + self.steps // 2


class Descente(Walk):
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
