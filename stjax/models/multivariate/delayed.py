"""Variables that follow one another at a distance, or after a time."""

from dataclasses import replace

import jax.numpy as jnp

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.models.multivariate.variables import require_shape, select, variable_count
from stjax.numerics.arrays import Array


class Delayed(Model):
    """C_jk(h, u) = model_jk(h - shifts_j + shifts_k, u - delays_j + delays_k).

    Variable j shows at x + shifts_j, and delays_j later, what it would have shown at x. The first
    variable stays in place, so `shifts` has a row of coordinates and `delays` a time for each of
    the others. Either may be left out. Any real values are valid wherever the wrapped model of
    several variables is. Keep a shared `Nugget` outside: no fit can find a shift that only exact
    coincidence reveals. Reference: the manual of RandomFields, for a single shifted field.

    Elsewhere:
        RandomFields: RMdelay(phi, s=t(shifts)), for Coregionalized(phi) with sills of all ones
    """

    model: Model
    shifts: Array = parameter(None, unit="length", ndim=2)
    delays: Array = parameter(None, unit="time", ndim=1)

    linear = True

    def complete(self) -> None:
        others = variable_count(self.model) - 1
        if not others or (self.shifts is None and self.delays is None):
            raise InvalidModelError(
                "Delayed needs a model of several variables, and shifts or delays: for example "
                "Delayed(Coregionalized(Matern()), shifts=[[0, 0]])."
            )
        if self.shifts is not None:
            shape = others, self.shifts.shape[1]
            require_shape(self, "shifts", shape, "a row for each variable after the first")
        if self.delays is not None:
            require_shape(self, "delays", (others,), "one for each variable after the first")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        traits = self.model.traits
        return replace(
            traits.directional(),
            reflective=traits.reflective and self.shifts is None,
            time=traits.time if self.delays is None else True,
        )

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        if self.shifts is not None:
            shape = len(self.shifts), setting.dim
            require_shape(self, "shifts", shape, "a column for each coordinate")

    def kernel(self, setting: Setting) -> Kernel:
        inner, zero = self.model.kernel(setting), jnp.zeros(())
        columns = [] if self.shifts is None else [[zero, *column] for column in self.shifts.T]
        delays = None if self.delays is None else [zero, *self.delays]

        def moved(site: Site, offsets: list[Array], delay: Array) -> Site:
            axes = (
                [x - d for x, d in zip(site.axes, offsets, strict=True)] if columns else site.axes
            )
            time = site.time if delays is None else site.time - delay
            return site._replace(axes=tuple(axes), time=time)

        def own(site: Site) -> tuple[list[Array], Array]:
            offsets = [select(site.variable, column) for column in columns]
            return offsets, zero if delays is None else select(site.variable, delays)

        def of_lag(a: Site, b: Site) -> Array:
            """Shifting map-sized coordinates would lose the digits of a short lag."""
            (left, first), (right, second) = own(a), own(b)
            u = None if a.time is None else a.time - b.time
            lag = a._replace(axes=spatial_lag(a, b), time=u)
            origin = b._replace(axes=(zero,) * len(b.axes), time=None if u is None else zero)
            gaps = [x - y for x, y in zip(left, right, strict=True)]
            return inner(moved(lag, gaps, first - second), origin)

        if self.model.traits.stationary:
            return of_lag
        return lambda a, b: inner(moved(a, *own(a)), moved(b, *own(b)))

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)
