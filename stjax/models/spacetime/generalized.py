"""Gneiting's construction with a matrix of variograms: theorem 5 of Schlather (2010)."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError
from stjax.core.matrices import positive_definite, positive_semidefinite
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, at_lag, spatial_lag
from stjax.core.structure import surfaces
from stjax.core.surface import Surface, value_of
from stjax.models.operators.arguments import (
    require_field,
    require_scale_mixture,
    require_size,
    with_one_held,
)
from stjax.models.operators.mixtures import mixture
from stjax.models.radial.exponential import Exponential
from stjax.models.spacetime.projections import Time
from stjax.models.spacetime.waves import directed, spread
from stjax.numerics import gram
from stjax.numerics.arrays import Array, namespace


@dataclass(frozen=True)
class _Stack(Domain):
    """Some positive semidefinite matrices along the first axis."""

    count: int

    def constrain(self, theta: Array) -> Array:
        rows = theta.reshape(self.count, -1)
        return namespace(theta).stack([positive_semidefinite.constrain(row) for row in rows])

    def unconstrain(self, value: Array) -> Array:
        return namespace(value).concatenate([positive_semidefinite.unconstrain(m) for m in value])

    def scaling(self, value: Array) -> Array:
        return np.concatenate([positive_semidefinite.scaling(matrix) for matrix in value])

    def violation(self, value: Array) -> str | None:
        return next(filter(None, map(positive_semidefinite.violation, value)), None)

    def __str__(self) -> str:
        return f"each {positive_semidefinite}"


def _contraction(x: Array) -> tuple[Array, list[gram.Term]]:
    """K = X chol(I + X'X)'^-1, whose norm is below 1, and I - K K' = (I + X X')^-1."""

    def with_identity(vectors: Array) -> gram.Factored:
        return gram.factored(gram.identity_terms(vectors.shape[1]) + [(1.0, v) for v in vectors])

    inner = with_identity(x)
    rows = jnp.array([inner.solve(row) for row in x]) / jnp.sqrt(jnp.array(inner.pivots))
    return rows, with_identity(x.T).inverse_terms()


class GeneralizedGneiting(Model):
    """C(x, y) = sqrt(det M / det S) model(sqrt(h' S^-1 h)), where S = M + G(x, y).

    Here h = H(x) - H(y), where H is the surface `position`, or else the spatial coordinates. G is
    the sum of B[k] gamma_k(x, y), for the semivariances of any `variograms` or covariances, less
    the symmetric part of f(x) f(y)' if there is a `loading`. That surface gives any vector or
    matrix X with the rows of M, and f = chol(M) X chol(I + X'X)'^-1. Valid for a normal scale
    mixture, M positive definite and each B[k] positive semidefinite, wherever the variograms are.
    A free M holds the squared ranges, so the model's scale is then held, as a variogram's variance
    is by a free B. Reference: Schlather (2010), theorem 5 and example 7.
    """

    model: Model = Exponential()
    M: Array = parameter(
        ((1.0, 0.0), (0.0, 1.0)), positive_definite, unit="length", ndim=2, power=2
    )
    B: Array = parameter(
        None, lambda model, dim: _Stack(len(model.B)), unit="length", ndim=3, power=2
    )
    variograms: tuple[Model, ...] = ()
    position: Surface | None = None
    loading: Surface | None = None

    linear = True
    shaping = ("variograms",)

    def complete(self) -> None:
        require_scale_mixture(self, self.model)
        given = self.variograms
        variograms = tuple(given) if isinstance(given, list | tuple) else (given,)
        count = 0 if self.B is None else len(self.B)
        if len(variograms) != count or not all(isinstance(v, Model) for v in variograms):
            raise InvalidModelError(
                f"GeneralizedGneiting: B has {count} matrices, but variograms={given!r}. Give a "
                "list with one model for each matrix."
            )
        require_size(self, len(self.M), "B")
        for variogram in variograms:
            require_field(self, variogram, order=0)
        for name, surface in surfaces(self):
            if surface._open:
                raise InvalidModelError(
                    f"GeneralizedGneiting: {name}={surface!r} is 0 everywhere, and a fit could not "
                    "leave that start. Give the surface's values."
                )
        if not self.is_fixed("B"):
            variograms = tuple(with_one_held(variogram, "variance") for variogram in variograms)
        object.__setattr__(self, "variograms", variograms)
        if not self.is_fixed("M"):
            object.__setattr__(self, "model", with_one_held(self.model, "length"))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        parts = [variogram.traits for variogram in self.variograms]
        sources = [getattr(surface, "of", None) for _, surface in surfaces(self)]
        timed = any(part.time for part in parts) or "time" in jax.tree.leaves(sources)
        return Traits(
            time=timed or (None if None in sources else False),
            max_dim=min((part.max_dim for part in parts), default=Traits.max_dim),
            stationary=not sources and all(part.stationary for part in parts),
        )

    def setting_of(self, field: str, setting: Setting) -> Setting:
        return replace(setting, time=False, axis_unit=None) if field == "model" else setting

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        if self.position is None:
            require_size(self, setting.dim, "M")

    def _growth(self) -> list[list[gram.Term]]:
        return [] if self.B is None else [gram.terms_of(matrix) for matrix in self.B]

    def kernel(self, setting: Setting) -> Kernel:
        profile, base = self.model.profile(self.setting_of("model", setting)), gram.terms_of(self.M)
        halves = [variogram.semivariance(setting) for variogram in self.variograms]
        pairs, sizes = list(zip(self._growth(), halves, strict=True)), [w for w, _ in base]

        def covariance(a: Site, b: Site) -> Array:
            start = base if self.loading is None else self._narrowed(base, a, b)
            growth = [term for terms, half in pairs for term in gram.scaled(terms, half(a, b))]
            return mixture(profile, start + growth, self._lag(a, b), sizes)

        return covariance

    def _lag(self, a: Site, b: Site) -> gram.Vector:
        if self.position is None:
            return spatial_lag(a, b)
        label, shape = "GeneralizedGneiting: position", (len(self.M),)
        first, second = (value_of(self.position, site, label, shape) for site in (a, b))
        return tuple(first - second)

    def _narrowed(self, base: list[gram.Term], a: Site, b: Site) -> list[gram.Term]:
        """M - sym(f(a) f(b)'), with no subtraction of matrices.

        For contractions, I - sym(J K') is half of (I - J J') + (I - K K') + (J - K)(J - K)'.
        """
        assert self.loading is not None
        size, label, ends = len(self.M), "GeneralizedGneiting: loading", []
        for site in (a, b):
            columns = max(jnp.size(jnp.asarray(self.loading(site))) // size, 1)
            shapes = [(size, columns)] + [(size,)] * (columns == 1)
            ends.append(
                _contraction(value_of(self.loading, site, label, *shapes).reshape(size, -1))
            )
        (first, first_rest), (second, second_rest) = ends
        terms = first_rest + second_rest + [(1.0, column) for column in (first - second).T]
        return [(weight / 2, tuple(gram.root_times(base, vector))) for weight, vector in terms]

    def derivatives(self, time: bool = False) -> float:
        if any(surfaces(self)):
            return 0
        return min([self.model.derivatives(), *(v.derivatives(time) for v in self.variograms)])

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        if any(surfaces(self)) or not all(isinstance(v, Time) for v in self.variograms):
            return None
        halves = [at_lag(variogram.semivariance(setting)) for variogram in self.variograms]
        inverse, here = gram.factored(gram.terms_of(self.M)).inverse_terms(), np.zeros(setting.dim)

        def finish(mixing: Mixing, normal: Array, key: Array) -> Wave:
            w = gram.root_times(inverse, normal)
            weights = [gram.quadratic(terms, w) for terms in self._growth()]

            def dephasing(u: Array) -> Array:
                return gram.dot(weights, [half(here, u) for half in halves])

            turning = jnp.vectorize(dephasing) if halves else None
            return Wave(mixing.weight, spread(mixing) * w, dephasing=turning)

        return directed(self.model, key, setting.dim, finish)
