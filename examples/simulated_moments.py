"""Gradient descent through the simulator: the range and direction of rain from coarse maps.

Rain is max(Z - 0.3, 0)^1.5, averaged over blocks of 2 x 2 cells. That has no likelihood in closed
form, but it can be simulated, and the draws are differentiable. So Adam moves the parameters of Z
until simulated maps have the variogram of the observed ones.
"""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import stjax as st

GRID = st.Grid((64, 64))
LAGS = [(k * i, k * j) for k in (1, 2, 4) for i, j in [(1, 0), (0, 1), (1, 1), (1, -1)]]


def model(scale, azimuth, ratio):
    return st.Anisotropic(st.Exponential(st.fixed(1.0), scale), azimuth, ratio)


def rain(fields):
    wet = jnp.maximum(fields - 0.3, 0.0) ** 1.5
    return wet.reshape(-1, 32, 2, 32, 2).mean((2, 4))


def statistics(maps):
    """The logarithm of the relative variogram at each lag."""
    inner = maps[:, 4:-4, 4:-4]
    shifted = jnp.stack([maps[:, 4 + i : 28 + i, 4 + j : 28 + j] for i, j in LAGS])
    return jnp.log(((shifted - inner) ** 2).mean((1, 2, 3)) / inner.var())


truth = model(8.0, 60.0, 0.4)
observed = rain(st.simulate(truth, GRID, key=0, draws=60))
wanted = statistics(observed)

plan = st.Simulator(model(12.0, 0.0, 1.0), GRID)  # with the longest range that may come up
theta, rebuild = st.unconstrain(model(3.0, 130.0, 0.8), dim=2)
steps = 200
optimizer = optax.adam(optax.cosine_decay_schedule(0.08, steps))


@jax.jit
def step(theta, state, key):
    def loss(theta):
        return jnp.sum(
            (statistics(rain(plan.with_model(rebuild(theta)).draw(key, 8))) - wanted) ** 2
        )

    updates, state = optimizer.update(jax.grad(loss)(theta), state)
    return optax.apply_updates(theta, updates), state


state, path = optimizer.init(theta), [theta]
for key in range(1, steps + 1):
    theta, state = step(theta, state, key)
    path.append(theta)
path = jax.jit(jax.vmap(lambda theta: rebuild(theta).parameters()))(np.array(path))

figure, axes = plt.subplots(1, 4, figsize=(12, 3), layout="constrained")
axes[0].imshow(observed[0].T, origin="lower", cmap="Blues")
axes[0].set(title="One of 60 observed maps", xticks=[], yticks=[])
names = "Exponential.scale", "Anisotropic.azimuth", "Anisotropic.ratio"
for panel, name in zip(axes[1:], names, strict=True):
    true = truth.parameters()[name]
    print(f"{name}: from {path[name][0]:.3g} to {path[name][-1]:.3g}; the truth is {true:.3g}")
    panel.plot(path[name], label="estimate")
    panel.axhline(true, color="black", linestyle=":", label="truth")
    panel.set(title=name, xlabel="step")
axes[1].legend()
figure.savefig("docs/pictures/simulated_moments.png", dpi=80)
