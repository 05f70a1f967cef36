"""The values of `approximation`."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

from stjax.core.errors import LimitError, OptionError, whole
from stjax.core.model import Model

MOST_NEIGHBORS = 2000
MOST_EXACT = 3000
"""The most observations for which "auto" is exact."""


@dataclass(frozen=True)
class Vecchia:
    """Each point given its nearest earlier ones: p(y) = prod p(y_i | neighbors of i).

    It serves as the `approximation` of `log_likelihood`, `fit` and `krige`, and as the `method` of
    `simulate`, for any model. Time and memory grow in proportion to the number of points, and with
    enough neighbors it is exact. References: Vecchia (1988); Stein, Chi and Welty (2004); Guinness
    (2018, 2021).

    Args:
        neighbors: How many points each is conditioned on. Prediction from over 3,000 data gives
            each target as many, and estimates the trend with at most 60 (or twice the terms of the
            model's drift, if that is more).
        like: The model by whose metric the points are ordered and the neighbors chosen. By default
            it is the model in use, or plain distance if that is being traced by `jit` or `vmap`.
    """

    neighbors: int = 30
    like: Model | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "neighbors", whole("neighbors", self.neighbors))
        if not isinstance(self.like, Model | None):
            raise OptionError(f"like={self.like!r} must be a model, such as fit.model.")


@dataclass(frozen=True)
class Whittle:
    """The debiased Whittle likelihood, for a stationary model and data on a lattice with any gaps.

    With I the periodogram of the residuals and E its expectation under the model, gaps and taper
    included, it is -sum(log E + I / E) / 2 over the Fourier frequencies, scaled to the number of
    data. Under REML, E also allows for the fitted trend. References: Sykulski et al. (2019);
    Guillaumin et al. (2022).

    Args:
        taper: The share of each axis under a cosine taper, from 0 to 1. Smooth fields need one.
        simulations: The number of simulated data sets behind a fit's sandwich standard errors.
    """

    taper: float = 0.1
    simulations: int = field(default=200, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.taper, Real) or not 0 <= self.taper <= 1:
            raise OptionError(f"taper={self.taper!r} must be a share from 0 to 1, such as 0.1.")
        object.__setattr__(self, "taper", float(self.taper))
        object.__setattr__(self, "simulations", whole("simulations", self.simulations, 20))


@dataclass(frozen=True)
class Pairwise:
    """The sum of the bivariate log densities of all pairs within the cut-offs.

    For a variogram it is the sum over the pairs' differences. Reference: Bevilacqua and Gaetan
    (2015).

    Args:
        distance: The cut-off in space. By default, the median distance to the 20th nearest place.
        time: The cut-off in time. By default, three times the median step.
        simulations: The number of simulated data sets behind a fit's sandwich standard errors.
    """

    distance: float | None = None
    time: float | None = None
    simulations: int = field(default=200, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("distance", "time"):
            if getattr(self, name) is not None:
                value = min(cut_off(name, getattr(self, name)), 1e300)  # infinity has no notation
                object.__setattr__(self, name, value)
        object.__setattr__(self, "simulations", whole("simulations", self.simulations, 20))


Approximation: TypeAlias = Vecchia | Whittle | Pairwise


def resolve(approximation: Any, count: int) -> Approximation | None:
    """What an `approximation` argument means for this many observations."""
    if isinstance(approximation, str) and approximation == "auto":
        return None if count <= MOST_EXACT else Vecchia()
    if not isinstance(approximation, Approximation | None):
        raise OptionError(
            f'approximation={approximation!r} is not known. Use None for exact, "auto", '
            "st.Vecchia(), st.Whittle() or st.Pairwise()."
        )
    return approximation


def cut_off(name: str, value: Any) -> float:
    """An option that must be a distance."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value) or value < 0:
        raise OptionError(f"{name}={value!r} must be a number of at least 0.")
    return float(value)


def usable_neighbors(wanted: int, available: int) -> int:
    """The number of neighbors that a block will have room for."""
    count = max(1, min(wanted, available))
    if count > MOST_NEIGHBORS:
        raise LimitError(
            f"{count:,} neighbors are past the limit of {MOST_NEIGHBORS:,}. Ask for fewer with "
            "neighbors=, or use the exact engine."
        )
    return count
