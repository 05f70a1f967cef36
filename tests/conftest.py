"""Settings and data that all tests share."""

import os
from pathlib import Path

# Workers take one core each, and idle BLAS threads would spin on the other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import pytest
from hypothesis import settings

import stjax as st

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parent.parent / "examples" / "data"


@pytest.fixture(scope="session")
def meuse():
    return st.read(DATA / "meuse.csv", ["x", "y"], "log(zinc) ~ sqrt(dist)")


@pytest.fixture(scope="session")
def meuse_fit(meuse):
    return st.fit(st.Exponential() + st.Nugget(), meuse)


@pytest.fixture(scope="module")
def quick_compilation():
    """These programs are many and tiny, so optimizing their machine code is wasted time."""
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)
