"""A model's values at the inputs of a reference case."""

import jax.numpy as jnp
import numpy as np

import stjax as st


def pairs(inputs, timed, dim=1):
    """The two points of each pair, as (coords, time). A lag r runs along the first axis."""
    if "x" in inputs:
        both = np.array(inputs["x"], float), np.array(inputs["y"], float)
        return [(z[:, :-1], z[:, -1]) if timed else (z, None) for z in both]
    count = len(next(iter(inputs.values())))
    along = np.outer(inputs.get("r", np.zeros(count)), np.eye(dim)[0])
    h = np.array(inputs["h"], float) if "h" in inputs else along
    u = np.array(inputs.get("u", np.zeros(count)), float)
    return [(h, u if timed else None), (0 * h, 0 * u if timed else None)]


def evaluate(model, inputs, dim=1):
    """The covariance of each pair: a number, or a matrix if there are several variables."""
    count = model.traits.variables or 1

    def points(coords, time):
        variable = np.tile(np.arange(count), len(coords)) if count > 1 else None
        time = None if time is None else np.repeat(time, count)
        return st.Points(np.repeat(coords, count, 0), time, variable)

    a, b = (points(*ends) for ends in pairs(inputs, bool(model.traits.time), dim))
    size = len(a) // count
    blocks = jnp.einsum("iaib->iab", model.matrix(a, b).reshape(size, count, size, count))
    return blocks if count > 1 else blocks[:, 0, 0]
