"""Averages over a window of time."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.algebra import Product, Sum
from stjax.core.domains import positive
from stjax.core.errors import LimitError, whole
from stjax.core.model import Model
from stjax.core.parameters import Hold, parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.core.structure import children
from stjax.models.operators.arguments import require
from stjax.models.radial import Exponential, Gaussian
from stjax.models.spacetime import Gneiting, Space, Time
from stjax.models.temporal.filters import Filtered
from stjax.models.temporal.reversed import ReversedGneiting
from stjax.models.temporal.windows import exponential_means, gaussian_means
from stjax.numerics.arrays import Array

_MEANS = {Exponential: exponential_means, Gaussian: gaussian_means}
_SAMPLES, _MOST_SAMPLES = 16, 1000

Averaged: TypeAlias = Callable[[Setting, Array, int], Kernel]
"""From a setting and a window to a model's mean over one window (0) or two (1)."""


def _line(model: Model) -> Callable[[Array, Array, int], Array] | None:
    """The same for a model of the time lag, as a function of that lag and of the window."""
    terms: Any = model.terms if isinstance(model, Sum) else [model]
    if any(type(term) not in _MEANS for term in terms):
        return None
    return lambda u, window, which: sum(
        term.variance * _MEANS[type(term)](jnp.abs(u) / term.scale, window / term.scale)[which]
        for term in terms
    )


def _closed_form(model: Model) -> Averaged | None:
    if isinstance(model, Space):
        return lambda setting, window, which: model.kernel(setting)
    if isinstance(model, Time) and (own := _line(model.model)):
        return lambda setting, window, which: lambda a, b: own(a.time - b.time, window, which)
    if isinstance(model, ReversedGneiting) and (line := _line(model.model)):
        return lambda setting, window, which: model._slowed(
            lambda u, factor: line(u * factor, window * factor, which)
        )
    if not isinstance(model, Sum | Product):
        return None
    forms: Any = [_closed_form(term) for term in model.terms]
    changing = sum(not isinstance(term, Space) for term in model.terms)
    if not all(forms) or (isinstance(model, Product) and changing > 1):
        return None
    join = operator.add if isinstance(model, Sum) else operator.mul

    def joined(*arguments: Any) -> Kernel:
        kernels = [form(*arguments) for form in forms]
        return lambda a, b: reduce(join, [kernel(a, b) for kernel in kernels])

    return joined


def _flickers(model: Model) -> bool:
    """Whether a part of it is white noise in time."""
    if isinstance(model, Space | Gneiting):
        return False
    return model.white or any(_flickers(child) for _, child in children(model))


def _shifted_sum(kernel: Kernel, weights: Array, first: Array, second: Array) -> Kernel:
    """A weighted sum of the kernel over shifts in the time of each point."""

    def total(a: Site, b: Site) -> Array:
        @jax.checkpoint
        def add(so_far: Array, term: tuple[Array, ...]) -> tuple[Array, None]:
            moved = a._replace(time=a.time + term[1]), b._replace(time=b.time + term[2])
            return so_far + term[0] * kernel(*moved), None

        return lax.scan(add, jnp.zeros(()), (weights, first, second))[0]

    return total


class TimeAverage(Filtered):
    """C(h, u) = the integral of (W - |t|) model(h, u - t) / W^2 over |t| < W, where W = window.

    It is the covariance of the field's mean over a window centered on each time, and is valid
    wherever the wrapped model is. The integral is exact for `Exponential` and `Gaussian` in `Time`
    or `ReversedGneiting`, with any factors in `Space`, and for sums of those. Otherwise the mean
    is that of `samples` evenly spaced instants, 16 unless given. The window is fitted only if it
    is `bounded`. With `joint=True` there are two variables: the field, and then its average.
    Reference: Ma (2005), lemma 2 and equation 9.
    """

    window: Array = parameter(1.0, positive, unit="time")
    samples: int | None = eqx.field(static=True, default=None)

    def complete(self) -> None:
        super().complete()
        way_out = "A nugget averages to nothing: add it outside, or keep it within Space"
        require(self, self.model, not _flickers(self.model), "a model continuous in time", way_out)
        if self._hold("window") == Hold():
            self._keep_fixed("window")
        if self.samples is not None or _closed_form(self.model) is None:
            samples = _SAMPLES if self.samples is None else whole("samples", self.samples)
            if samples > _MOST_SAMPLES:
                raise LimitError(f"TimeAverage: samples={samples} must be at most {_MOST_SAMPLES}.")
            object.__setattr__(self, "samples", samples)

    def _kernels(self, setting: Setting) -> tuple[Kernel, Kernel]:
        if (count := self.samples) is None:
            form: Any = _closed_form(self.model)
            return form(setting, self.window, 0), form(setting, self.window, 1)
        kernel, step = self.model.kernel(setting), self.window / count
        instants = step * (np.arange(count) - (count - 1) / 2)
        once = _shifted_sum(kernel, np.full(count, 1 / count), instants, 0 * instants)
        if not self.model.traits.stationary:
            pairs = jnp.repeat(instants, count), jnp.tile(instants, count)
            return once, _shifted_sum(kernel, np.full(count**2, count**-2.0), *pairs)
        gaps = np.arange(1 - count, count)
        twice = _shifted_sum(kernel, (count - np.abs(gaps)) / count**2, step * gaps, 0.0 * gaps)
        return _of_time_lag(once), _of_time_lag(twice)

    def derivatives(self, time: bool = False) -> float:
        own = self.model.derivatives(time)
        gains = time and self.samples is None and not self.joint
        return max(own, 1) if gains else own


def _of_time_lag(kernel: Kernel) -> Kernel:
    """A stationary kernel that is given the lag, since a shifted date would lose its digits."""
    return lambda a, b: kernel(a._replace(time=a.time - b.time), b._replace(time=jnp.zeros(())))
