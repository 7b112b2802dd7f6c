"""Fitting Omori's law and ETAS to many sequences at once."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpulp.analysis.newton import FAILED, STATUS
from gpulp.backend import Arrays, Backend, get_backend
from gpulp.errors import require, require_choice, require_number
from gpulp.kernels.exponentials import LEAST_P, MOST_P
from gpulp.kernels.likelihood import LEAST_C
from gpulp.labels import Label, as_rows, by_realization, matching_rows
from gpulp.models.etas.fit import LABELS, MAX_ALPHA, Terms, fit
from gpulp.models.etas.likelihood import sequences

LONGEST_SPAN = 1e12

_LABELS = {
    **LABELS,
    **{f"{n}_error": Label(f"standard error of {v.long_name}", v.units) for n, v in LABELS.items()},
    "log_likelihood": Label("log-likelihood"),
    "events": Label("events in the window"),
    "status": Label("converged, bound or failed"),
}


def fit_omori(
    days: ArrayLike | xr.Dataset,
    *,
    start: float | None = None,
    end: float | None = None,
    background: bool = True,
    c: float | None = None,
    p: float | None = None,
    backend: str | Backend = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> xr.Dataset:
    """Fit the rate B + K (t + c)^−p by maximum likelihood (Ogata, 1983).

    Parameters
    ----------
    days : (events,) or (realization, events), or a dataset with `days`
        Days after the main shock, in any order; NaN pads a shorter row. A dataset may be a
        ragged ensemble from `gpulp.simulate`.
    start, end : float, optional
        The window; by default from the first positive time to the last.
    background : bool
        False holds B at zero.
    c, p : float, optional
        Hold these fixed. Otherwise 0 ≤ c ≤ end and 0.2 ≤ p ≤ 4.
    backend, threads, memory
        See `gpulp.backend.get_backend`.

    Returns
    -------
    xarray.Dataset over realization
        `background`, `K`, `c` and `p`, each with its standard error as in `p_error` (NaN on a
        bound); `log_likelihood`; `events`; and `status`: "converged", "bound" if a parameter
        ended on one (B = 0 and c = 0 are common), or "failed", with NaN for the rest.
    """
    times = _rows(days, "days")
    times = np.where(times > 0, times, np.nan)
    start, end = _window(times, start, end)
    require(start >= 0, f"start must not be before the main shock at day 0; got {start:g}.")
    terms = Terms(
        background=bool(background),
        c=_fixed("c", c, 0 if start else LEAST_C, np.inf),
        p=_fixed("p", p, LEAST_P, MOST_P),
    )
    return _fit(
        get_backend(backend, threads=threads, memory=memory), times, None, start, end, terms
    )


def fit_etas(
    days: ArrayLike | xr.Dataset,
    magnitude: ArrayLike | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    mainshock: str = "shared",
    reference_magnitude: float | None = None,
    background: bool = True,
    alpha: float | None = None,
    c: float | None = None,
    p: float | None = None,
    backend: str | Backend = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> xr.Dataset:
    """Fit ETAS (Ogata, 1988) by maximum likelihood, in time linear in the number of events.

    The rate is μ + Σ K 10^(α (m_i − m0)) (t − t_i + c)^−p over events strictly before t.

    Parameters
    ----------
    days, magnitude : (events,) or (realization, events)
        In any order; NaN in `days` pads a shorter row. `days` may instead be a dataset with both,
        such as a ragged ensemble from `gpulp.simulate`.
    start, end : float, optional
        The window; earlier events are history. By default from the second time to the last.
    mainshock : {"shared", "own"}
        With "own", a main shock at day 0 adds `mainshock_K` (t + c)^−p to the rate, and an event
        at exactly day 0 is taken to be that shock.
    reference_magnitude : float, optional
        m0; by default the smallest magnitude.
    background : bool
        False holds μ at zero.
    alpha, c, p : float, optional
        Hold these fixed. Otherwise 0 ≤ α ≤ 3, c ≥ 1e-6 days and 0.2 ≤ p ≤ 4.
    backend, threads, memory
        See `gpulp.backend.get_backend`.

    Returns
    -------
    xarray.Dataset over realization
        As `fit_omori`, with `alpha` (base 10) and perhaps `mainshock_K`. Where K = 0, α is NaN.
        `gpulp.theory.etas` converts to Ogata's parameters and to a branching ratio.
    """
    require_choice("mainshock", mainshock, ("shared", "own"))
    require(magnitude is not None or isinstance(days, xr.Dataset), "fit_etas needs magnitudes.")
    sizes = _rows(days if magnitude is None else magnitude, "magnitude")
    times, sizes = matching_rows(days=_rows(days, "days"), magnitude=sizes)
    if mainshock == "own":
        start, end = _window(np.where(times > 0, times, np.nan), start, end)
        require(start >= 0, f"start must not be before the main shock at day 0; got {start:g}.")
        times = np.where(times == 0, np.nan, times)
    else:
        later = times > np.fmin.reduce(times, axis=None)
        start, end = _window(np.where(later, times, np.nan), start, end)
    used = sizes[times <= end]
    require(not np.isnan(used).any(), "An event has no magnitude. Leave it out, or give it one.")
    require(not used.size or np.ptp(used) < 30, "The magnitudes range over more than 30 units.")
    if reference_magnitude is None:
        reference_magnitude = float(used.min()) if used.size else 0.0
    reference = require_number("reference_magnitude", reference_magnitude, -20, 20)
    terms = Terms(
        mainshock=mainshock == "own",
        background=bool(background),
        alpha=_fixed("alpha", alpha, 0, MAX_ALPHA),
        c=_fixed("c", c, LEAST_C, np.inf),
        p=_fixed("p", p, LEAST_P, MOST_P),
    )
    device = get_backend(backend, threads=threads, memory=memory)
    result = _fit(device, times, sizes - reference, start, end, terms)
    return result.assign_attrs(reference_magnitude=reference)


def _rows(values: ArrayLike | xr.Dataset, name: str) -> np.ndarray:
    """Rows padded with NaN, from an array, a catalogue or a ragged ensemble."""
    if not isinstance(values, xr.Dataset):
        rows = as_rows(name, values)
    else:
        require(name in values, f"The dataset has no `{name}`.")
        rows = as_rows(name, values[name])
        if "count" in values and values[name].dims == ("event",):
            count = np.atleast_1d(values["count"])
            require(
                count.sum() == rows.size, "The ensemble's `count` does not add up to its events."
            )
            flat = rows[0]
            rows = np.full((count.size, count.max()), np.nan)
            rows[np.arange(count.max()) < count[:, None]] = flat
    require(not np.isinf(rows).any(), f"{name} holds an infinite value.")
    return rows


def _window(times: np.ndarray, start: float | None, end: float | None) -> tuple[float, float]:
    has_times = not np.isnan(times).all()
    require(has_times or None not in (start, end), "There are no events to take a window from.")
    start = require_number("start", np.nanmin(times) if start is None else start)
    end = require_number("end", np.nanmax(times) if end is None else end)
    require(start < end, f"start ({start:g}) must be before end ({end:g}).")
    return start, end


def _fixed(name: str, value: float | None, low: float, high: float) -> float | None:
    return None if value is None else require_number(name, value, low, high)


def _fit(
    backend: Backend,
    times: np.ndarray,
    sizes: np.ndarray | None,
    start: float,
    end: float,
    terms: Terms,
) -> xr.Dataset:
    earliest = np.fmin.reduce(times, axis=None, initial=0 if terms.mainshock else start)
    span = max(end - earliest, terms.c or 0, 1e-3)
    require(
        span <= LONGEST_SPAN, f"The events span {span:.3g} days; the limit is {LONGEST_SPAN:g}."
    )

    def work(rows: slice) -> Arrays:
        width = max(1, (times[rows] <= end).sum(axis=1).max())
        order = np.argsort(times[rows], axis=1, kind="stable")[:, :width]

        def in_order(values: np.ndarray) -> np.ndarray:
            return backend.asarray(np.take_along_axis(values[rows], order, 1))

        magnitude = None if sizes is None else in_order(sizes)
        data = sequences(backend, in_order(times), magnitude, start, end, span)
        found = fit(backend, data, terms)
        failed = found.status == FAILED
        return found.named_with_errors(backend, data) | {
            "log_likelihood": backend.xp.where(failed, np.nan, found.log_likelihood),
            "events": data.count - data.first,
            "status": found.status,
        }

    row_bytes = times.shape[1] * (100 if backend.name == "numba" else 1200) + 20_000
    values = backend.batched(work, len(times), row_bytes)
    values["status"] = STATUS[values["status"]]
    return by_realization(values, _LABELS, start=start, end=end, backend=backend.name)
