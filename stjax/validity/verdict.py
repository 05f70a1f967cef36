"""What a search for invalidity returns."""

from dataclasses import dataclass

import numpy as np

from stjax.core.points import Points
from stjax.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Witness:
    """A weighted sum of the field whose variance would be negative.

    `weights @ model.matrix(points, points) @ weights` is `value`. For a variogram or generalized
    covariance the weights are a contrast of its order.
    """

    method: str
    """"eigenvalues", "descent", "lattice", "spectrum" or "symmetry"."""
    value: float
    """The variance. For "spectrum" it is the mean spectral density in a band around `frequency`,
    and for "symmetry" it is minus the gap between C(a, b) and C(b, a)."""
    points: Points | None = None
    """None for "spectrum", whose weights are a continuous wave."""
    weights: Array | None = None
    frequency: Array | None = None
    """For "lattice" the weights' angular frequency along each axis, and for "spectrum" the wave
    number in space. Time comes last."""

    def __str__(self) -> str:
        if self.points is None:
            place = ", ".join(f"{x:.4g}" for x in np.ravel(np.asarray(self.frequency)))
            return f"the spectral density averages {self.value:.4g} around the frequency ({place})"
        if self.method == "symmetry":
            return f"C(a, b) and C(b, a) differ by {-self.value:.4g} for two points"
        return (
            f"a weighted sum over {len(self.points):,} points has the variance {self.value:.4g} "
            f"(found by {self.method})"
        )


@dataclass(frozen=True, eq=False)
class Verdict:
    """The result of `check`."""

    witness: Witness | None
    searched: tuple[str, ...]
    """The methods that were tried."""
    refusal: str | None = None
    """Why stjax does not accept this model in this dimension, if it does not."""

    @property
    def valid(self) -> bool:
        """False if there is a witness. True only means that none was found."""
        return self.witness is None

    def __repr__(self) -> str:
        if self.witness is not None:
            return f"Not valid: {self.witness}."
        text = f"No witness was found by {', '.join(self.searched)}. That is no proof of validity."
        return text if self.refusal is None else f"{text} {self.refusal}"
