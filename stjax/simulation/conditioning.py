"""Measurement error on simulated fields, and conditioning by kriging the residuals."""

import jax.numpy as jnp
import numpy as np

from stjax.core.model import Model
from stjax.core.site import Setting, Site, diagonal
from stjax.core.structure import parts
from stjax.kriging.exact import Predictor
from stjax.numerics.arrays import Array, namespace, take
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import root
from stjax.simulation import torus
from stjax.simulation.circulant import Embedding
from stjax.simulation.streams import DATA_NOISE, white_noise


def has_noise(model: Model) -> bool:
    """Whether a measurement can differ from the field."""
    return any(part.measurement_error for _, part in parts(model))


@compiled
def measured(
    model: Model, setting: Setting, sites: Site, fields: Array, key: Array, stream: int
) -> Array:
    """Draws of the field at the sites, with the error of measuring each added."""
    kernel = model.kernel(setting)
    variance = diagonal(kernel, sites) - diagonal(kernel, sites.of_field())
    noise = white_noise(key, stream, len(fields), len(variance))
    return fields + (root(jnp.abs(variance)) * noise).reshape(fields.shape)


def conditioned(
    predictor: Predictor, embedding: Embedding, targets: Site, key: Array, draws: int
) -> Array:
    """Z + kriging(data - Z at the data): its mean is the kriged one, its error kriging's error."""
    problem, on = predictor.problem, embedding.nodes >= 0
    fields, at_nodes, between = torus.draw(*embedding[:3], embedding.nodes[on], key, draws)
    if on.any() and has_noise(predictor.model):
        sites = take(problem.sites, on)
        at_nodes = measured(predictor.model, problem.setting, sites, at_nodes, key, DATA_NOISE)
    xp = namespace(fields, predictor)
    order = np.argsort(np.argsort(~on, kind="stable"))
    at_data = xp.concatenate([at_nodes, between], 1)[:, order]
    correction = predictor.interpolate(xp.asarray(problem.values) - at_data.T, targets)
    return xp.asarray(fields).reshape(draws, -1) + (correction + problem.trend.offset(targets)).T
