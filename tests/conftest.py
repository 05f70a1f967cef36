"""Settings and data that all tests share."""

import gc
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

# Tracing makes many objects, and each collection would walk all of JAX again.
gc.freeze()
gc.set_threshold(100_000)

DATA = Path(__file__).parent.parent / "examples" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share compiled programs go to one worker: a file's, or one model's conformance."""
    groups = {}
    for item in items:
        model = item.callspec.params["name"] if item.path.name == "test_conformance.py" else ""
        groups.setdefault((item.path, model), []).append(item)
    for number, group in enumerate(groups.values()):
        for item in group:
            item.add_marker(pytest.mark.xdist_group(str(number)))
    items[:] = [item for group in groups.values() for item in group]


@pytest.fixture(autouse=True)
def few_enough_programs():
    """Each compiled program maps some memory, and Linux lets a process have 65,530 such maps."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 45_000:
        jax.clear_caches()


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
