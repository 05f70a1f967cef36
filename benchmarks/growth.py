"""How time and peak memory grow at ten times the size. Each size has a process of its own."""

from collections.abc import Iterator

from benchmarks.processes import measure

_MODEL = "st.Exponential(1.0, 0.03) + st.Nugget(0.1)"
_TARGETS = "np.random.default_rng(1).uniform(size=(size, 2))"
JOBS = {
    "Matern values": (
        4_000_000,
        "r = jax.numpy.linspace(0, 6, size)",
        "st.families.matern(r, 1.3)",
    ),
    "Exact likelihood and gradient, by data": (
        800,
        "step, theta = gradient_of(scattered(size), 1.5)",
        "step(theta)",
    ),
    "Kriging 1,000 data, by targets": (
        10_000,
        f"data, targets = scattered(1000), {_TARGETS}",
        f"st.krige({_MODEL}, data, targets).variance",
    ),
    "Local kriging, by data and targets": (
        40_000,
        f"data, targets = scattered(size), {_TARGETS}",
        f"st.krige({_MODEL}, data, targets, neighbors=30).variance",
    ),
    "Two exact fields, by nodes": (
        2**20,
        "grid = st.Grid((round(size**0.5),) * 2)",
        "st.simulate(st.Exponential(1.0, 20.0), grid, 0, 2)",
    ),
}


def growth() -> Iterator[str]:
    for work, (size, setup, job) in JOBS.items():
        (small, least), (large, most) = (
            measure(f"""
size, times = {count}, []
{setup}
for _ in range(4):
    start = time.perf_counter()
    jax.block_until_ready({job})
    times.append(time.perf_counter() - start)
print(np.median(times[1:]), memory("VmHWM") / 1e9)""")
            for count in (size, 10 * size)
        )
        yield (
            f"{work}, from {size:,} to ten times as many: {small:.3g} s to {large:.3g} s "
            f"({large / small:.3g}x), peak {least:.2f} to {most:.2f} GB."
        )
