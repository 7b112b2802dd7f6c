"""Fitting the log-periodic power law to many series at once."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpulp.analysis.lppl.search import USUAL_LEAD, Search, fit
from gpulp.analysis.newton import STATUS
from gpulp.backend import Arrays, Backend, get_backend
from gpulp.errors import require
from gpulp.labels import Label, as_floats, as_range, by_realization, matching_rows

LABELS = {
    "tc": Label("fitted failure time, in the unit of t"),
    "m": Label("exponent m"),
    "omega": Label("log-frequency ω"),
    "A": Label("level A at the failure time"),
    "B": Label("factor B of the power law"),
    "C": Label("relative amplitude C of the waves"),
    "phase": Label("phase of the waves", "rad"),
    "sse": Label("sum of squared errors"),
    "status": Label("converged, bound or failed"),
}
_MIN_LEAD = 1e-5  # As a share of the duration, for a tc that may lie within the data.


def fit_lppl(
    t: ArrayLike,
    y: ArrayLike,
    *,
    tc: tuple[ArrayLike, ArrayLike] | None = None,
    lead: tuple[float, float] | None = None,
    m: tuple[float, float] = (0.1, 1.0),
    omega: tuple[float, float] = (2.0, 15.0),
    log_periodic: bool = True,
    backend: str | Backend = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> xr.Dataset:
    """Fit y = A + B (tc − t)^m [1 + C cos(ω ln(tc − t) + phase)] by least squares.

    The search is global within the bounds, and uses no random numbers.

    Parameters
    ----------
    t, y : (points,) or (realization, points)
        In any order; NaN leaves a point out.
    tc : (low, high), optional
        Bounds of the failure time, each a number or one for every row. It is always held after
        the row's last point.
    lead : (low, high), optional
        The same bounds, counted from each row's last point. Without either, the lead is from
        0.0002 to 0.2 of the row's duration.
    m, omega : (low, high)
    log_periodic : bool
        False fits the power law alone.
    backend, threads, memory
        See `gpulp.backend.get_backend`.

    Returns
    -------
    xarray.Dataset over realization
        `tc`, `m`, `A`, `B` and `sse`; with the waves, `omega`, `C` (never negative) and `phase`.
        `status` is "converged"; "bound" if tc, m or ω ended on one; or "failed", with NaN for the
        rest, as for a constant row or one with no more points than parameters.
    """
    times, values = matching_rows(t=t, y=y)
    require(not np.isinf([times, values]).any(), "t or y holds an infinite value.")
    if (missing := np.isnan(times + values)).any():
        order = np.argsort(missing, axis=1, kind="stable")
        times = np.take_along_axis(np.where(missing, np.nan, times), order, 1)
        values = np.take_along_axis(np.where(missing, np.nan, values), order, 1)
    last = np.fmax.reduce(times, axis=1)
    duration = last - np.fmin.reduce(times, axis=1)
    leads = _leads(tc, lead, last, duration)
    usable = (duration > 0) & (leads[:, 1] > leads[:, 0])
    shares = leads[usable] / duration[usable, None] if usable.any() else np.array(USUAL_LEAD)
    search = Search.of((shares.min(), shares.max()), m, omega)
    device = get_backend(backend, threads=threads, memory=memory)

    def work(rows: slice) -> Arrays:
        x, z, bounds = (device.asarray(v[rows]) for v in (times, values, leads))
        return fit(device, x, z, bounds, search, (bool(log_periodic),))[0]

    found = device.batched(work, len(times), search.row_bytes(device, times.shape[1]))
    return by_realization(found | {"status": STATUS[found["status"]]}, LABELS, backend=device.name)


def _leads(tc: object, lead: object, last: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """(rows, 2): the least and the greatest time from the last point to the failure."""
    require(tc is None or lead is None, "Give either tc or lead, not both.")
    if tc is None and lead is None:
        return np.outer(duration, USUAL_LEAD)
    if tc is None:
        leads = np.tile(as_range("lead", lead), (last.size, 1))
    else:
        ends = [as_floats("tc", end) for end in (tc if np.iterable(tc) else [tc])]
        require(
            len(ends) == 2
            and all(end.shape in ((), last.shape) and np.isfinite(end).all() for end in ends)
            and np.all(ends[0] < ends[1]),
            "tc must be a low and a high bound, each one number or one for every row.",
        )
        leads = np.stack([end - last for end in ends], axis=1)
    require(
        not (leads[:, 1] <= 0).all(),
        f"The failure time must be allowed to follow the last point, at {np.fmin.reduce(last):g}.",
    )
    leads[:, 0] = np.where(leads[:, 0] > 0, leads[:, 0], _MIN_LEAD * duration)
    return leads
