"""Stein's generalized covariances."""

import jax.numpy as jnp

import stjax as st


def stein(p, r, u):
    """Raw values, in the paper's normalization."""
    r, u = jnp.asarray(r) / p["scale_s"], jnp.asarray(u) / p["scale_t"]
    return st.families.stein_intrinsic(r, u, p["alpha1"], p["nu"], p["d"], p["k"])


MODELS = {
    "power_gc": lambda p: st.PowerLaw(1.0, p["scale"], p["zeta"], p["k"]),
    "stein_irf": lambda p: st.SteinIntrinsic.from_spectrum(
        p["alpha1"], p["nu"], p["d"], p["k"], p["scale_s"], p["scale_t"]
    ),
}
VALUES = {"stein_irf": lambda case: stein(case["params"], **case["inputs"])}
