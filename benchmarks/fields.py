"""Exact fields on a large grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import stjax as st
from benchmarks.race import Result, race

_SIDE, _DRAWS = 1024, 16


def field() -> Iterator[Result]:
    for scale in (10.0, 50.0, 100.0):
        yield _race(scale)


def _race(scale: float) -> Result:
    import gaussianfft

    model, grid = st.Exponential(scale=scale), st.Grid((_SIDE, _SIDE))
    variogram = gaussianfft.variogram("exponential", 3 * scale)
    gaussianfft.seed(0)

    def theirs() -> Any:
        return [gaussianfft.simulate(variogram, _SIDE, 1.0, _SIDE, 1.0) for _ in range(_DRAWS)]

    def agree(*answers: Any) -> str:
        for answer in answers:
            fields = np.reshape(answer, (_DRAWS, _SIDE, _SIDE))
            semivariance = np.mean((fields[:, 3:] - fields[:, :-3]) ** 2) / 2
            np.testing.assert_allclose(semivariance, 1 - np.exp(-3 / scale), rtol=0.02)
        sizes = (
            st.Circulant().plan(model, grid).size,
            gaussianfft.simulation_size(variogram, _SIDE, 1.0, _SIDE, 1.0),
        )
        return "tori of side {} and {}".format(*(next(iter(size)) for size in sizes))

    work = f"{_DRAWS} fields of {_SIDE} x {_SIDE}, exponential, scale {scale:g} cells"
    return race(
        work, "gaussianfft", lambda: st.simulate(model, grid, 0, _DRAWS), theirs, agree, 2, 3
    )
