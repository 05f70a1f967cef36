"""The common part of operators that change coordinates linearly."""

from collections.abc import Callable

import jax.numpy as jnp

from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site


def warped(model: Model, setting: Setting, linear: Callable[[Site], Site]) -> Kernel:
    """The model's kernel after a linear map of both points.

    A stationary model gets the map of the lag, since mapping map-sized coordinates first would
    lose the digits of a short lag.
    """
    kernel = model.kernel(setting)
    if not model.traits.stationary:
        return lambda a, b: kernel(linear(a), linear(b))

    def of_lag(a: Site, b: Site) -> Site:
        axes = tuple(x - y for x, y in zip(a.axes, b.axes, strict=True))
        lag = linear(a._replace(axes=axes, time=None if a.time is None else a.time - b.time))
        zero = jnp.zeros(())
        origin = b._replace(axes=(zero,) * len(lag.axes), time=None if lag.time is None else zero)
        return kernel(lag, origin)

    return of_lag
