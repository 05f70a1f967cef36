"""Joining several processes, on one machine or many, into one job."""

import os

import jax

from stjax.core.errors import OptionError, whole


def distribute(
    coordinator: str | None = None, processes: int | None = None, rank: int | None = None
) -> None:
    """Join this process to others that run the same script on the same data.

    From then on the Vecchia and pairwise likelihoods and prediction from neighbors are shared among
    the devices of all processes, and every process gets the whole result. Call it before anything
    else. What is not given is read from STJAX_COORDINATOR, STJAX_PROCESSES and STJAX_RANK, or else
    found by `jax.distributed` under Slurm or Open MPI.

    Args:
        coordinator: "host:port" of process 0.
        processes: Their number.
        rank: This process's number, from 0.
    """
    coordinator = coordinator or os.environ.get("STJAX_COORDINATOR")
    processes, rank = _number("processes", processes, 1), _number("rank", rank, 0)
    if processes is not None and rank is not None and rank >= processes:
        raise OptionError(f"rank={rank} must be below processes={processes}. Ranks count from 0.")
    local = coordinator is not None and coordinator.startswith(("127.", "localhost:", "[::1]:"))
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            rank,
            cluster_detection_method="deactivate"
            if None not in (coordinator, processes, rank)
            else None,
            coordinator_bind_address=coordinator if local else None,
        )
    except (ValueError, RuntimeError) as problem:
        raise OptionError(
            f"Cannot join a cluster: {str(problem).rstrip('.')}. Start under Slurm or Open MPI, or "
            "set STJAX_COORDINATOR, STJAX_PROCESSES and STJAX_RANK, and join before any other work."
        ) from None


def _number(name: str, value: int | str | None, least: int) -> int | None:
    if value is None:
        value = os.environ.get(f"STJAX_{name.upper()}")
    if value is None:
        return None
    return whole(name, int(value) if isinstance(value, str) and value.isdigit() else value, least)
