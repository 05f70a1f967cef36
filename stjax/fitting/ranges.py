"""The sizes that data make likely for a variance, a length, a time and a speed."""

import equinox as eqx
import numpy as np

from stjax.core.points import same_point
from stjax.core.site import Site
from stjax.core.structure import Slot
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, namespace


class Ranges(eqx.Module):
    """For each unit, the range in which a parameter most likely lies."""

    by_unit: dict[str, tuple[Array, Array]]
    variances: Array
    """The residual variance of each variable."""

    @staticmethod
    def of(problem: Problem) -> "Ranges":
        sites, variance = problem.sites, residual_variance(problem)
        ranges = {"variance": (variance / 20, variance), "length": _lags(sites, sites.axes)}
        if sites.time is not None:
            (near, far), (soon, late) = ranges["length"], _lags(sites, (sites.time,))
            ranges |= {"time": (soon, late), "speed": (near / late, far / soon)}
        xp = namespace(problem)
        members = sites.variable == np.arange(problem.setting.variables)[:, None]
        own = members @ _squares(problem) / xp.maximum(members.sum(1), 1)
        return Ranges(ranges, xp.where(own > 0, own, variance))

    def likely(self, slot: Slot, relative: bool = False) -> tuple[Array, Array] | None:
        """A parameter's range. The variance of a `relative` factor of a product has no unit."""
        if slot.unit not in self.by_unit:
            return None
        low, high = self.by_unit[slot.unit]
        if slot.unit == "variance" and relative:
            low, high = low / high, 1.0
        elif slot.unit == "variance" and np.shape(slot.value)[:1] == self.variances.shape:
            high = self.variances.reshape(-1, *[1] * (np.ndim(slot.value) - 1))
            low = high / 20
        return low**slot.power, high**slot.power

    def __call__(self, slot: Slot) -> Array | None:
        """The middle of a parameter's range."""
        likely = self.likely(slot)
        return None if likely is None else (likely[0] * likely[1]) ** 0.5


def residual_variance(problem: Problem) -> Array:
    """The mean square of the ordinary least-squares residuals."""
    return _squares(problem).mean()


def _squares(problem: Problem) -> Array:
    residuals = problem.values - problem.basis @ (problem.basis.T @ problem.values)
    return (residuals**2).reshape(len(residuals), -1).mean(1)


def _lags(sites: Site, axes: tuple[Array, ...]) -> tuple[Array, Array]:
    """From a third of the typical gap between distinct points to half their extent."""
    xp = namespace(sites)
    places = sites._replace(axes=axes, time=None, variable=0 * sites.variable)
    distinct = same_point(places).max() + 1
    extent = xp.sqrt(sum(xp.ptp(axis) ** 2 for axis in axes))
    extent = xp.where(extent > 0, extent, 1.0)
    return extent / distinct ** (1 / len(axes)) / 3, extent / 2
