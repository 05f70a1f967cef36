"""The pairwise likelihood."""

from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import DataError, LimitError, OptionError
from stjax.core.model import Model
from stjax.core.site import Site, diagonal
from stjax.likelihood import sums
from stjax.likelihood.approximations import Pairwise
from stjax.likelihood.neighborhood import located
from stjax.likelihood.problem import Evaluation, Likelihood, Problem
from stjax.numerics.arrays import Array, pad_rows, take
from stjax.numerics.chunks import sum_chunks
from stjax.numerics.devices import Team
from stjax.numerics.elementary import log
from stjax.numerics.neighbors import nearest, tree_of

MOST_PAIRS = 100_000_000
_CHUNK = 2048


class PairwiseLikelihood(Likelihood):
    """Each pair is its second point given its first, times the first by itself."""

    pairs: Array
    live: Array
    team: Team = eqx.field(static=True)

    def evaluate(self, model: Model, profile: Array = False) -> tuple[Array, Evaluation]:
        problem, kernel = self.problem, model.kernel(self.problem.setting)
        columns, variances = sums.columns(problem), diagonal(kernel, problem.sites)

        def part(rows: Any) -> sums.Sums:
            (i, j), live = rows[0].T, rows[1]
            between = jax.vmap(kernel)(take(problem.sites, i), take(problem.sites, j))
            intrinsic = model.traits.order is not None
            slope = jnp.ones(len(i)) if intrinsic else between / variances[i]
            left = variances[j] - 2 * slope * between + slope**2 * variances[i]
            left *= jnp.where(left > 1e-14 * jnp.abs(variances[j]), 1.0, jnp.nan)
            errors = columns[j] - slope[:, None] * columns[i]
            if not intrinsic:
                errors, left = jnp.vstack([errors, columns[i]]), jnp.append(left, variances[i])
                live = jnp.tile(live, 2)
            return sums.add_up(problem, errors / jnp.sqrt(left)[:, None], log(left), live)

        total = self.team.sum(lambda rows: sum_chunks(part, rows, _CHUNK), (self.pairs, self.live))
        # The pairs use the data many times over, and so must REML's allowance for the trend.
        uses = total.count / (len(problem.values) - problem.trend.drift)
        value, evaluation = sums.finish(problem, jax.tree.map(lambda x: x / uses, total), profile)
        return uses * value, evaluation


def with_cut_offs(options: Pairwise, sites: Site) -> Pairwise:
    """The options with their default cut-offs filled in."""
    sites, distance, time = located(sites), options.distance, options.time
    if sites.time is None and time is not None:
        raise OptionError(f"Pairwise(time={time}) needs data with a time. Leave it out.")
    if distance is None:
        places = np.unique(np.stack(sites.axes, 1), axis=0)
        sample = places[:: -(-len(places) // 2000)]
        distance = float(
            np.median(nearest(tree_of(places), sample, min(21, len(places)))[0][:, -1])
        )
    if sites.time is not None and time is None:
        steps = np.diff(np.unique(sites.time))
        time = 3 * float(np.median(steps)) if len(steps) else 0.0
    return replace(options, distance=distance, time=time)


def plan_pairwise(model: Model, problem: Problem, options: Pairwise) -> PairwiseLikelihood:
    if (model.traits.order or 0) > 0 or problem.trend.drift > 1:
        raise OptionError(
            "A pair of points cannot filter this model's drift, which is more than one constant. "
            "Use st.Vecchia()."
        )
    sites = located(problem.sites)
    points = np.stack(sites.all_axes, 1)
    points -= points.min(0)
    limits = [options.distance] * len(sites.axes) + [options.time] * (sites.time is not None)
    extents = np.where(points.any(0), points.max(0), 1.0)
    slack = np.array(limits) * (1 + 1e-9) + 1e-12 * extents
    tree = tree_of(points / np.minimum(slack, 2 * extents))
    sample = tree.data[:: -(-len(points) // 500)]
    rough = (
        (tree.query_ball_point(sample, 1.0, np.inf, return_length=True).mean() - 1)
        * len(points)
        / 2
    )
    if rough > MOST_PAIRS:
        raise LimitError(
            f"{options} takes about {rough:,.0f} pairs, past the limit of {MOST_PAIRS:,}. "
            "Shorten the cut-offs."
        )
    pairs = tree.query_pairs(1.0, np.inf, output_type="ndarray").astype(np.int32)
    squares = sum((axis[pairs[:, 0]] - axis[pairs[:, 1]]) ** 2 for axis in sites.axes)
    pairs = pairs[np.sqrt(squares) <= slack[: len(sites.axes)].min()]
    if not len(pairs):
        raise DataError(f"No two observations are within {options}. Lengthen the cut-offs.")
    team = Team.of(len(pairs) // 64, model, problem)
    padded = team.padded(len(pairs), _CHUNK)
    own = team.own(padded)
    rows = team.place((pad_rows(pairs, padded)[own], own < len(pairs)), padded)
    return PairwiseLikelihood(problem, rows[0], rows[1], team)
