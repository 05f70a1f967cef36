"""The debiased Whittle likelihood."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import OptionError
from stjax.core.lattice import covariance_on_torus, find_lattice
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.site import diagonal
from stjax.likelihood.approximations import Whittle
from stjax.likelihood.problem import Evaluation, Likelihood, Problem, gaussian_density
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import log
from stjax.numerics.fourier import fft

_EMPTIEST = 20  # nodes of the lattice to one observation


class WhittleLikelihood(Likelihood):
    """Arrays twice the lattice's size hold every signed lag once."""

    index: Array
    """Each observation's node."""
    window: Array
    """The taper at each observation."""
    overlap: Array
    """At each lag, the sum of the products of the taper over the pairs that are so far apart."""
    steps: Array
    shape: tuple[int, ...] = eqx.field(static=True)

    def evaluate(self, model: Model, profile: Array = False) -> tuple[Array, Evaluation]:
        problem, kernel = self.problem, model.kernel(self.problem.setting)
        basis, energy = problem.basis, (self.window**2).sum()
        lags = covariance_on_torus(kernel, problem.setting, self.overlap.shape, self.steps)
        noise = diagonal(kernel, problem.sites) - diagonal(kernel, problem.sites.of_field())

        halves = [size for nodes in self.shape for size in (2, nodes)]
        folded = (lags * self.overlap).reshape(halves).sum(tuple(range(0, len(halves), 2)))
        expected = fft(folded, folded.ndim).real.ravel() + self.window**2 @ noise
        trend, inner = self._transform(basis), jnp.zeros((basis.shape[1],) * 2)
        if problem.restricted and basis.shape[1]:
            image = self._convolve(lags, basis) + noise[:, None] * basis
            inner = basis.T @ image
            expected += (trend.conj() * (inner @ trend - 2 * self._transform(image))).real.sum(0)

        coefficients = basis.T @ problem.values
        waves = self._transform(problem.values - basis @ coefficients)
        observed = (waves.real**2 + waves.imag**2).sum(0)
        # Frequencies that mostly belong to the trend say next to nothing about the covariance.
        kept = (trend.real**2 + trend.imag**2).sum(0) < energy / 2
        expected = jnp.where(kept, expected, energy)
        weight = jnp.where(jnp.all(expected > 0), problem.count / kept.sum(), jnp.nan)
        logs, squares = log(expected / energy).sum(), jnp.where(kept, observed / expected, 0).sum()
        value, factor = gaussian_density(
            problem, problem.count, weight * logs, weight * squares, profile
        )
        return value, Evaluation(factor, coefficients, factor * inner)

    def _on_lattice(self, columns: Array) -> Array:
        flat = jnp.zeros((columns.shape[1], np.prod(self.shape)))
        return (
            flat.at[:, self.index]
            .set(columns.T, unique_indices=True)
            .reshape(len(flat), *self.shape)
        )

    def _transform(self, columns: Array) -> Array:
        """The tapered Fourier transform of each column, as a row."""
        waves = fft(self._on_lattice(self.window[:, None] * columns), len(self.shape))
        return waves.reshape(len(waves), np.prod(self.shape))

    def _convolve(self, lags: Array, columns: Array) -> Array:
        """The covariance matrix of the field times the columns."""
        spectrum = fft(lags, lags.ndim).real / lags.size

        def one(array: Array) -> Array:
            waves = fft(jnp.pad(array, [(0, nodes) for nodes in self.shape]), lags.ndim)
            back = fft(waves.conj() * spectrum, lags.ndim).real
            return back[tuple(map(slice, self.shape))].ravel()[self.index]

        return jax.lax.map(one, self._on_lattice(columns)).T


def plan_whittle(model: Model, data: Data, problem: Problem, options: Whittle) -> WhittleLikelihood:
    lattice, reason = find_lattice(data), None
    if lattice is None or np.prod(lattice.shape) > _EMPTIEST * len(data):
        reason = "the data do not fill a regular lattice, or their coordinates are being traced"
    elif not model.traits.stationary:
        reason = "the model is not stationary"
    elif data.variables > 1:
        reason = "there are several variables"
    elif len(np.unique(lattice.index)) < len(data):
        reason = "a node has several records"
    if reason or lattice is None:
        raise OptionError(f"The Whittle likelihood cannot serve: {reason}. Use st.Vecchia().")

    window = np.ones(len(data))
    for size, place in zip(
        lattice.shape, np.unravel_index(lattice.index, lattice.shape), strict=True
    ):
        if options.taper:
            inside = np.minimum(place + 0.5, size - 0.5 - place) / (options.taper * size / 2)
            window *= np.sin(np.pi / 2 * np.minimum(inside, 1.0)) ** 2
    spread = np.zeros(lattice.shape)
    spread.flat[lattice.index] = window
    double, axes = [2 * size for size in lattice.shape], range(spread.ndim)
    overlap = np.fft.irfftn(np.abs(np.fft.rfftn(spread, double, axes)) ** 2, double, axes)
    return WhittleLikelihood(problem, lattice.index, window, overlap, lattice.steps, lattice.shape)
