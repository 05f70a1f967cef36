"""Sharing rows of work among cores, accelerators and machines, by `shard_map`."""

import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from stjax.numerics.arrays import is_concrete
from stjax.numerics.compiling import is_staging

_LEAST_SHARE = 2048  # rows that make another device worth its start-up
_LEAST_WORK = 2**19  # numbers computed that do so
_MOST_CORES = 32  # each device keeps a copy of the points
_THREADED = 128  # rows from which OpenBLAS factors a matrix on several threads
_ROWS, _WHOLE = PartitionSpec("rows"), PartitionSpec()


def use_every_core() -> None:
    """Make each core a JAX device, unless the user has set their number or JAX has started.

    A loop runs on one core of a device, however many the device has.
    """
    asked = "host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not asked and jax.config.values["jax_num_cpu_devices"] < 0:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", min(cores or 1, _MOST_CORES))


@dataclass(frozen=True)
class Team:
    """The devices that share a job. Without a mesh it is the default device alone."""

    mesh: Mesh | None = None

    @staticmethod
    def of(rows: int, *inputs: Any, least: int = _LEAST_SHARE) -> "Team":
        """Every device of a cluster. In one process as many as pay, and one under a trace."""
        devices = jax.devices()
        if jax.process_count() == 1:
            devices = devices[: rows // least]
            if len(devices) < 2 or is_staging() or not is_concrete(inputs):
                return Team()
        ordered = sorted(devices, key=lambda device: device.process_index)
        return Team(Mesh(np.array(ordered), ("rows",)))

    @staticmethod
    def worth(rows: int, work: float, *inputs: Any) -> "Team":
        """For rows that each compute so many numbers. A small or traced job stays on one device."""
        least = math.ceil(_LEAST_WORK / work) if work else rows + 1
        shared = rows >= 2 * least and is_concrete(inputs) and not is_staging()
        return Team.of(rows, least=least) if shared else Team()

    @property
    def size(self) -> int:
        return 1 if self.mesh is None else self.mesh.size

    def factoring(self, rows: int) -> AbstractContextManager[Any]:
        """A context in which the devices' factorizations do not compete for LAPACK's threads."""
        if self.mesh is None or rows < _THREADED:
            return nullcontext()
        import scipy.linalg  # noqa: F401  (JAX calls SciPy's LAPACK, which must be loaded by now)
        from threadpoolctl import threadpool_limits

        return threadpool_limits(1, "blas")

    def padded(self, rows: int, chunk: int) -> int:
        """The next number of rows that gives each device whole chunks."""
        unit = chunk * self.size
        return max(1, -(-rows // unit)) * unit

    def own(self, total: int) -> np.ndarray:
        """The rows that this process holds."""
        if self.mesh is None:
            return np.arange(total)
        local = [device.process_index == jax.process_index() for device in self.mesh.devices]
        return np.flatnonzero(np.repeat(local, total // self.mesh.size))

    def place(self, own: Any, total: int) -> Any:
        """Arrays of `total` rows across the devices, from this process's rows alone."""
        if self.mesh is None:
            return own
        sharding, first = NamedSharding(self.mesh, _ROWS), self.own(total)[0]

        def spread(rows: Any) -> Any:
            def share(at: Any) -> Any:
                return rows[(at[0].start or 0) - first : (at[0].stop or total) - first]

            return jax.make_array_from_callback((total, *rows.shape[1:]), sharding, share)

        return jax.tree.map(spread, own)

    def sum(self, function: Callable[[Any], Any], rows: Any) -> Any:
        """The sum over devices of `function` on each one's rows."""
        return self._run(function, rows, lambda part: lax.psum(part, "rows"))

    def join(self, function: Callable[[Any], Any], rows: Any) -> Any:
        """The rows that `function` makes of each device's rows, joined on every device."""
        return self._run(function, rows, lambda part: lax.all_gather(part, "rows", tiled=True))

    def split(self, function: Callable[[Any], Any], rows: Any) -> Any:
        """As `join`, for large results: in one process each device keeps its own rows."""
        if jax.process_count() > 1:
            return self.join(function, rows)
        return self._run(function, rows, lambda part: part, _ROWS)

    def _run(
        self, function: Callable[[Any], Any], rows: Any, combine: Any, result: Any = _WHOLE
    ) -> Any:
        if self.mesh is None:
            return function(rows)
        return jax.shard_map(
            lambda share: combine(function(share)),
            mesh=self.mesh,
            in_specs=(_ROWS,),
            out_specs=result,
            check_vma=False,
        )(rows)
