"""The Lomb periodogram, its peaks and false alarms."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.backend import Backend, get_backend
from gpulp.errors import require, require_integer
from gpulp.kernels.lomb import periodogram
from gpulp.labels import Label, as_floats, as_precision, as_rows, matching_rows, realization_index

OMEGA = Label("angular frequency ω", dims=("omega",))
POWER = Label("Lomb power", dims=("omega",))

_MAX_CELLS = 2**30


def lomb(
    x: ArrayLike,
    y: ArrayLike,
    omega: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    floating_mean: bool = False,
    dtype: DTypeLike = "float64",
    backend: str | Backend = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> xr.DataArray:
    """The Lomb periodogram of many series, each with its own sampling or a shared one.

    The power at ω is the sum of squares that a cos ωx + b sin ωx explains, after the mean is
    removed, over twice the sample variance (ddof 1). White noise has exponential power of mean
    1, and a pure tone in N points has (N − 1) / 2.

    Parameters
    ----------
    x, y : (points,) or (realization, points)
        In any order, repeats allowed. For log-periodicity x is ln t. NaN in either leaves the
        point out, which is how shorter rows are padded.
    omega : (frequencies,)
        Angular frequencies, in radians per unit of x; any grid.
    weights : shaped like y, optional
        Inverse variances. Only their ratios within a row matter.
    floating_mean : bool
        Fit a constant together with the sinusoid (Zechmeister and Kürster, 2009).
    dtype : {"float64", "float32"}
        The error is under 1e-7 of the peak in float64, and 1e-4 in float32.
    backend, threads, memory
        See `gpulp.backend.get_backend`.

    Returns
    -------
    xarray.DataArray over (realization, omega)
        Never negative. What the sampling cannot resolve explains nothing: the power is 0 at
        ω = 0 and for a constant or empty row, and at Nyquist's frequency only the cosine counts.
    """
    device = get_backend(backend, threads=threads, memory=memory)
    floating = bool(floating_mean)
    precision = as_precision(dtype)
    omega = np.ascontiguousarray(as_floats("omega", omega))
    require(omega.ndim == 1 and omega.size, "omega must be a 1-D array of frequencies.")
    require(np.isfinite(omega).all(), "omega must be finite.")
    given = {"x": x, "y": y} | ({} if weights is None else {"weights": weights})
    inputs = {name: as_rows(name, values) for name, values in given.items()}
    rows, points = matching_rows(**inputs)[0].shape
    require(
        rows * omega.size <= _MAX_CELLS,
        f"{rows:,} rows × {omega.size:,} frequencies is more than the {_MAX_CELLS:,} cells that "
        "one call returns. Split the rows.",
    )

    def part(batch: slice) -> dict[str, np.ndarray]:
        return {name: array if len(array) == 1 else array[batch] for name, array in inputs.items()}

    span = max(device.each_batch(lambda batch: _checked_span(part(batch)), rows, 8 * points))
    power = np.empty((rows, omega.size), dtype=precision)

    def work(batch: slice) -> None:
        x, y, *w = map(device.asarray, part(batch).values())
        run = partial(periodogram, device, x, y, omega, span, weights=w[0] if w else None)
        if device.name == "cupy":
            power[batch] = device.to_host(run(floating_mean=floating, dtype=precision))
        else:
            run(floating_mean=floating, out=power[batch])

    row_bytes = 8 * points if device.name == "numba" else 250 * points + 100 * omega.size
    list(device.each_batch(work, rows, row_bytes))
    coords = {"realization": realization_index(rows), "omega": OMEGA(omega)}
    attrs = POWER(omega).attrs | {"backend": device.name}
    return xr.DataArray(power, coords, name="power", attrs=attrs)


def _checked_span(arrays: dict[str, np.ndarray]) -> float:
    """The widest range of x in any row."""
    x = arrays["x"]
    span = float(np.fmax.reduce(np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1), initial=0))
    for name, values in arrays.items():
        is_finite = np.isfinite(span) if name == "x" else not np.isinf(values).any()
        require(is_finite, f"{name} holds an infinite value. Use NaN to leave a point out.")
    require(not np.any(arrays.get("weights", 0) < 0), "weights must not be negative.")
    return span


def lomb_peaks(power: xr.DataArray, *, top: int = 1) -> xr.Dataset:
    """The highest peaks of each periodogram, refined between grid points by a parabola.

    Returns `omega` and `power` over (realization, peak), highest first; NaN if there are too few.
    """
    require(
        isinstance(power, xr.DataArray) and "omega" in power.coords,
        "power must be a result of gpulp.lomb.",
    )
    require_integer("top", top, 1, 1000)
    omega, order = np.unique(power["omega"].values, return_index=True)
    where, height = top_peaks(get_backend("numpy"), as_rows("power", power)[:, order], omega, top)
    index = np.atleast_1d(power.coords.get("realization", np.arange(len(where))))
    return xr.Dataset(
        {
            "omega": Label("angular frequency of the peak")(where, "realization", "peak"),
            "power": Label("Lomb power of the peak")(height, "realization", "peak"),
        },
        {"realization": index, "peak": np.arange(top)},
    )


def false_alarm(power: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """The chance that white noise has a peak above `power`: 1 − (1 − e^−power)^frequencies.

    `frequencies` is the number of independent ones, usually taken as the number of points. A
    cumulative curve is far from white noise, and for one this level says nothing.
    """
    require(np.all(np.asarray(frequencies) > 0), "frequencies must be positive.")
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.exp(-np.maximum(power, 0))) * frequencies)
