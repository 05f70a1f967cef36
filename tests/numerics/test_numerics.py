"""The array algorithms against NumPy, SciPy and published values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from stjax.numerics import elementary, fourier, linalg, normals, tiles
from tests import oracles


def test_log():
    x = np.r_[np.logspace(-307, 308, 999), 1 + np.linspace(-1e-3, 1e-3, 100), np.inf]
    np.testing.assert_allclose(jax.jit(elementary.log)(x), np.log(x), rtol=5e-16)


def test_philox_known_answer():
    counter, key = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344), (0xA4093822, 0x299F31D0)
    words = jax.jit(normals.philox)(counter, key)
    assert list(map(int, words)) == [0xD16CFE0994FDCCEB, 0x5001E42024126EA1]


def test_normals_are_normal_and_independent():
    first, second = jax.jit(normals.normal_pair)((np.arange(200_000), 0, 0, 0), (0, 1))
    for sample in (
        first,
        second,
        (first + second) / 2**0.5,
        (first[1:] + first[:-1])[::2] / 2**0.5,
    ):
        assert stats.kstest(np.asarray(sample), "norm").pvalue > 1e-3


def test_fft_in_four_dimensions():
    array = np.random.default_rng(0).normal(size=(2, 3, 4, 2, 5))
    np.testing.assert_allclose(fourier.fft(array, 4), np.fft.fftn(array, axes=(1, 2, 3, 4)))
    assert [fourier.fast_length(n) for n in (1, 11, 2047)] == [1, 12, 2048]


def test_tiled_assembly_and_inverse():
    tiling, x = tiles.Tiling(10, 3, 4), np.random.default_rng(0).uniform(size=10)
    matrix = np.exp(-np.abs(x[:, None] - x))

    @jax.jit
    def inverse(x):
        blocks = tiling.split(x)
        lower = tiles.assemble(
            tiling, lambda i, j: jnp.exp(-jnp.abs(blocks[i][:, None] - blocks[j]))
        )
        return tiles.inverse_tiles(tiling, linalg.cholesky(lower))

    expected = np.eye(12)
    expected[:10, :10] = np.linalg.inv(matrix)
    expected = expected.reshape(3, 4, 3, 4).swapaxes(1, 2)[tiling.lower]
    np.testing.assert_allclose(inverse(x), expected, atol=1e-10)


@pytest.mark.parametrize("rank", [3, 6])
def test_semidefinite_root_and_its_derivative(rank):
    loadings = np.random.default_rng(0).normal(size=(2, 6, rank))

    @jax.jit
    def root(t):
        half = loadings[0] + t * loadings[1]
        return linalg.semidefinite_root(half @ half.T, jnp.ones(6))

    np.testing.assert_allclose(root(0.0) @ root(0.0).T, loadings[0] @ loadings[0].T, atol=1e-12)
    expected = oracles.slope(root, 0.0)[..., 0]
    np.testing.assert_allclose(jax.jacrev(root)(0.0), expected, atol=1e-6)


def test_an_indefinite_matrix_has_no_root():
    assert np.isnan(linalg.semidefinite_root(jnp.array([[1, 2.0], [2, 1]]), jnp.ones(2))).all()


def test_chunks_can_be_differentiated_through_one_of_their_results():
    from stjax.numerics.chunks import map_chunks

    both = jax.jit(lambda scale, rows: (jnp.sin(scale * rows), jnp.cos(scale * rows)))
    slope = jax.jit(jax.grad(lambda scale: map_chunks(both, scale, np.arange(3.0), 16)[0].sum()))
    assert slope(0.0) == 3
