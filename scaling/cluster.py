"""The Dask client that runs a study."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rnd.base.arguments import check_count
from rnd.base.cores import available_cores
from rnd.base.extras import optional_module
from rnd.errors import InputError


def local_workers(workers: int | None, threads: int) -> int:
    if workers is None:
        return max(available_cores() // threads, 1)
    check_count("workers", workers)
    return workers


@contextmanager
def connected(client: Any, workers: int | None, threads: int) -> Iterator[Any]:
    """`client` is a Client, a scheduler's address, or None for a local cluster. Only what is started here is closed."""
    distributed = optional_module("distributed", "a study", "scaling")
    if client is not None and workers is not None:
        raise InputError("workers: an existing cluster has its own")
    if client is None:
        with (
            _local_cluster(distributed, local_workers(workers, threads)) as cluster,
            distributed.Client(cluster, set_as_default=False) as own,
        ):
            yield own
    elif isinstance(client, str):
        try:
            own = distributed.Client(client, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: cannot reach {client}: {error}") from None
        with own:
            yield own
    else:
        yield client


@contextmanager
def _local_cluster(distributed: Any, workers: int) -> Iterator[Any]:
    """The workers are threads, since each only waits for its child process. So no `__main__` guard is needed."""
    from scaling.worker import end_idle_children

    loopback = "127.0.0.1"
    # Dask's own silence ends before its connections do, and the last of them can log a traceback.
    connections = logging.getLogger("distributed.batched")
    level = connections.level
    connections.setLevel(logging.WARNING)
    try:
        with distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host=loopback,
            scheduler_port=0,
            dashboard_address=None,
            worker_dashboard_address=f"{loopback}:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{loopback}:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster:
            yield cluster
    finally:
        connections.setLevel(level)
        end_idle_children()
