"""Running a study: the observation as a batch of one, then the null in chunks."""

import contextlib
import errno
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Unpack

import numpy as np
import xarray as xr

from gpulp.ensemble import cluster
from gpulp.ensemble.chunks import Chunk, Job, analysed, pilot_bins
from gpulp.ensemble.folder import Folder, clear, require_gpulp_store
from gpulp.ensemble.gathering import Gathering
from gpulp.ensemble.lock import locked
from gpulp.ensemble.options import Run, RunOptions
from gpulp.ensemble.progress import progress_bar
from gpulp.ensemble.reading import open_result
from gpulp.ensemble.store import FORMAT_VERSION, FinishedStoreError, Record, Store
from gpulp.ensemble.study import Study, conclude, plain
from gpulp.errors import InputError, log, require
from gpulp.version import __version__

_BATCHES_PER_CHUNK = 16


def run_study(study: Study, **options: Unpack[RunOptions]) -> xr.Dataset:
    """Analyse the observed data and many realizations of the null, and conclude.

    Parameters
    ----------
    study : Study
    realizations : int, default 2000
    seed : int, default 0
        Realization i depends on the seed and i alone.
    backend : {"auto", "cupy", "numba", "numpy"}
    store : path or fsspec URL, optional
        A Zarr store that receives each chunk as it is finished. An unfinished or damaged store
        of the same run is continued, and a finished one is extended to more realizations.
    overwrite : bool, default False
        Replace whatever gpulp store is there.
    keep_grid : bool, default False
        Keep every realization's curves, not only their mean and quantiles.
    chunk_size : int, optional
        Realizations in a stored chunk. It does not change the result.
    memory, threads : optional
        The working memory and the threads of each process; see `gpulp.backend.get_backend`.
    workers : int, optional
        Start a local Dask cluster of this many processes.
    scheduler : str or distributed.Client, optional
        Use an existing Dask cluster.
    gpus : bool, default False
        Start one local worker for each GPU.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    xarray.Dataset
        `p_value`, the study's outputs for the observation and for the null, and its data.
    """
    return execute(study, Run.of(options))


def execute(study: Study, run: Run) -> xr.Dataset:
    """`run_study` for options that are checked already."""
    if run.store is None:
        return _execute(study, run, None)
    store = Store(Folder.at(run.store))
    # Somebody else's folder is refused before the lock puts a file into it.
    require_gpulp_store(store.folder)
    try:
        with locked(store.folder):
            return _execute(study, run, store)
    except KeyboardInterrupt:
        log.warning("Stopped. Run the same command again to continue %s.", run.store)
        raise
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(
            f"The disk that holds {run.store} is full ({error.strerror}). Free some space, then "
            "run the same command again to continue."
        ) from None


def _execute(study: Study, run: Run, store: Store | None) -> xr.Dataset:
    backend = run.backend
    attrs = {
        "study": study.name,
        "parameters": plain(study.parameters),
        "realizations": run.realizations,
        "seed": run.seed,
        "backend": backend.name,
        "gpulp_version": __version__,
        "format_version": FORMAT_VERSION,
    }
    identity = _identity(study, run)
    record = _record_to_resume(store, run, identity) if store else None

    batch = {name: backend.asarray(values) for name, values in study.observed.items()}
    observed = backend.fetch(analysed(study, backend, batch, 1))
    batch_size = backend.batch_rows(study.row_bytes)
    usual_chunk = batch_size * (1 if backend.name == "cupy" else _BATCHES_PER_CHUNK)
    job = Job(
        study=study,
        backend=backend,
        seed=run.seed,
        realizations=run.realizations,
        batch_size=batch_size,
        chunk_size=record.chunk_size if record else run.chunk_size or usual_chunk,
        bins=record.bins if record else pilot_bins(study, backend, run.seed),
        kept=[name for name in study.outputs if run.keep_grid or name not in study.curves],
    )
    gathering = Gathering(job, observed, stored=store is not None)
    if store:
        for index in range(job.chunk_count if record else 0):
            if found := store.read(job, index, observed):
                gathering.add(index, *found)
        if record:
            log.info("Continuing %s: %s realizations are there.", run.store, f"{gathering.done:,}")
        store.begin(job, identity, attrs)

    with progress_bar(run.realizations, gathering.done, shown=run.progress) as advance:
        for finished in _compute(job, run, store, gathering.missing(), advance):
            gathering.add(*finished)

    result = conclude(study, gathering.dataset().assign_attrs(attrs), backend)
    result.attrs = plain(result.attrs | {"status": "finished"})
    if store is None:
        return result
    store.finish(job, result, gathering.chunked(), gathering.files)
    return open_result(store.folder.address) if run.keep_grid else result


