"""Kriging from all the data: one factorization, then targets in chunks."""

from functools import partial
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.site import Kernel, Site, cross, diagonal
from stjax.core.structure import set_up
from stjax.kriging.block import Block
from stjax.kriging.prediction import rounded_to_zero
from stjax.likelihood.problem import Problem, pose
from stjax.likelihood.singular import explain
from stjax.likelihood.system import System, factorize, require_dense
from stjax.numerics.arrays import Array, is_concrete, pad_rows
from stjax.numerics.chunks import map_chunks
from stjax.numerics.compiling import compiled

CHUNK_NUMBERS = 2**20
"""A chunk holds about this many covariances between data and targets."""


class Predictor(eqx.Module):
    """A model and data with their covariance matrix factored."""

    model: Model
    problem: Problem
    system: System
    coefficients: Array
    residuals: Array

    @staticmethod
    def of(model: Model, data: Data, mean: Any) -> "Predictor":
        problem = pose(model, data, mean)
        require_dense(len(data))
        model = set_up(model, problem.setting)
        predictor = Predictor(model, problem, *_factorize(model, problem))
        if is_concrete(predictor) and np.isnan(predictor.system.log_determinant):
            raise explain(model, data, problem)
        return predictor

    def predict(self, targets: Site, block: Block | None = None) -> tuple[Array, Array]:
        """Means, a column for each replicate, and variances."""
        return map_chunks(_predict, (self, block), targets, self._chunk)

    def interpolate(self, values: Array, targets: Site) -> Array:
        """The kriging weights applied to each column of other values, whose known mean is 0."""
        return map_chunks(_interpolate, (self, *_dual(self.system, values)), targets, self._chunk)

    def error_covariance(self, targets: Site, block: Block | None = None) -> tuple[Array, Array]:
        """The errors' covariance matrix, and the size of the terms that cancel in each row."""
        return _error_covariance(self, targets, block)

    @property
    def _chunk(self) -> int:
        return max(512, CHUNK_NUMBERS >> (len(self.problem.values) - 1).bit_length())

    def _covariances(
        self, kernel: Kernel, targets: Site, block: Block | None = None
    ) -> tuple[Array, Array]:
        """The covariances with the padded data, a row a target, and the targets' basis."""
        padded = len(self.system.upper)
        sites = pad_rows(self.problem.sites, padded)
        covariances, basis = (
            function(targets) if block is None else block.mean(function, targets)
            for function in (lambda at: cross(kernel, at, sites), self.problem.trend.basis)
        )
        covariances = jnp.where(jnp.arange(padded) < len(self.problem.values), covariances, 0.0)
        if self.system.shift is not None:
            covariances -= basis @ self.system.shift.T
        return covariances, basis

    def _whitened(
        self, kernel: Kernel, targets: Site, block: Block | None = None
    ) -> tuple[Array, Array, Array]:
        """Rows w = L^-1 k, the trend's rows e, and the basis: the error is C - w w' + e e'."""
        covariances, basis = self._covariances(kernel, targets, block)
        white = self.system.whiten(covariances.T).T
        return white, basis @ self.system.unmix.T - white @ self.system.frame, basis


@compiled
def _factorize(model: Model, problem: Problem) -> tuple[System, Array, Array]:
    system = factorize(model, problem)
    failed = jnp.where(jnp.isnan(system.log_determinant), jnp.nan, 1.0)
    system = system._replace(frame=system.frame * failed)
    coefficients, residuals = system.regress(problem.values)
    return system, coefficients, residuals * failed


@compiled
def _predict(shared: tuple[Predictor, Block | None], targets: Site) -> tuple[Array, Array]:
    predictor, block = shared
    setting = predictor.problem.setting
    kernel = predictor.model.kernel(setting)
    alike = predictor.model.traits.stationary and setting.variables == 1
    white, trend, basis = predictor._whitened(kernel, targets, block)
    mean = white @ predictor.residuals + basis @ predictor.coefficients
    prior, explained, added = (
        diagonal(kernel, targets) if block is None else block.variances(kernel, targets, alike),
        jnp.einsum("ij,ij->i", white, white),
        (trend**2).sum(1),
    )
    variance = rounded_to_zero(prior - explained + added, jnp.abs(prior) + explained)
    mean += predictor.problem.trend.offset(targets)
    return mean, jnp.where(jnp.isnan(predictor.system.log_determinant), jnp.nan, variance)


@compiled
def _error_covariance(
    predictor: Predictor, targets: Site, block: Block | None
) -> tuple[Array, Array]:
    kernel = predictor.model.kernel(predictor.problem.setting)
    white, trend, _ = predictor._whitened(kernel, targets, block)
    among = partial(cross, kernel)
    prior = among(targets, targets) if block is None else block.between(among, targets)
    return prior - white @ white.T + trend @ trend.T, jnp.abs(jnp.diag(prior)) + (white**2).sum(1)


@compiled
def _dual(system: System, values: Array) -> tuple[Array, Array]:
    coefficients, residuals = system.regress(values)
    return coefficients, system.unwhiten(residuals)


@compiled
def _interpolate(shared: tuple[Predictor, Array, Array], targets: Site) -> Array:
    predictor, coefficients, weights = shared
    kernel = predictor.model.kernel(predictor.problem.setting)
    covariances, basis = predictor._covariances(kernel, targets)
    return covariances @ weights + basis @ coefficients
