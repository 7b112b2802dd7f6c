"""The older measures of scaling: box counting, the rescaled range and detrended fluctuations.

Each takes the series itself, such as the times between events, and not its running sum.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpulp.analysis.scaling.slopes import line
from gpulp.analysis.wavelets.cwt import octaves
from gpulp.backend import Array, Arrays, Backend, Namespace, get_backend
from gpulp.errors import require, require_integer
from gpulp.labels import Label, as_numbers, as_series, by_realization

_Q_WINDOW = ("q", "window")
_HURST = {"hurst": Label("Hurst exponent"), "hurst_error": Label("error of its fit")}


def dfa(
    series: ArrayLike,
    *,
    windows: ArrayLike | None = None,
    order: int = 1,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """Detrended fluctuation analysis (Peng et al., 1994).

    The running sum is cut into windows, from both ends, and a polynomial of `order` is taken off
    each. Gives the root mean square `fluctuation` over (realization, window), and its slope,
    `hurst`. By default `windows` run from 16 to an eighth of the length.
    """
    order = require_integer("order", order, 1, 6)

    def measure(xp: Namespace, rows: Array, size: int) -> Array:
        total = xp.cumsum(rows - rows.mean(axis=1, keepdims=True), axis=1)
        pieces = xp.concatenate([_cut(total, size), _cut(total[:, ::-1], size)], axis=1)
        trends = xp.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, size), order + 1))[0])
        return xp.sqrt(((pieces - pieces @ trends @ trends.T) ** 2).mean(axis=(1, 2)))

    labels = _HURST | {"fluctuation": Label("detrended fluctuation", dims=("window",))}
    device = get_backend(backend, threads=threads)
    return _scaling(series, windows, order + 2, measure, labels, device)


def rescaled_range(
    series: ArrayLike,
    *,
    windows: ArrayLike | None = None,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """R/S analysis (Hurst, 1951).

    Gives the mean `rescaled_range` over (realization, window), and its slope, `hurst`, which is
    about 0.55 for independent values in windows of usual sizes.
    """

    def measure(xp: Namespace, rows: Array, size: int) -> Array:
        pieces = _cut(rows, size)
        departure = xp.cumsum(pieces - pieces.mean(axis=2, keepdims=True), axis=2)
        deviation = pieces.std(axis=2)
        extent = departure.max(axis=2) - departure.min(axis=2)
        ratio = extent / xp.where(deviation > 0, deviation, np.inf)
        return ratio.sum(axis=1) / xp.maximum((deviation > 0).sum(axis=1), 1)

    labels = _HURST | {"rescaled_range": Label("mean range over deviation", dims=("window",))}
    return _scaling(series, windows, 3, measure, labels, get_backend(backend, threads=threads))


def box_counting(
    series: ArrayLike,
    *,
    q: ArrayLike,
    windows: ArrayLike | None = None,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """Z(q, ε) = Σ |mass in each box of ε points|^q ~ ε^τ(q); empty boxes are left out.

    Gives `partition` over (realization, q, window) and `tau` over (realization, q).
    """
    moments = np.array(as_numbers("q", q))
    require(np.abs(moments).max() <= 20, "q must lie within ±20.")

    def measure(xp: Namespace, rows: Array, size: int) -> Array:
        total = xp.maximum(xp.abs(rows).sum(axis=1, keepdims=True), 1e-300)
        mass = xp.abs(_cut(rows, size).sum(axis=2)) / total
        filled = mass > 1e-14
        sums = [(xp.where(filled, mass, 1) ** float(k) * filled).sum(axis=1) for k in moments]
        return xp.stack(sums, axis=1)

    labels = {
        "tau": Label("scaling exponent τ(q)", dims=("q",)),
        "tau_error": Label("error of its fit", dims=("q",)),
        "partition": Label("partition function, for a total absolute mass of 1", dims=_Q_WINDOW),
    }
    result = _scaling(series, windows, 1, measure, labels, get_backend(backend, threads=threads))
    return result.assign_coords(q=Label("moment q")(moments, "q"))


def _cut(rows: Array, size: int) -> Array:
    return rows[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)


def _scaling(
    series: ArrayLike,
    windows: ArrayLike | None,
    smallest: int,
    measure: Callable[[Namespace, Array, int], Array],
    labels: dict[str, Label],
    backend: Backend,
) -> xr.Dataset:
    """`labels` name the slope, its error and the measure."""
    rows = as_series("series", series)
    points = rows.shape[1]
    windows = octaves(16, max(points / 8, 16), 4) if windows is None else windows
    sizes = np.unique(np.rint(as_numbers("windows", windows)))
    require(
        sizes.size >= 3 and smallest <= sizes[0] and sizes[-1] <= points,
        f"windows must be three or more sizes from {smallest} to {points:,}, the series' length.",
    )

    def work(part: slice) -> Arrays:
        xp = backend.xp
        batch = backend.asarray(rows[part])
        values = xp.stack([measure(xp, batch, int(size)) for size in sizes], axis=-1)
        log_values = xp.log2(xp.maximum(values, 1e-300))
        slope, error = line(xp, backend.asarray(np.log2(sizes)), log_values, values > 0)
        return dict(zip(labels, (slope, error, values), strict=True))

    found = backend.batched(work, len(rows), 100 * points)
    result = by_realization(found, labels, backend=backend.name)
    return result.assign_coords(window=Label("window", "samples")(sizes.astype(int), "window"))
