"""Starting or reaching a Dask cluster."""

import contextlib
import logging
import os
from collections.abc import Iterator
from itertools import cycle, islice
from typing import TYPE_CHECKING

from gpulp.backend import gpu_count
from gpulp.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, SpecCluster


@contextlib.contextmanager
def connect(
    *, workers: int | None, scheduler: "str | Client | None", gpus: bool
) -> Iterator["Client"]:
    """A Dask client: the one given, one for an address, or one for a new local cluster."""
    try:
        import distributed
    except ImportError:
        raise InputError("Workers need Dask. Install gpulp with its `cluster` extra.") from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    with contextlib.ExitStack() as stack:
        address = stack.enter_context(_local(workers, gpus)) if scheduler is None else scheduler
        try:
            client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
        yield stack.enter_context(client)


def worker_environments(workers: int | None, gpus: bool) -> list[dict[str, str]]:
    """The variables of each local worker; with `gpus`, they take the devices in turn.

    Each sees its own as device 0.
    """
    if not gpus:
        return [{} for _ in range(workers or 1)]
    count = gpu_count()
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    devices = visible.split(",")[:count] if visible else [str(k) for k in range(count)]
    turns = islice(cycle(devices), workers or count)
    return [{"CUDA_VISIBLE_DEVICES": device.strip()} for device in turns]


def _local(workers: int | None, gpus: bool) -> "SpecCluster":
    import distributed

    # Every port, the HTTP ones too, is on loopback: a Dask worker runs whatever it is sent.
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    worker = loopback | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    scheduler = loopback | {"port": 0, "dashboard": False}
    return distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": scheduler},
        workers={
            index: {"cls": distributed.Nanny, "options": worker | {"env": variables}}
            for index, variables in enumerate(worker_environments(workers, gpus))
        },
        silence_logs=logging.CRITICAL,
    )
