"""Surrogates: a series' own values in another order."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from gpulp.backend import Array, Backend, get_backend
from gpulp.errors import require, require_integer
from gpulp.kernels.philox import Streams
from gpulp.labels import as_series
from gpulp.simulate.ensembles import drawn, series_array

ITERATIONS = 20


def shuffle(random: Streams, series: np.ndarray) -> Array:
    """(rows, points) permutations."""
    backend = random.backend
    return backend.asarray(series)[
        backend.xp.argsort(random.uniform("shuffle", series.size), axis=1)
    ]


def keep_spectrum(random: Streams, series: np.ndarray, iterations: int = ITERATIONS) -> Array:
    """(rows, points) permutations with nearly the series' own Fourier amplitudes."""
    backend, xp = random.backend, random.backend.xp
    amplitudes, ordered = (
        backend.asarray(np.abs(np.fft.rfft(series))),
        backend.asarray(np.sort(series)),
    )
    rows, each = shuffle(random, series), xp.arange(random.rows)[:, None]
    for _ in range(iterations):
        spectrum = xp.fft.rfft(rows, axis=1)
        spectrum *= amplitudes / (xp.abs(spectrum) + 1e-100)
        rows[each, xp.argsort(xp.fft.irfft(spectrum, n=series.size, axis=1), axis=1)] = ordered
    return rows


def shuffled(
    series: Any,
    *,
    realizations: int = 1,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.DataArray:
    """A series in random order, which keeps its distribution and loses its memory.

    Parameters
    ----------
    series : (points,)
        The values, such as the times between events.
    realizations : int
        The number of surrogates.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.DataArray over (realization, position)
    """
    return _surrogates(
        "shuffled", shuffle, series, realizations, seed, get_backend(backend, threads=threads)
    )


def iaaft(
    series: Any,
    *,
    realizations: int = 1,
    iterations: int = ITERATIONS,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.DataArray:
    """Surrogates that keep the distribution and the power spectrum (Schreiber and Schmitz, 1996).

    Parameters
    ----------
    series : (points,)
        The values, such as the times between events.
    realizations : int
        The number of surrogates.
    iterations : int
        How often the amplitudes and then the values are restored.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.DataArray over (realization, position)
    """
    count, device = (
        require_integer("iterations", iterations, 1, 10_000),
        get_backend(backend, threads=threads),
    )
    return _surrogates(
        "iaaft",
        lambda r, values: keep_spectrum(r, values, count),
        series,
        realizations,
        seed,
        device,
    )


def _surrogates(
    name: str,
    make: Callable[[Streams, np.ndarray], Array],
    series: Any,
    realizations: int,
    seed: int,
    backend: Backend,
) -> xr.DataArray:
    rows = as_series("series", series)
    require(len(rows) == 1, f"Surrogates are made from one series; got {len(rows)}.")
    values = drawn(
        lambda r: {"signal": make(r, rows[0])},
        backend,
        realizations=realizations,
        seed=seed,
        size=rows.size,
    )
    return series_array(values["signal"], model=name, seed=seed, backend=backend.name)
