"""The linear model of coregionalization, one structure at a time."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from stjax.core.domains import nonnegative
from stjax.core.errors import InvalidModelError
from stjax.core.matrices import positive_semidefinite
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.core.structure import children, parts
from stjax.models.multivariate.variables import between, entries, for_variables, variable_count
from stjax.numerics.arrays import Array, is_concrete, namespace


class Coregionalized(Model):
    """C_jk(x, y) = sills[j, k] * model(x, y): one structure that several variables share.

    `sills` is any positive semidefinite matrix, or a vector for variables that are independent in
    this structure. A sum of these is the linear model of coregionalization. The model may be a
    covariance, a variogram, `Nugget` or `Noise`; one of several variables is multiplied entry by
    entry. Errors of different measurements are independent, so around `Noise` the sills are a
    vector. A fit varies the sills and leaves the model's own variance as given. Valid wherever
    the wrapped model is. Reference: Schlather (2012), section 2.11.

    Elsewhere:
        RandomFields: RMmatrix(model, M=A) with sills = A A'
        gstat: vgm(sills[j, k], ...) for each pair of variables, as from fit.lmc
    """

    model: Model
    sills: Array = parameter(
        ((1.0, 0.0), (0.0, 1.0)),
        lambda model, dim: nonnegative if model.sills.ndim == 1 else positive_semidefinite,
        unit="variance",
        ndim=None,
    )

    linear = True

    def complete(self) -> None:
        shape = self.sills.shape
        if shape[1:] not in ((), shape[:1]) or not shape or not shape[0]:
            raise InvalidModelError(
                f"Coregionalized: sills has shape {shape}. Give a square matrix with a row for "
                "each variable, or a vector for independent variables."
            )
        if not self._shared and self.model.traits.variables != shape[0]:
            raise InvalidModelError(
                f"Coregionalized: sills is for {shape[0]} variables, but the model inside "
                f"describes {self.model.traits.variables}. Give as many."
            )
        leaves = [part for _, part in parts(self.model) if not any(children(part))]
        if len(shape) == 2 and all(leaf.measurement_error for leaf in leaves):
            diagonal = namespace(self.sills).diag(self.sills)
            if is_concrete(self.sills) and np.any(self.sills != np.diag(diagonal)):
                raise InvalidModelError(
                    "Coregionalized: errors of different measurements are independent, so sills "
                    "around Noise must be diagonal. Give a vector, or use Nugget for errors that "
                    "the variables share at a site."
                )
            object.__setattr__(self, "sills", diagonal.copy())

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), variables=len(self.sills))

    def inner_setting(self, setting: Setting) -> Setting:
        return for_variables(setting) if self._shared else setting

    @property
    def _shared(self) -> bool:
        """Whether all the variables draw on a model of one."""
        return variable_count(self.model) == 1

    @property
    def _matrix(self) -> Array:
        return self.sills if self.sills.ndim == 2 else namespace(self.sills).diag(self.sills)

    def _scaled(self, kernel: Kernel) -> Kernel:
        inner = between(kernel) if self._shared else kernel
        sill = entries(self._matrix)
        return lambda a, b: sill(a, b) * inner(a, b)

    def kernel(self, setting: Setting) -> Kernel:
        return self._scaled(self.model.kernel(self.inner_setting(setting)))

    def semivariance(self, setting: Setting) -> Kernel:
        own = self._scaled(self.model.semivariance(self.inner_setting(setting)))
        mixed = super().semivariance(setting)

        def half(a: Site, b: Site) -> Array:
            return jnp.where(a.variable == b.variable, own(a, b), mixed(a, b))

        return half

    def coregionalization(self) -> Array | None:
        return self._matrix if self._shared else None

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)

    @property
    def support(self) -> Array | None:
        return self.model.support
