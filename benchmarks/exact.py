"""Matern values, the exact likelihood and global kriging."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import linalg, special

import stjax as st
from benchmarks.race import Result, gap, race


def scattered(count: int) -> st.Data:
    rng = np.random.default_rng(0)
    coords = rng.uniform(size=(count, 2))
    return st.Data(coords, np.sin(6 * coords).sum(1) + 0.3 * rng.normal(size=count))


def matern() -> Iterator[Result]:
    r, nu = np.random.default_rng(0).uniform(1e-3, 6, 4_000_000), 1.3
    on_device = jnp.asarray(r)
    yield race(
        "Matern values, nu = 1.3, 4 million",
        "SciPy `kv`",
        lambda: st.families.matern(on_device, nu),
        lambda: 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r),
        lambda ours, theirs: gap(ours, theirs, 1e-12),
        40,
    )


def gradient_of(data: st.Data, nu: Any) -> Any:
    """The compiled likelihood and gradient, as a user would write it, and its argument."""
    theta, rebuild = st.unconstrain(st.Matern(1.0, 0.1, nu) + st.Noise(0.1), 2)
    step = jax.value_and_grad(lambda theta: st.log_likelihood(rebuild(theta), data, mean=0.0))
    return jax.jit(step), theta


def likelihood() -> Iterator[Result]:
    import tinygp

    data = scattered(3000)
    ours, theta = gradient_of(data, st.fixed(1.5))

    @jax.jit
    @jax.value_and_grad
    def theirs(theta: jax.Array) -> jax.Array:
        variance, scale, noise = jnp.exp(theta)
        kernel = tinygp.kernels.Matern32(3**0.5 * scale, tinygp.kernels.L2Distance())
        process = tinygp.GaussianProcess(variance * kernel, jnp.asarray(data.coords), diag=noise)
        return process.log_probability(jnp.asarray(data.values))

    work = "Likelihood and gradient, n = 3,000"
    yield race(
        f"{work}, nu = 3/2", "tinygp", lambda: ours(theta), lambda: theirs(theta),
        lambda a, b: gap(a, b, 1e-8), 3,
    )  # fmt: skip

    matrix = np.asfortranarray((st.Matern(1.0, 0.1) + st.Noise(0.1)).matrix(data))

    def lapack() -> Any:
        return linalg.lapack.dpotri(linalg.lapack.dpotrf(matrix, lower=1)[0], 1, overwrite_c=1)

    for label, nu in (("nu = 3/2", st.fixed(1.5)), ("nu free", 1.5)):
        step, start = gradient_of(data, nu)
        yield race(
            f"{work}, {label}", "LAPACK `potrf` + `potri` alone", lambda s=step, x=start: s(x),
            lapack, lambda *_: "the floor", 1 / 1.5,
        )  # fmt: skip


def kriging() -> Iterator[Result]:
    from pykrige.ok import OrdinaryKriging

    data, targets = scattered(1000), np.random.default_rng(1).uniform(size=(10_000, 2))

    def ours() -> Any:
        result = st.krige(st.Exponential(1.0, 0.1) + st.Nugget(0.1), data, targets)
        return result.mean, result.variance

    def theirs() -> Any:
        parameters = {"psill": 1.0, "range": 0.3, "nugget": 0.1}
        system = OrdinaryKriging(*data.coords.T, data.values, "exponential", parameters)
        return tuple(map(np.asarray, system.execute("points", *targets.T, backend="vectorized")))

    work = "Kriging mean and variance, 1,000 data to 10,000 targets"
    yield race(work, "PyKrige", ours, theirs, lambda a, b: gap(a, b, 1e-8), 3, rounds=11)

    model = st.Exponential(1.0, 0.1) + st.Nugget(0.1)
    matrix, between = (np.asfortranarray(model.matrix(data, x)) for x in (None, targets))

    def lapack() -> Any:
        return linalg.blas.dtrsm(1.0, linalg.lapack.dpotrf(matrix, lower=1)[0], between, lower=1)

    yield race(work, "LAPACK `potrf` + `trsm` alone", ours, lapack, lambda *_: "the floor", None)
