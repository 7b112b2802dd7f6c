"""Surrogates: a series' own values in another order."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpulp.backend import Array, Backend, get_backend
from gpulp.errors import require, require_integer
from gpulp.kernels.philox import Streams
from gpulp.labels import as_series
from gpulp.models.surrogates import keep_spectrum, shuffle
from gpulp.simulate.ensembles import drawn, series_array


def shuffled(
    series: ArrayLike,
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
    device = get_backend(backend, threads=threads)
    return _surrogates("shuffled", shuffle, series, realizations, seed, device)


def iaaft(
    series: ArrayLike,
    *,
    realizations: int = 1,
    iterations: int = 20,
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
    draw = partial(keep_spectrum, iterations=require_integer("iterations", iterations, 1, 10_000))
    device = get_backend(backend, threads=threads)
    return _surrogates("iaaft", draw, series, realizations, seed, device)


def _surrogates(
    name: str,
    make: Callable[[Streams, np.ndarray], Array],
    series: ArrayLike,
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
