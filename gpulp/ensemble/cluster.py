"""Spreading chunks over processes, GPUs and machines with Dask."""

import contextlib
import logging
import os
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from gpulp.backend import get_backend
from gpulp.ensemble.chunks import Chunk, Job
from gpulp.ensemble.folder import Fingerprints
from gpulp.ensemble.store import RUN, Store
from gpulp.errors import InputError, require
from gpulp.version import __version__

if TYPE_CHECKING:
    from distributed import Client, SpecCluster


class Finished(NamedTuple):
    """A computed chunk, and the files that hold it."""

    number: int
    chunk: Chunk
    files: Fingerprints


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
    """The variables of each local worker; with `gpus`, each sees one device as its device 0."""
    if not gpus:
        return [{} for _ in range(workers or 1)]
    count = import_module("cupy").cuda.runtime.getDeviceCount()
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    devices = visible.split(",")[:count] if visible else [str(k) for k in range(count)]
    require((workers or 0) <= count, f"{workers} workers were asked for, with {count} GPUs here.")
    return [{"CUDA_VISIBLE_DEVICES": device.strip()} for device in devices[:workers]]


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


def compute_on(
    client: "Client", job: Job, store: Store | None, chunks: Sequence[int]
) -> Iterator[Finished]:
    """Have the workers compute and write `chunks`; yield each as it is finished."""
    import distributed

    # Only a few chunks are in flight, so that memory does not grow with the run.
    ahead = 4 * max(sum(client.nthreads().values()), 2)
    waiting = iter(chunks)
    running = distributed.as_completed(loop=client.loop)
    shared = client.submit(tuple, (job, store), pure=False)

    def submit(count: int) -> None:
        for index in islice(waiting, count):
            running.add(client.submit(_compute_chunk, shared, index, __version__, pure=False))

    try:
        submit(ahead)
        for future in running:
            yield future.result()
            future.release()
            submit(1)
    except distributed.KilledWorker as error:
        raise InputError(f"Workers keep dying, perhaps for lack of memory: {error}") from None
    finally:
        client.cancel([shared])


_one_at_a_time = threading.Lock()


def _compute_chunk(shared: tuple[Job, Store | None], index: int, version: str) -> Finished:
    job, store = shared
    require(version == __version__, f"A worker has gpulp {__version__}, and this run {version}.")
    if store and not store.folder.read(RUN):
        remedy = "Put the store on a file system that all machines share, or give a URL."
        raise InputError(f"A worker cannot see {store.folder.address}. {remedy}")
    backend = get_backend(job.backend)
    with _one_at_a_time if backend.name == "cupy" else contextlib.nullcontext():
        *_, (_, chunk) = replace(job, backend=backend).compute([index])
    assert chunk is not None
    if store is None:
        return Finished(index, chunk, {})
    files = store.write(job, index, chunk)
    statistics = {name: rows for name, rows in chunk.rows.items() if name not in job.bins}
    return Finished(index, Chunk(statistics, chunk.tallies), files)
