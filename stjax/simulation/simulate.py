"""`simulate`: planning and drawing in one call."""

import warnings
from typing import Any

from stjax.core.errors import StjaxWarning, whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.targets import as_targets
from stjax.numerics.arrays import Array
from stjax.simulation.simulator import Simulator, require_room
from stjax.simulation.streams import checked_key


def simulate(
    model: Model,
    targets: Any,
    key: Any,
    draws: int = 1,
    given: Data | None = None,
    method: Any = "auto",
    *,
    mean: Any = None,
    noise: bool | None = None,
) -> Array:
    """Draws of the Gaussian field, as an array (draws, *targets' shape).

    Without `given` their covariance is `model.matrix(targets)`. With it, their mean and covariance
    are those of `krige`. The same key gives the same draws, whatever their number, and they are
    differentiable in the model's parameters. `Simulator` is the same in two steps, and tells which
    method was chosen. Reference: Schlather (2012).

    Args:
        targets: `Points`, a `Grid`, or an (m, d) array.
        key: A JAX key or an integer.
        given: Data to condition on.
        method: "cholesky", "separable", "circulant", "cutoff" and "intrinsic" are exact.
            "spectral", "turning_bands", "turning_layers", "coins", "markov" and "vecchia" are
            not. `Circulant`, `Spectral`, `Bands`, `Layers`, `Coins`, `Markov` and
            `Vecchia` give options. "auto" takes an exact method if one is within reach, and
            otherwise warns.
        mean: The known mean. By default it is 0, or with `given` it is estimated as in `krige`.
        noise: Whether to add `Noise`, so that the draws are measurements. By default unconditional
            draws have it and conditional ones do not.
    """
    targets = checked_request(targets, key, draws)
    plan = Simulator(model, targets, given, method, mean=mean, noise=noise)
    if method == "auto" or (plan._neighbors is not None and plan.method != "vecchia"):
        warn_unless_exact(plan)
    return plan.draw(key, draws)


def checked_request(targets: Any, key: Any, draws: int) -> Any:
    """The targets, after the checks that should not wait for the plan."""
    targets = as_targets(targets)
    checked_key(key)
    require_room(whole("draws", draws), len(targets))
    return targets


def warn_unless_exact(plan: Simulator) -> None:
    """For a caller who did not ask for an approximation, and sees only the draws."""
    if not plan.exact:
        advice = "To accept this without a warning, name the method or use st.Simulator."
        warnings.warn(f"{plan}\n{advice}", StjaxWarning, stacklevel=3)
