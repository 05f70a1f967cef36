"""What a job needs of the machine: 64-bit arithmetic and enough memory."""

import os
from functools import cache
from pathlib import Path

import jax

from stjax.core.errors import LimitError, OptionError

_ASSUMED_BYTES = 16e9  # where the operating system does not tell


def require_float64() -> None:
    """Stop if 64-bit mode was turned off after stjax turned it on."""
    if jax.dtypes.canonicalize_dtype(float) != "float64":
        raise OptionError(
            "JAX's 64-bit mode is off, and float32 cannot tell 5400000.1 from 5400000.2. "
            'Call jax.config.update("jax_enable_x64", True) before using stjax.'
        )


@cache
def memory_bytes() -> float:
    """The machine's memory, or its container's if that is less."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        total = _ASSUMED_BYTES
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def require_memory(numbers: float, copies: float, what: str, way_out: str) -> None:
    """Refuse a job that holds `copies` arrays of this many float64 numbers, if they cannot fit."""
    size = 8.0 * numbers
    if size * copies > memory_bytes():
        raise LimitError(
            f"{what} takes {size / 1e9:,.0f} GB, and {size * copies / 1e9:,.0f} GB with its "
            f"working copies, but this machine has {memory_bytes() / 1e9:,.0f} GB. {way_out}"
        )
