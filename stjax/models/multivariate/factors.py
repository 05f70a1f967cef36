"""Variables that are independent, and variables that are linear combinations of others."""

from collections.abc import Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from stjax.core.algebra import Sum
from stjax.core.domains import nonnegative
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.models.multivariate.variables import (
    between,
    for_variables,
    require_shape,
    select,
    variable_count,
)
from stjax.numerics.arrays import Array


class Independent(Model):
    """C_jj(x, y) = variances[j] * models[j](x, y), and 0 between different variables.

    Each of two or more variables has a model of its own. `variances` is 1 for each by default. A
    fit varies it and leaves one variance of each model as given, so that the variables may have
    any units. Valid wherever every model is. Reference: Schlather (2012), section 2.11.
    """

    models: Sequence[Model]
    variances: Array = parameter(None, nonnegative, unit="variance", ndim=1)

    linear = True

    def complete(self) -> None:
        models = self.models if isinstance(self.models, list | tuple) else ()
        if len(models) < 2 or not all(
            isinstance(model, Model) and variable_count(model) == 1 for model in models
        ):
            raise InvalidModelError(
                f"Independent takes a list with a model for each of two or more variables, such "
                f"as [Matern(), Spherical()], not {self.models!r}."
            )
        object.__setattr__(self, "models", tuple(models))
        if self.variances is None:
            object.__setattr__(self, "variances", np.ones(len(models)))
        require_shape(self, "variances", (len(models),), "one for each model")

    @property
    def _sum(self) -> Model:
        return Sum(*self.models)  # type: ignore[arg-type]

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self._sum.traits.directional(), variables=len(self.models))

    def inner_setting(self, setting: Setting) -> Setting:
        return for_variables(setting)

    def kernel(self, setting: Setting) -> Kernel:
        kernels = [between(model.kernel(for_variables(setting))) for model in self.models]
        scaled = list(zip(self.variances, kernels, strict=True))

        def covariance(a: Site, b: Site) -> Array:
            own = select(a.variable, [variance * kernel(a, b) for variance, kernel in scaled])
            return jnp.where(a.variable == b.variable, own, 0.0)

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self._sum.derivatives(time)

    @property
    def support(self) -> Array | None:
        return self._sum.support


class FactorModel(Model):
    """C(x, y) = A model(x, y) A', for the variables Z = A Y with the matrix A = `loadings`.

    `loadings` is any real matrix with a row for each variable and a column for each of the
    model's, which may be a covariance or a variogram. Around `Independent` this is the linear
    model of coregionalization in its factor form. Data do not determine the sign of a column.
    Valid wherever the wrapped model is. Reference: Schlather (2010), theorem 1 and lemma 6.

    Elsewhere:
        RandomFields: RMmatrix(model, M=loadings)
    """

    model: Model
    loadings: Array = parameter(((1.0,), (0.5,)), unit="variance", ndim=2, power=0.5)

    linear = True

    def complete(self) -> None:
        shape = len(self.loadings), variable_count(self.model)
        require_shape(self, "loadings", shape, "a column for each variable of the model inside")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), variables=len(self.loadings))

    def inner_setting(self, setting: Setting) -> Setting:
        return for_variables(setting, variable_count(self.model))

    def kernel(self, setting: Setting) -> Kernel:
        inner = self.model.kernel(self.inner_setting(setting))
        columns = [list(column) for column in self.loadings.T]

        def covariance(a: Site, b: Site) -> Array:
            return sum(
                select(a.variable, left) * select(b.variable, right) * between(inner, j, k)(a, b)
                for j, left in enumerate(columns)
                for k, right in enumerate(columns)
            )

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)

    @property
    def support(self) -> Array | None:
        return self.model.support