def _identity(study: Study, run: Run) -> dict[str, object]:
    """What must be equal for two runs to share a store."""
    digest = hashlib.sha256()
    for name, values in sorted(study.observed.items()):
        digest.update(f"{name}{np.shape(values)}".encode() + np.asarray(values).tobytes())
    identity = {
        "study": study.name,
        **study.parameters,
        "seed": run.seed,
        "backend": run.backend.name,
        "keep_grid": run.keep_grid,
        "gpulp's version": __version__,
        "the checksum of the selected data": digest.hexdigest()[:16],
    }
    return plain(identity)


def _record_to_resume(store: Store, run: Run, identity: Mapping[str, object]) -> Record | None:
    """The store's record if this run continues it; None once the way is clear for a new one."""
    record = store.record()
    attrs = store.folder.read_json(".zattrs")
    if record is None or run.overwrite:
        never_began = attrs.get("status") == "unfinished" and record is None
        clear(store.folder, overwrite=run.overwrite or never_began)
        return None
    remedy = "Choose another name, or pass --overwrite to replace it."
    before = record.identity
    differences = [
        f"{name} is {before.get(name)!r} there and {identity.get(name)!r} here"
        for name in dict.fromkeys([*before, *identity])
        if before.get(name) != identity.get(name)
    ]
    if before["study"] != identity["study"]:
        differences = differences[:1]
    require(
        not differences,
        f"{run.store} exists and holds a different run: {'; '.join(differences)}. {remedy}",
    )
    held = attrs.get("realizations", 0)
    if run.realizations == held and store.is_intact():
        raise FinishedStoreError(
            f"{run.store} exists and holds this run, finished. A larger -n extends it, and "
            f"`gpulp report` redraws it. {remedy}"
        )
    require(
        run.realizations >= held or attrs.get("status") != "finished",
        f"{run.store} exists and holds {held:,} realizations, more than the "
        f"{run.realizations:,} asked for. {remedy}",
    )
    return record


def _compute(
    job: Job, run: Run, store: Store | None, chunks: Sequence[int], advance: Callable[[int], None]
) -> Iterator[cluster.Finished]:
    """Compute and write `chunks`, here or on workers."""
    if run.is_distributed and chunks:
        with cluster.connect(workers=run.workers, scheduler=run.scheduler, gpus=run.gpus) as client:
            for finished in cluster.compute_on(client, job, store, chunks):
                span = job.rows(finished.number)
                advance(span.stop - span.start)
                yield finished
        return

    def write(index: int, chunk: Chunk) -> cluster.Finished:
        return cluster.Finished(index, chunk, store.write(job, index, chunk) if store else {})

    # One chunk is written while the next is computed.
    order = iter(chunks)
    writing: list[Future[cluster.Finished]] = []
    with ThreadPoolExecutor(1) as writer, contextlib.closing(job.compute(chunks)) as steps:
        for count, chunk in steps:
            advance(count)
            if writing and (chunk or writing[0].done()):
                yield writing.pop().result()
            if chunk:
                writing.append(writer.submit(write, next(order), chunk))
        yield from (future.result() for future in writing)
