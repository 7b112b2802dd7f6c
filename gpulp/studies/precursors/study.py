"""The precursor study: select, fit with and without waves, and do the same to synthetic events."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.lppl.search import USUAL_LEAD, Search
from gpulp.catalog.clock import decimal_years, elapsed_days
from gpulp.catalog.events import noted
from gpulp.catalog.precursors import precursor_sequence
from gpulp.ensemble import Study, execute
from gpulp.errors import require, require_choice
from gpulp.labels import Label, as_range
from gpulp.studies.common import split_options
from gpulp.studies.precursors import nulls
from gpulp.studies.precursors.conclusion import conclude
from gpulp.studies.precursors.method import MEASURES, Method, cumulative

LEAST_EVENTS, MOST_EVENTS = 12, 20_000


def precursors(
    catalog: Any,
    *,
    mainshock: Any = None,
    min_magnitude: float | None = None,
    radius: float | None = None,
    measure: str = "benioff",
    null: str = "power-law",
    lead: tuple[float, float] | None = None,
    m: tuple[float, float] = (0.1, 1.0),
    omega: tuple[float, float] = (2.0, 15.0),
    **options: Any,
) -> xr.Dataset:
    """Test the events before a main shock for log-periodic acceleration.

    The cumulative curve is fitted by a power law in the time to failure, with and without
    log-periodic terms. The p-value is that of the gain in fit among synthetic catalogues that
    have no such terms. The fitted failure time is no prediction.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
    mainshock : event id or time, optional
        By default the largest event. If only `before` is given, there is none.
    min_magnitude, radius : float, optional
        The cutoff, and the distance from the main shock in km; by default from its magnitude.
    measure : {"benioff", "count", "moment"}
        What accumulates.
    null : {"power-law", "smoothed", "reordered", "etas"}
        Test I of Huang, Saleur and Sornette (2000), their test II without and with reordering,
        or steady ETAS.
    lead : (low, high), optional
        Bounds of the time from the last event to the failure, in years; in days for a catalogue
        in days. By default 0.0002 to 0.2 of the duration.
    m, omega : (low, high)
        Bounds of the exponent and of the log-frequency.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        `p_value`, the selected events, and each output for the observation and the null.
    """
    run, selecting = split_options(options)
    require_choice("measure", measure, MEASURES)
    require_choice("null", null, nulls.NULL_NAMES)
    events = precursor_sequence(
        catalog, mainshock=mainshock, min_magnitude=min_magnitude, radius=radius, **selecting
    )
    magnitude, unit = events["magnitude"].values, "years" if "time" in events else "days"
    require(
        LEAST_EVENTS <= magnitude.size <= MOST_EVENTS,
        f"{magnitude.size:,} events are selected, and the test takes {LEAST_EVENTS} to "
        f"{MOST_EVENTS:,}. Change min_magnitude or the region.",
    )
    t = decimal_years(events["time"].values) if "time" in events else events["days"].values
    duration = float(t[-1] - t[0])
    require(
        np.unique(t).size >= LEAST_EVENTS, f"The events have under {LEAST_EVENTS} distinct times."
    )
    if lead is None:
        lead = USUAL_LEAD[0] * duration, USUAL_LEAD[1] * duration
        events = noted(
            events,
            f"Failure time: searched {lead[0]:.2g} to {lead[1]:.2g} {unit} after the last event.",
        )
    lead = as_range("lead", lead)
    require(lead[0] > 0, "lead must be above 0, so that the failure follows the last event.")
    search = Search.of((lead[0] / duration, lead[1] / duration), m, omega)
    method = Method(measure=measure, lead=lead, duration=duration, search=search, unit=unit)
    model, fitted = nulls.fitted(null, run.backend, t, elapsed_days(events), magnitude, lead)

    selection = events.attrs
    data = events.drop_attrs(deep=False).assign(
        t=Label("time", unit)(t, "event"),
        cumulative=Label("share of the total")(
            cumulative(np, magnitude[None], measure)[0], "event"
        ),
    )
    study = Study(
        name="precursors",
        observed={"t": t[None], "magnitude": magnitude[None]},
        simulate=model,
        analyse=method.analyse,
        outputs=method.labels,
        conclude=functools.partial(conclude, selection=selection, null_fit=fitted),
        data=data.assign_coords(omega=Label("log-frequency ω")(method.omega, "omega")),
        parameters={
            "null": null,
            "measure": measure,
            "lead": lead,
            "m": search.m,
            "omega": search.omega,
        }
        | {name: selection[name] for name in ("min_magnitude", "radius")}
        | selecting,
        row_bytes=search.row_bytes(run.backend, t.size) + 400 * t.size + 40 * method.omega.size,
    )
    return execute(study, run)
