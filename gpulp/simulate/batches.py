"""An ensemble at once, on the GPU, or chunk by chunk as it is needed."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gpulp.analysis.ragged import COUNT
from gpulp.backend import Array, Arrays, Backend
from gpulp.errors import require, require_integer
from gpulp.kernels.philox import Streams
from gpulp.labels import Label, realization_index
from gpulp.simulate.ensembles import EVENT_LABELS, MOST_VALUES, drawn, ragged, series_array

Draw = Callable[[Streams], Arrays]

_TRUNCATED = Label("stopped at max_events")
_MAX_LAZY_REALIZATIONS = 10**8
_MAX_CHUNKS = 10**6


@dataclass(frozen=True)
class Ensemble:
    """The options that the simulators share, which say how many realizations to make and where."""

    backend: Backend
    realizations: int
    seed: int
    chunks: int | None
    on_device: bool

    def series(self, draw: Draw, points: int, /, **attrs: object) -> xr.DataArray:
        """`draw` gives `signal` (rows, points)."""
        self._check(points)
        if self.chunks:
            values = self._lazily(lambda random: [draw(random)["signal"]], 1, points)[0]
        elif self.on_device:
            values = self.backend.xp.concatenate(
                [part["signal"] for part in self._parts(draw, points)]
            )
        else:
            values = self._on_host(draw, points)["signal"]
        return series_array(values, **self._attrs(attrs))

    def catalogues(
        self,
        draw: Draw,
        size: float,
        labels: Mapping[str, Label] = EVENT_LABELS,
        /,
        *,
        is_exact: bool,
        **attrs: object,
    ) -> xr.Dataset:
        """`draw` gives `count`, perhaps `truncated`, and the rows' events end to end.

        A realization has about `size` events or, if `is_exact`, just so many.
        """
        self._check(size)
        if not self.chunks and not self.on_device:
            values = self._on_host(draw, size)
            result = ragged(values, labels, **self._attrs(attrs))
        else:
            make = self._lazy_catalogues if self.chunks else self._device_catalogues
            values = make(draw, size, labels, is_exact)
            events = {
                n: labels[n](values[n], "realization", "event") for n in labels if n in values
            }
            result = xr.Dataset(
                {"count": COUNT(values["count"], "realization"), **events},
                {"realization": realization_index(self.realizations)},
                self._attrs(attrs) | {"simulated": True},
            )
        if "truncated" in values:
            result["truncated"] = _TRUNCATED(values["truncated"], "realization")
        return result

    def _device_catalogues(
        self, draw: Draw, size: float, labels: Mapping[str, Label], is_exact: bool
    ) -> Arrays:
        xp = self.backend.xp
        parts = self._parts(draw, size)
        joined = {name: xp.concatenate([part[name] for part in parts]) for name in parts[0]}
        totals = self.backend.fetch(_totals(joined))
        width = max(int(totals["count"].max()), 1)
        _require_room(self.realizations * width)
        return totals | {n: self._padded(joined, n, width) for n in labels if n in joined}

    def _lazy_catalogues(
        self, draw: Draw, size: float, labels: Mapping[str, Label], is_exact: bool
    ) -> Arrays:
        first = draw(Streams.of(self.backend, self.seed, slice(0, 1)))
        names = [name for name in labels if name in first]
        if is_exact:
            totals = {"count": np.full(self.realizations, int(size))}
        else:
            # The longest row sets the width, so all are drawn once just to count them.
            totals = self.backend.batched(
                lambda rows: _totals(draw(Streams.of(self.backend, self.seed, rows))),
                self.realizations,
                self._row_bytes(size),
            )
        width = max(int(totals["count"].max()), 1)

        def rows_of(random: Streams) -> list[Array]:
            values = draw(random)
            return [self._padded(values, name, width) for name in names]

        return totals | dict(zip(names, self._lazily(rows_of, len(names), width), strict=True))

    def _lazily(self, make: Callable[[Streams], list[Array]], n_arrays: int, width: int) -> Array:
        """A Dask array (n_arrays, realizations, width) of what `make` gives for a batch."""
        import dask.array

        _require_room(min(self.chunks or 1, self.realizations) * width)
        # Dask computes the chunks side by side, so each keeps to one thread.
        backend = replace(self.backend, threads=1)

        def chunk(indices: np.ndarray) -> np.ndarray:
            out = np.empty((n_arrays, indices.size, width))
            first = int(indices[0])

            def work(rows: slice) -> None:
                random = Streams.of(
                    backend, self.seed, slice(first + rows.start, first + rows.stop)
                )
                out[:, rows] = backend.to_host(backend.xp.stack(make(random)))

            list(backend.each_batch(work, indices.size, self._row_bytes(width)))
            return out

        indices = dask.array.arange(self.realizations, chunks=self.chunks)
        return indices.map_blocks(
            chunk,
            name=f"simulate-{uuid.uuid4().hex}",
            chunks=((n_arrays,), indices.chunks[0], (width,)),
            new_axis=(0, 2),
            meta=np.empty((0, 0, 0)),
        )

    def _padded(self, values: Arrays, name: str, width: int) -> Array:
        xp = self.backend.xp
        rows = xp.full((len(values["count"]), width), np.nan)
        rows[xp.arange(width) < values["count"][:, None]] = values[name]
        return rows

    def _parts(self, draw: Draw, size: float) -> list[Arrays]:
        """The batches, left on the device."""
        _require_room(self.realizations * size)

        def work(rows: slice) -> Arrays:
            return draw(Streams.of(self.backend, self.seed, rows))

        return list(self.backend.each_batch(work, self.realizations, self._row_bytes(size)))

    def _on_host(self, draw: Draw, size: float) -> Arrays:
        return drawn(draw, self.backend, realizations=self.realizations, seed=self.seed, size=size)

    def _row_bytes(self, size: float) -> int:
        return min(int(100 * size) + 1, self.backend.memory)

    def _attrs(self, attrs: dict[str, object]) -> dict[str, object]:
        return {"model": attrs["model"], "seed": self.seed, "backend": self.backend.name} | attrs

    def _check(self, size: float) -> None:
        require_integer("realizations", self.realizations)
        require_integer("seed", self.seed, 0)
        if self.chunks is not None:
            require(not self.on_device, "Give either chunks or on_device, not both.")
            require_integer("realizations", self.realizations, 1, _MAX_LAZY_REALIZATIONS)
            require_integer("chunks", self.chunks, -(-self.realizations // _MAX_CHUNKS))
            _require_room(min(self.chunks, self.realizations) * size)


def _totals(values: Arrays) -> Arrays:
    return {name: values[name] for name in ("count", "truncated") if name in values}


def _require_room(n_values: float) -> None:
    require(
        n_values <= MOST_VALUES,
        f"That is about {n_values:.3g} values at once; the limit is {MOST_VALUES:,}. Ask for "
        "fewer, or give a smaller number as chunks.",
    )
