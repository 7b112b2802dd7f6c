"""Sharing a run's realizations among Dask workers.

Each worker first says which back end it has and how large its batches are. It is then sent spans
of realizations: whole chunks while much is left, which it writes itself, and shorter spans in a
small run or near the end, whose pieces the client joins.
"""

import contextlib
import functools
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace

import cloudpickle
import distributed
from distributed import Client, Future

from gpulp.backend import Backend, BatchLimit, get_backend
from gpulp.ensemble.chunks import Assembler, Chunk, Job, round_up
from gpulp.ensemble.identity import code_checksum
from gpulp.ensemble.options import Run
from gpulp.ensemble.store import Store
from gpulp.errors import InputError, log, require
from gpulp.version import __version__

# Only a few spans are in flight, so that memory does not grow and a new worker finds work left.
_SPANS_PER_THREAD = 2
_LOOK_SECONDS = 0.25
# How long the first worker to be ready waits for the others, lest it take all of a short run.
_START_SECONDS = 10


@dataclass(frozen=True)
class _Order:
    """What every worker is sent once."""

    job: Job
    store: Store | None
    backend: str
    threads: int
    memory: int | str | None
    workers_per_gpu: int


@dataclass
class _Worker:
    """What the client knows of a worker."""

    backend: str
    batch_size: int
    threads: int
    in_flight: int = 0


