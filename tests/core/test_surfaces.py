"""Parameters that are functions of a site."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import stjax as st

COORDS = np.random.default_rng(0).uniform(size=(40, 2))


class Wave(st.Surface):
    height: float = st.parameter(0.5, st.positive)

    def __call__(self, site):
        return self.height * jnp.sin(3 * site.axes[0])


class Tilt(eqx.Module):
    slope: float
    axis: int

    def __call__(self, x):
        return self.slope * x[self.axis]


def network():
    return eqx.nn.MLP(2, 1, 3, 1, jnp.tanh, key=jax.random.key(0))


def noisy(log_sd):
    return st.Heteroscedastic(st.Noise(), log_sd)


def log_sd(model, where=COORDS):
    return np.log(np.diag(model.matrix(where))) / 2


def test_a_pytree_is_varied_leaf_by_leaf():
    held = eqx.tree_at(lambda net: net.layers[0].weight, network(), replace_fn=st.fixed)
    sizes = [len(st.unconstrain(noisy(f), 2)[0]) for f in (network(), held, st.fixed(network()))]
    assert sizes == [14, 8, 1]
    theta, rebuild = st.unconstrain(noisy(held), 2)
    moved = rebuild(theta + np.r_[0, np.ones(7)])
    expected = jax.tree.map(lambda x: x + 1 if eqx.is_array(x) else x, network())
    expected = eqx.tree_at(lambda net: net.layers[0].weight, expected, network().layers[0].weight)
    assert eqx.tree_equal(jax.tree.map(jnp.asarray, moved).log_sd.function, expected, rtol=1e-15)
    assert "Heteroscedastic.log_sd.function.layers[1].bias" in moved.parameters()
    found = jax.jit(lambda model: model.matrix(COORDS))(moved)
    np.testing.assert_allclose(np.log(np.diag(found)) / 2, jax.vmap(expected)(COORDS)[:, 0])


def test_what_a_surface_reads():
    where = st.Points(COORDS, time=COORDS[:, 0] ** 2, covariates=np.c_[COORDS, 100 * COORDS[:, 1]])
    surface = st.LinearSurface([1.0, 2.0], 0.5, of=["time", 2], center=[0, 50], spread=[1, 100])
    expected = 0.5 + where.time + 2 * (COORDS[:, 1] - 0.5)
    np.testing.assert_allclose(log_sd(noisy(surface), where), expected, atol=1e-14)
    standard = st.CustomSurface(lambda u: u[0], of=2).over(where)
    found = log_sd(noisy(standard), where)
    assert (found.mean(), found.std()) == pytest.approx((0, 1), abs=1e-12)


@pytest.fixture(scope="module")
def data():
    spread = np.exp(1.5 * COORDS[:, :1])
    return st.Data(COORDS, spread * np.random.default_rng(1).normal(size=(40, 30)))


@pytest.mark.parametrize(
    "approximation", [None, pytest.param(st.Vecchia(5), marks=pytest.mark.slow)]
)
def test_a_pytree_is_fitted_and_never_saved(data, approximation, tmp_path):
    fit = st.fit(noisy(Tilt(0.0, 0)), data, approximation=approximation, starts=1)
    error = fit.standard_errors["Heteroscedastic.log_sd.function.slope"]
    assert fit.converged and abs(fit.model.log_sd.function.slope - 1.5) < 3 * error < 0.3
    assert "Heteroscedastic.log_sd.function.slope" in repr(fit)
    with pytest.raises(st.InvalidModelError, match="log_sd is code"):
        st.save(fit, tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def test_an_open_surface_is_laid_over_the_data_in_any_units(data, tmp_path):
    far = st.Data(COORDS * 1e4 + [5e5, 5.4e6], data.values)
    near, fit = (st.fit(noisy(st.LinearSurface()), d, starts=1) for d in (data, far))
    surface = fit.model.log_sd
    np.testing.assert_allclose(surface.slopes, near.model.log_sd.slopes, atol=1e-5)
    np.testing.assert_allclose(surface.slopes / surface.spread * 1e4, [1.5, 0], atol=0.25)
    st.save(fit, tmp_path / "fit.json")
    assert repr(st.load(tmp_path / "fit.json")) == repr(fit)


@pytest.mark.parametrize(
    "surface",
    [
        Wave(),
        st.fixed(Wave()),
        st.bounded(st.LinearSurface([0.5, 0.0], center=1), -1, 1),
        st.LinearSurface(of=["coords", 0]),
        st.BumpSurface(count=3),
        st.BumpSurface(count=3).over(COORDS),
    ],
    ids=lambda surface: repr(surface)[:30],
)
def test_notation(surface):
    again = st.parse(repr(noisy(surface)), [Wave])
    assert eqx.tree_equal(again, noisy(surface))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: noisy(0.3), "must be a surface"),
        (lambda: noisy(st.LinearSurface), "must be a surface"),
        (lambda: noisy(Wave(-1)), "must lie in"),
        (lambda: noisy(st.bounded(Wave(), 1, 2)), "must lie in"),
        (lambda: noisy(st.fixed(st.LinearSurface())), "no parameters yet"),
        (lambda: st.unconstrain(noisy(st.LinearSurface()), 2), "until it meets data"),
        (lambda: st.LinearSurface(of="height"), "not known"),
        (lambda: st.BumpSurface([1, 2], [[0, 0]], 1), "a height for each"),
        (lambda: st.BumpSurface(count=50).over(COORDS), "Lower count"),
        (lambda: log_sd(noisy(st.LinearSurface([1, 2, 3]))), "gives 2 input"),
        (lambda: log_sd(noisy(st.LinearSurface(of="covariates"))), "0 covariate"),
        (lambda: log_sd(noisy(lambda x: x)), "must give one number"),
        (lambda: st.Heteroscedastic(st.PowerVariogram(), Wave()), "needs a covariance"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(st.StjaxError, match=message):
        make()
