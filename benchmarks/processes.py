"""What only a process of its own can show: peak memory, and time from start to end."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent

_PEAK = """
import re, time, pathlib, jax, numpy as np, stjax as st
from benchmarks.exact import gradient_of, scattered
def memory(name):
    status = pathlib.Path("/proc/self/status").read_text()
    return 1024 * int(re.search(name + r":\\s*(\\d+)", status)[1])
"""


def measure(script: str) -> list[float]:
    """The numbers that a script prints. It can call memory("VmRSS") and memory("VmHWM")."""
    done = subprocess.run(
        [sys.executable, "-c", _PEAK + script], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    return list(map(float, done.stdout.split()))


def memory() -> Iterator[str]:
    for count in (3000, 8000):
        (growth,) = measure(f"""
step, theta = gradient_of(scattered({count}), 1.5)
step, before = step.lower(theta).compile(), memory("VmRSS")
jax.block_until_ready(step(theta))
print(memory("VmHWM") - before)""")
        yield (
            f"Likelihood and gradient, n = {count:,}, nu free: {growth / 8 / count**2:.2f} n^2 "
            "numbers above the compiled program (target 4)."
        )
    (peak,) = measure("""
st.krige(st.Exponential(1.0, 0.1), scattered(500), st.Grid((1500, 1500), 1 / 1500))
print(memory("VmHWM"))""")
    yield f"Kriging 500 data to 1500 x 1500 nodes: {peak / 1e9:.2f} GB in all (target 1.5)."


def run_study(config: str, folder: str) -> float:
    """The seconds that `stjax run` takes. Its results and compiled programs go to the folder."""
    command = [sys.executable, "-m", "stjax", "run", config, "--out", folder]
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
    start = time.perf_counter()
    subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def study() -> Iterator[str]:
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            times.append([run_study("configs/meuse.toml", folder) for _ in range(2)])
    first, again = map(statistics.median, zip(*times, strict=True))
    yield (
        f"`stjax run configs/meuse.toml`: {first:.1f} s at first (target 15), and {again:.1f} s "
        "with its compiled programs kept (target 6)."
    )