class Dispatcher:
    """Keeps the workers of a cluster busy with `spans`; `backends` gains those that they use."""

    def __init__(
        self,
        client: Client,
        job: Job,
        store: Store | None,
        run: Run,
        spans: list[range],
        backends: set[str],
    ) -> None:
        self.client = client
        self.job = job
        self.order = _Order(
            job,
            store,
            run.worker_backend,
            run.backend.threads,
            run.worker_memory,
            run.workers_per_gpu,
        )
        self.spans = deque(spans)
        self.total = self.left = sum(map(len, spans))
        self.backends = backends
        self.workers: dict[str, _Worker] = {}
        self.greeted: dict[str, Future] = {}
        self.running: dict[Future, _Worker] = {}
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def pieces(self) -> Iterator[Chunk]:
        """Whole chunks and pieces of chunks, as the workers finish them."""
        address = self.client.scheduler.address if self.client.scheduler else "its address"
        try:
            yield from self._pieces()
        except distributed.KilledWorker as error:
            raise InputError(f"Workers keep dying, perhaps for lack of memory: {error}") from None
        except Exception as error:
            # Dask has several errors for it, depending on the moment.
            is_lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not is_lost and self.client.status == "running":
                raise
            raise InputError(
                f"Lost the Dask scheduler at {address}. Once it is back, run the same command "
                f"again{' to continue' if self.order.store else ''}."
            ) from None
        finally:
            for future in (*self.greeted.values(), *self.running):
                future.release()

    def _pieces(self) -> Iterator[Chunk]:
        # As bytes, the order can be passed on by a scheduler or a worker that cannot unpack it.
        self.packed = self.client.submit(bytes, cloudpickle.dumps(self.order), pure=False)
        self._look_for_workers()
        if not self.greeted:
            log.info("Waiting for a worker to join the cluster.")
        self._wait_for_workers()
        looked = time.monotonic()
        while self.spans or self.running:
            if time.monotonic() - looked > _LOOK_SECONDS:
                self._look_for_workers()
                looked = time.monotonic()
            self._send()
            try:
                future = self.finished.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                continue
            backend, pieces = future.result()
            self.running.pop(future).in_flight -= 1
            future.release()
            self.backends.add(backend)
            yield from pieces

    def _wait_for_workers(self) -> None:
        deadline = math.inf
        while not self.workers or (self.greeted and time.monotonic() < deadline):
            time.sleep(_LOOK_SECONDS / 5 if self.greeted else _LOOK_SECONDS)
            self._look_for_workers()
            if self.workers:
                deadline = min(deadline, time.monotonic() + _START_SECONDS)

    def _look_for_workers(self) -> None:
        """Greet those that have joined, enlist those that have answered, forget those gone."""
        if self.client.status != "running":
            raise CancelledError
        present = self.client.nthreads()
        self.workers = {name: one for name, one in self.workers.items() if name in present}
        self.greeted = {name: one for name, one in self.greeted.items() if name in present}
        for name in present.keys() - self.workers.keys() - self.greeted.keys():
            self.greeted[name] = self.client.submit(
                _introduce, self.packed, __version__, code_checksum(), workers=[name], pure=False
            )
        for name in [name for name, future in self.greeted.items() if future.done()]:
            try:
                backend, batch_size = self.greeted.pop(name).result()
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"The worker {name} cannot load this run ({error}). It needs gpulp "
                    f"{__version__}, and any module of your own that the study uses."
                ) from None
            self.workers[name] = _Worker(
                backend, batch_size, 1 if backend == "cupy" else present[name]
            )

    def _send(self) -> None:
        """Give the next span to the least busy worker, for as long as one has room."""
        while self.spans and self.workers:
            name, worker = min(self.workers.items(), key=lambda w: w[1].in_flight / w[1].threads)
            if worker.in_flight >= _SPANS_PER_THREAD * worker.threads:
                return
            # Another worker may take the span over, if this one dies or falls behind.
            future = self.client.submit(
                _compute,
                self.packed,
                __version__,
                code_checksum(),
                self._next_span(worker),
                workers=[name],
                allow_other_workers=True,
                pure=False,
            )
            worker.in_flight += 1
            self.running[future] = worker
            future.add_done_callback(self.finished.put)

    def _next_span(self, worker: _Worker) -> range:
        span = self.spans.popleft()
        threads = sum(one.threads for one in self.workers.values())
        chunk_end = round_up(span.start + 1, self.job.chunk_size)
        stop = min(chunk_end, span.start + max(self.left // (4 * threads), 1))
        if worker.backend == "cupy":
            # A GPU is fastest on the largest batch, up to its even share.
            stop = max(stop, span.start + min(worker.batch_size, math.ceil(self.total / threads)))
        else:
            stop = round_up(stop, worker.batch_size)
        if stop < span.stop:
            self.spans.appendleft(range(stop, span.stop))
            span = range(span.start, stop)
        self.left -= len(span)
        return span


# The rest runs on the workers.

_one_at_a_time = threading.Lock()


def _unpack(packed: bytes, version: str, code: str) -> tuple[_Order, Backend]:
    require(
        (version, code) == (__version__, code_checksum()),
        f"A worker has gpulp {__version__} (code {code_checksum()}), and this run has {version} "
        f"(code {code}). Install the same on every machine, and restart the workers.",
    )
    order: _Order = cloudpickle.loads(packed)
    backend = get_backend(order.backend, threads=order.threads, memory=order.memory)
    limit = distributed.get_worker().memory_manager.memory_limit
    if limit and order.memory is None and backend.name != "cupy":
        backend = replace(backend, memory=min(backend.memory, limit // 2))
    elif order.memory is None and backend.name == "cupy":
        backend = replace(backend, memory=backend.memory // order.workers_per_gpu)
    return order, backend


@functools.lru_cache(maxsize=1)
def _batch_limit(packed: bytes, backend: str) -> BatchLimit:
    """What this worker has learnt of its memory in the earlier spans of a run."""
    return BatchLimit(backend)


def _introduce(packed: bytes, version: str, code: str) -> tuple[str, int]:
    """The worker's back end and batch size."""
    order, backend = _unpack(packed, version, code)
    if order.store and not order.store.is_current():
        remedy = "Put the store on a file system that all machines share, or give a URL."
        raise InputError(f"A worker cannot see {order.store.folder.address}. {remedy}")
    return backend.name, backend.batch_rows(order.job.study.row_bytes)


def _compute(packed: bytes, version: str, code: str, span: range) -> tuple[str, list[Chunk]]:
    """The worker's back end; and the chunks that it has written, with the pieces left over."""
    order, backend = _unpack(packed, version, code)
    limit = _batch_limit(packed, backend.name)
    assembler = Assembler(order.job)
    chunks = []
    with _one_at_a_time if backend.name == "cupy" else contextlib.nullcontext():
        for piece in order.job.compute(backend, [span], limit):
            if chunk := assembler.add(piece):
                chunks.append(order.store.write(order.job, chunk) if order.store else chunk)
    return backend.name, chunks + assembler.left_over()
