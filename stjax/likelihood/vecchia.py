"""Vecchia's likelihood, and its gradient and Fisher information from the same factors."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.chart import Chart
from stjax.core.model import Model
from stjax.likelihood import sums
from stjax.likelihood.neighborhood import block_matrices
from stjax.likelihood.problem import Evaluation, Likelihood, Score
from stjax.numerics.arrays import Array, take
from stjax.numerics.blocks import Conditional, blocks_at_a_time, condition
from stjax.numerics.chunks import loop_chunks, sum_chunks
from stjax.numerics.devices import Team

REPEATS_AT_A_TIME = 128
MOST_SCORED = 24
"""Past this many parameters, reverse mode and L-BFGS cost less than Fisher scoring."""


class Factor(NamedTuple):
    """One row of the inverse Cholesky factor for each block, with its conditional variance."""

    row: Array
    log_variance: Array


class VecchiaLikelihood(Likelihood):
    """The sites of `problem` are in an order that keeps neighbors close in memory."""

    blocks: Array
    """Each block's neighbors, -1 where there is none, and last its own point."""
    live: Array
    patterns: Array
    """Where blocks repeat, the different ones, and in `pattern` which one each block is."""
    pattern: Array
    constant: Array
    stride: Array
    head: int = eqx.field(static=True)
    """The blocks that lead each device's share, and that no sample leaves out: the first of the
    order, which alone tell of long ranges and of the trend."""
    team: Team = eqx.field(static=True)

    def evaluate(self, model: Model, profile: Array = False) -> tuple[Array, Evaluation]:
        def factor(index: Array) -> Factor:
            return self._factor(self._matrices(model, index), index)[0]

        total = self._total(factor, self._add_up, None)
        return sums.finish(self.problem, total, profile, self.constant)

    def running(self) -> AbstractContextManager[Any]:
        return self.team.factoring(self.blocks.shape[1] - 1)

    def score(self, chart: Chart, theta: Array, profile: Array) -> Score:
        if not 0 < len(theta) <= MOST_SCORED:
            return super().score(chart, theta, profile)

        def add_up(terms: Any, seen: Array, live: Array) -> Any:
            factor, changes, information = terms
            total, linear = jax.linearize(lambda factor: self._add_up(factor, seen, live), factor)
            information = jnp.where(live[:, None, None], information, 0.0).sum(0)
            return total, jax.vmap(linear, -1)(changes), information

        total, changes, information = self._total(
            lambda index: self._differentiate(chart, tuple(theta), index), add_up, self.stride
        )
        (value, evaluation), slopes = jax.value_and_grad(
            lambda total: sums.finish(self.problem, total, profile, self.constant), has_aux=True
        )(total)
        gradient = sum(jnp.tensordot(c, s, s.ndim) for c, s in zip(changes, slopes, strict=True))
        return Score(value, gradient, evaluation, self.problem.values.shape[1] * information)

    def thinned(self, count: int, parameters: int) -> "VecchiaLikelihood":
        stride = len(self.problem.values) // count if parameters <= MOST_SCORED else 1
        return self if stride < 3 else replace(self, stride=np.int64(stride))

    def _total(self, compute: Callable[[Array], Any], add_up: Any, stride: Array) -> Any:
        """The sum over blocks, each factored on its own or looked up among the patterns."""
        columns, chunk = sums.columns(self.problem), blocks_at_a_time(self.blocks.shape[1] - 1)

        def share(rows: Any) -> Any:
            table = None if self.patterns is None else loop_chunks(compute, self.patterns, chunk)

            def part(rows: Any) -> Any:
                index, live, pattern = rows
                terms = compute(index) if table is None else take(table, pattern)
                return add_up(terms, columns[index], live)

            return sum_chunks(
                part, rows, chunk if table is None else REPEATS_AT_A_TIME, stride, self.head
            )

        return self.team.sum(share, (self.blocks, self.live, self.pattern))

    def _add_up(self, factor: Factor, seen: Array, live: Array) -> sums.Sums:
        white = jnp.einsum("bi,bic->bc", factor.row, seen)
        return sums.add_up(self.problem, white, factor.log_variance, live)

    def _matrices(self, model: Model, index: Array) -> Array:
        return block_matrices(model.kernel(self.problem.setting), take(self.problem.sites, index))

    def _factor(self, matrices: Array, index: Array) -> tuple[Factor, Conditional]:
        drift = jnp.asarray(self.problem.basis[:, : self.problem.trend.drift])[index]
        given = condition(matrices, index[:, :-1] >= 0, drift)
        least = (1e-12 if self.problem.cautious else 1e-14) * given.size
        variance = given.variance * jnp.where(given.variance > least, 1.0, jnp.nan)
        row = jnp.hstack([-given.weights, jnp.ones((len(index), 1))]) / jnp.sqrt(variance)[:, None]
        return Factor(row, jnp.log(variance)), given

    def _differentiate(self, chart: Chart, theta: tuple[Array, ...], index: Array) -> Any:
        """The factors, their derivatives along a last axis, and each block's information.

        A parameter enters through p = dK a alone, with a the factor's row. The log variance changes
        by a'p and the weights, in units of the deviation, by K^-1 p. So no factorization is
        differentiated, and a parameter costs one product and one solve.
        """
        matrices, size = self._matrices(chart(theta), index), index.shape[1]
        factor, given = self._factor(matrices, index)
        row = jnp.pad(factor.row, ((0, 0), (0, matrices.shape[1] - size)))

        def pushed(k: int) -> Array:
            def along(value: Array) -> Array:
                return self._matrices(chart((*theta[:k], value, *theta[k + 1 :])), index)

            return jnp.einsum("bij,bj->bi", jax.jvp(along, (theta[k],), (1.0,))[1], row)[:, :size]

        pushes = jnp.stack([pushed(k) for k in range(len(theta))], 2)
        logs, solved = jnp.einsum("bi,bip->bp", factor.row, pushes), given.solve(pushes[:, :-1])
        rows = (
            -jnp.pad(solved, ((0, 0), (0, 1), (0, 0))) - factor.row[..., None] * logs[:, None] / 2
        )
        information = solved.mT @ pushes[:, :-1] + logs[..., None] * logs[:, None] / 2
        return factor, Factor(rows, logs), information
