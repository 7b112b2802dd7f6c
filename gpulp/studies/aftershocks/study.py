"""The aftershock study: select, fit the null, simulate, refit, compare."""

import functools
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from gpulp.catalog import aftershock_sequence
from gpulp.catalog.clock import untie
from gpulp.ensemble import Run, Study, execute
from gpulp.errors import log, require, require_choice, require_number
from gpulp.labels import Label, as_numbers, as_range
from gpulp.studies.aftershocks.conclusion import NULL_NAMES, conclude
from gpulp.studies.aftershocks.method import Method, prepare
from gpulp.studies.aftershocks.nulls import LEAST_EVENTS, EtasNull, OmoriNull
from gpulp.studies.aftershocks.paper import Analyses, log_span
from gpulp.studies.common import split_options

MOST_EVENTS = 200_000
# Radians that the highest frequency may turn over the window.
_MOST_PHASE = 2000
# Times rounded more coarsely than this, in days, are spread within their rounding.
_COARSE = 5 / 86400


def aftershocks(
    catalog: Any,
    *,
    mainshock: Any = None,
    min_magnitude: float | None = None,
    radius: float | None = None,
    start: float | None = None,
    end: float | None = None,
    null: str = "etas",
    omega: tuple[float, float] = (3.0, 20.0),
    cutoffs: Sequence[float] | str | None = None,
    detection_limit: bool = True,
    trend: str = "likelihood",
    peaks: int = 1,
    cosine_fit: bool = False,
    window_events: int | None = None,
    window_days: float | None = None,
    approximate: bool = False,
    log_derivative: int | None = None,
    window_scan: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Test an aftershock sequence for a log-periodic modulation of its rate.

    The verdict comes from the score test for a factor 1 + a cos(ω ln t + φ) on the fitted rate.
    Its largest value over ω is compared with that of sequences simulated from the fit, each
    fitted again. The analyses of Huang et al. (2000) are reported beside it.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
    mainshock : event id or time, optional
        By default the largest event.
    min_magnitude, radius, start, end : float, optional
        The cutoff, the distance in km, and the window in days after the main shock. Those not
        given are chosen from the data, and the choices are in ``attrs["notes"]``.
    null : {"etas", "omori"}
        Against Omori's law alone, nearly every ordinary cascade looks log-periodic.
    omega : (low, high)
        The log-frequencies to search.
    cutoffs : sequence of float or "auto", optional
        Search over these magnitude cutoffs too; the p-value allows for the search.
    detection_limit : bool
        Find the amplitude that the test would have revealed nine times in ten.
    trend : {"likelihood", "least-squares"}
        What is subtracted from the cumulative curve: the fitted Omori law, or A + B t^(1−p).
    peaks : int
        How many of each spectrum's highest peaks to report.
    cosine_fit : bool
        Report the residual's squared error without a cosine over that with one.
    window_events : int, optional
        Analyse the local exponent p(t) in running windows of this many events,
    window_days : float, optional
        or of this duration.
    approximate : bool
        Use the local exponent's expansion about p = 1 instead of its likelihood equation.
    log_derivative : int, optional
        Analyse dN / d ln t, taken across this many events.
    window_scan : bool
        Follow the local exponent's peak frequency across window sizes.
    **options
        Those of `gpulp.run_study` (`realizations`, `seed`, `backend`, `store`, ...) and of
        `gpulp.catalog.select` (`max_depth`, `polygon`, ...).

    Returns
    -------
    xarray.Dataset
        `p_value`, the selected events, and each output for the observation and the null.
    """
    run, selecting = split_options(options)
    analyses = Analyses(
        trend=trend,
        peaks=peaks,
        cosine_fit=cosine_fit,
        window_events=window_events,
        window_days=window_days,
        approximate=approximate,
        log_derivative=log_derivative,
        window_scan=window_scan,
    )
    levels = [] if cutoffs is None or str(cutoffs) == "auto" else as_numbers("cutoffs", cutoffs)
    sequence = aftershock_sequence(
        catalog,
        mainshock=mainshock,
        min_magnitude=min(levels) if levels and min_magnitude is None else min_magnitude,
        radius=radius,
        start=start,
        end=end,
        **selecting,
    )
    if str(cutoffs) == "auto":
        levels = _usual_cutoffs(sequence)
    method, model, selection = fitted(sequence, run, null, omega, analyses, levels)
    coords = method.paper.coords | {"omega": Label("log-frequency ω")(method.omega, "omega")}
    if len(method.cutoffs) > 1:
        coords["cutoff"] = Label("magnitude cutoff")(list(method.cutoffs), "cutoff")
    study = Study(
        name="aftershocks",
        observed=method.observed,
        simulate=model,
        analyse=method.analyse,
        outputs=method.labels,
        kept=method.kept,
        conclude=functools.partial(
            conclude, method=method, null=model, selection=selection, with_limit=detection_limit
        ),
        data=sequence.drop_attrs(deep=False).assign_coords(coords),
        parameters={
            "null": null,
            **{name: selection[name] for name in ("min_magnitude", "radius", "start", "end")},
            "omega": method.omega[[0, -1]],
            "cutoffs": method.cutoffs,
            "detection_limit": detection_limit,
            **asdict(analyses),
            **selecting,
        },
        row_bytes=method.row_bytes(run.backend),
    )
    return execute(study, run)


def fitted(
    sequence: xr.Dataset,
    run: Run,
    null: str,
    omega: Any,
    analyses: Analyses,
    cutoffs: Sequence[float] = (),
) -> tuple[Method, OmoriNull | EtasNull, dict[str, Any]]:
    """Check a selected sequence against the options; return its test, its null and its record."""
    require_choice("null", null, NULL_NAMES)
    selection: dict[str, Any] = sequence.attrs | {"notes": list(sequence.attrs["notes"])}
    start, end, least = (selection[name] for name in ("start", "end", "min_magnitude"))
    require(start > 0, "start must be above 0, as the analysis is in ln t.")
    low, high = as_range("omega", omega)
    require_number("omega", low, 0, above=True)
    require(
        high * log_span(start, end) <= _MOST_PHASE,
        f"omega may reach {_MOST_PHASE / log_span(start, end):.0f} in this window; got {high:g}.",
    )
    days, magnitude = (sequence[name].values[1:].astype(float) for name in ("days", "magnitude"))
    require(
        days.size <= MOST_EVENTS,
        f"{days.size:,} events are selected, and the limit is {MOST_EVENTS:,}. Raise "
        "min_magnitude.",
    )
    inside = days >= start
    levels = sorted({float(least), *cutoffs})
    require(levels[0] == least, f"The cutoff {levels[0]:g} is below min_magnitude ({least:g}).")
    for cutoff in levels:
        events = int((inside & (magnitude >= cutoff - 1e-6)).sum())
        require(
            events >= LEAST_EVENTS,
            f"Only {events} events have M ≥ {cutoff:g}; the test needs {LEAST_EVENTS}.",
        )
    analyses.check(int(inside.sum()), start, end)

    resolution = selection["time_resolution"]
    if resolution > _COARSE:
        # The null has no rounding. Each event stays on its own side of the window's ends.
        spread = untie(days, resolution, run.seed)
        stays = (spread > 0) & ((spread >= start) == inside) & (spread <= end)
        days = np.where(stays, spread, days)
        order = np.argsort(days, kind="stable")
        days, magnitude = days[order], magnitude[order]
        note = (
            f"Times are rounded to {resolution * 86400:g} s, and were spread within that at random."
        )
        log.info("%s", note)
        selection["notes"].append(note)
    window: dict[str, Any] = {"start": start, "end": end, "omega": (low, high)}
    method, model = prepare(
        run.backend, days, magnitude, null=null, cutoffs=levels, analyses=analyses, **window
    )
    return method, model, selection


def _usual_cutoffs(sequence: xr.Dataset) -> list[float]:
    """Steps of 0.25 up from the smallest magnitude, while 50 events remain; six at most."""
    sizes = sequence["magnitude"].values[sequence["days"].values >= sequence.attrs["start"]]
    steps = [round(sequence.attrs["min_magnitude"] + 0.25 * k, 6) for k in range(1, 6)]
    return [cutoff for cutoff in steps if (sizes >= cutoff - 1e-6).sum() >= 50]
