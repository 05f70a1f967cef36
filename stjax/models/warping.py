"""The common part of operators that change coordinates linearly."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Wave
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.numerics.arrays import Array

Warp: TypeAlias = Callable[[Site], Site]


def through_lag(kernel: Kernel, warp: Warp) -> Kernel:
    """A stationary kernel at the map of the lag.

    Mapping map-sized coordinates first would lose the digits of a short lag.
    """

    def of_lag(a: Site, b: Site) -> Array:
        zero, u = jnp.zeros(()), None if a.time is None else a.time - b.time
        origin = b._replace(axes=(zero,) * len(b.axes), time=None if u is None else zero)
        lag = warp(a._replace(axes=spatial_lag(a, b), time=u))
        axes, time = (zero,) * len(lag.axes), None if lag.time is None else zero
        return kernel(lag, warp(origin)._replace(axes=axes, time=time))

    return of_lag


def mix_axes(rows: Sequence[Array]) -> Warp:
    """The map that multiplies the spatial coordinates by the matrix with these rows."""
    entries = [tuple(row) for row in rows]
    return lambda site: site._replace(
        axes=tuple(sum(w * x for w, x in zip(row, site.axes, strict=True)) for row in entries)
    )


class Warped(Model):
    """A model after a linear map of the coordinates, which keeps time or makes it an axis."""

    model: Model

    linear = True

    @abc.abstractmethod
    def warp(self, setting: Setting) -> Warp: ...

    def _warped(self, kernel: Kernel, setting: Setting) -> Kernel:
        warp = self.warp(setting)
        if self.model.traits.stationary:
            return through_lag(kernel, warp)
        return lambda a, b: kernel(warp(a), warp(b))

    def kernel(self, setting: Setting) -> Kernel:
        return self._warped(self.model.kernel(self.inner_setting(setting)), setting)

    def semivariance(self, setting: Setting) -> Kernel:
        return self._warped(self.model.semivariance(self.inner_setting(setting)), setting)

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        if (wave := self.model.wave(key, self.inner_setting(setting))) is None:
            return None
        warp = self.warp(setting)

        def phase(coords: Array, time: Array) -> Array:
            site = warp(Site(tuple(coords), time if setting.time else None, 0, None, -1, 1.0))
            turn = 0.0 if site.time is None else wave.pulsation * time
            return wave.frequency @ site.coords + turn

        frequency, pulsation = jax.grad(phase, (0, 1))(jnp.zeros(setting.dim), 0.0)
        return wave._replace(frequency=frequency, pulsation=pulsation)
