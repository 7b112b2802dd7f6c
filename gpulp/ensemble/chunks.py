"""Computing realizations.

A *batch* is what is computed at once, and a *chunk* is what is stored at once. Batches start at
multiples of their size whatever the chunks are, so chunk size, threads and workers cannot change
a single bit of the result.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpulp.backend import Arrays, Backend, halving
from gpulp.ensemble.envelope import Bins
from gpulp.ensemble.study import Study
from gpulp.errors import require
from gpulp.kernels.philox import Streams

_PILOT_ROWS = 16


@dataclass
class Chunk:
    """Consecutive realizations: their own `rows`, and `tallies` of their curves that add up."""

    rows: dict[str, np.ndarray]
    tallies: dict[str, np.ndarray]


def add_tallies(total: dict[str, np.ndarray], more: Mapping[str, np.ndarray]) -> None:
    """Add `more` to `total`, in place."""
    for name, tally in more.items():
        total[name] = total.get(name, 0) + tally


@dataclass(frozen=True)
class Job:
    """All that a thread or a worker needs to compute any chunk of a run."""

    study: Study
    backend: Backend
    seed: int
    realizations: int
    batch_size: int
    chunk_size: int
    bins: Mapping[str, Bins]
    kept: Sequence[str]

    @property
    def chunk_count(self) -> int:
        """The number of chunks in the run."""
        return math.ceil(self.realizations / self.chunk_size)

    def rows(self, chunk: int) -> slice:
        """The realizations of a chunk."""
        return _span(chunk, self.chunk_size, self.realizations)

    def compute(self, chunks: Sequence[int]) -> Generator[tuple[int, Chunk | None], None, None]:
        """Compute `chunks`, in order.

        Each step gives a count of new realizations, with the chunk that they complete, if any.
        """
        wanted = set(chunks)
        size = self.batch_size
        batches = sorted({batch for chunk in chunks for batch in _overlap(self.rows(chunk), size)})

        def work(batch: int) -> list[list[tuple[slice, Chunk]]]:
            return halving(lambda r: self._pieces(r, wanted), _span(batch, size, self.realizations))

        parts: list[dict[str, np.ndarray]] = []
        tallies: dict[str, np.ndarray] = {}
        for halves in self.backend.map(work, batches, item_bytes=size * self.study.row_bytes):
            for rows, piece in (entry for half in halves for entry in half):
                parts.append(piece.rows)
                add_tallies(tallies, piece.tallies)
                whole = None
                if rows.stop == self.rows(rows.start // self.chunk_size).stop:
                    joined = {name: np.concatenate([p[name] for p in parts]) for name in self.kept}
                    whole = Chunk(joined, tallies)
                    parts, tallies = [], {}
                yield rows.stop - rows.start, whole

    def _pieces(self, batch: slice, wanted: set[int]) -> list[tuple[slice, Chunk]]:
        """A batch, cut where it crosses from one chunk to the next."""
        values = realize(self.study, self.backend, self.seed, batch)
        pieces = []
        for chunk in filter(wanted.__contains__, _overlap(batch, self.chunk_size)):
            span = self.rows(chunk)
            rows = slice(max(span.start, batch.start), min(span.stop, batch.stop))
            part = slice(rows.start - batch.start, rows.stop - batch.start)
            reduced = {name: values[name][part] for name in self.kept}
            for name, bins in self.bins.items():
                tally = bins.tally(self.backend, values[name][part])
                reduced[f"{name}.counts"], reduced[f"{name}.sums"] = tally
            host = self.backend.fetch(reduced)
            pieces.append((rows, Chunk({name: host.pop(name) for name in self.kept}, host)))
        return pieces


def _span(index: int, size: int, limit: int) -> slice:
    return slice(index * size, min((index + 1) * size, limit))


def _overlap(rows: slice, size: int) -> range:
    """Which spans of `size` hold some of `rows`."""
    return range(rows.start // size, math.ceil(rows.stop / size))


def analysed(study: Study, backend: Backend, batch: Arrays, rows: int) -> Arrays:
    """The study's outputs for a batch, checked against their labels."""
    values = study.analyse(batch, backend)
    for name, label in study.outputs.items():
        shape = getattr(values.get(name), "shape", None)
        require(
            shape is not None and len(shape) == 1 + len(label.dims) and shape[0] == rows,
            f"The analysis must return {name!r} over {('realization', *label.dims)} with "
            f"{rows} rows; its shape is {shape}.",
        )
    return {name: values[name] for name in study.outputs}


def realize(study: Study, backend: Backend, seed: int, rows: slice) -> Arrays:
    """Simulate and analyse the realizations `rows`, on the device."""
    random = Streams.of(backend, seed, rows)
    return analysed(study, backend, study.simulate(random), random.rows)


def pilot_bins(study: Study, backend: Backend, seed: int) -> dict[str, Bins]:
    """Histogram bins for each curve, from the first few realizations."""
    if not study.curves:
        return {}

    def work(rows: slice) -> Arrays:
        values = realize(study, backend, seed, rows)
        return {name: values[name] for name in study.curves}

    pilot = backend.batched(work, _PILOT_ROWS, study.row_bytes)
    return {name: Bins.around(curves) for name, curves in pilot.items()}
