"""The precursor study: select, fit with and without waves, and do the same to synthetic events."""

import functools

import numpy as np
import xarray as xr

from gpulp.analysis.lppl.search import USUAL_LEAD, Search
from gpulp.backend import Arrays, Backend
from gpulp.catalog.clock import decimal_years, elapsed_days
from gpulp.catalog.events import noted
from gpulp.catalog.io.reading import Source
from gpulp.catalog.precursors import precursor_sequence
from gpulp.ensemble import Study, execute
from gpulp.errors import require, require_choice
from gpulp.labels import Label, as_range
from gpulp.models.catalogs import Catalogs
from gpulp.models.nulls import find_null
from gpulp.models.nulls.precursory import Precursors
from gpulp.studies.common import Pipeline, split_options
from gpulp.studies.precursors.statistics import MEASURES, Statistics, cumulative
from gpulp.studies.precursors.words import conclude

MIN_EVENTS, MAX_EVENTS = 12, 20_000


def precursors(
    catalog: Source,
    *,
    mainshock: object = None,
    min_magnitude: float | None = None,
    radius: float | None = None,
    measure: str = "benioff",
    null: str = "power-law",
    lead: tuple[float, float] | None = None,
    m: tuple[float, float] = (0.1, 1.0),
    omega: tuple[float, float] = (2.0, 15.0),
    **options: object,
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
    null_model = find_null("precursors", null)
    events = precursor_sequence(
        catalog, mainshock=mainshock, min_magnitude=min_magnitude, radius=radius, **selecting
    )
    magnitude = events["magnitude"].values
    unit = "years" if "time" in events else "days"
    require(
        MIN_EVENTS <= magnitude.size <= MAX_EVENTS,
        f"{magnitude.size:,} events are selected, and the test takes {MIN_EVENTS} to "
        f"{MAX_EVENTS:,}. Change min_magnitude or the region.",
    )
    t = decimal_years(events["time"].values) if "time" in events else events["days"].values
    duration = float(t[-1] - t[0])
    require(np.unique(t).size >= MIN_EVENTS, f"The events have under {MIN_EVENTS} distinct times.")
    if lead is None:
        lead = USUAL_LEAD[0] * duration, USUAL_LEAD[1] * duration
        events = noted(
            events,
            f"Failure time: searched {lead[0]:.2g} to {lead[1]:.2g} {unit} after the last event.",
        )
    lead = as_range("lead", lead)
    require(lead[0] > 0, "lead must be above 0, so that the failure follows the last event.")
    search = Search.of((lead[0] / duration, lead[1] / duration), m, omega)
    statistics = Statistics(measure=measure, lead=lead, duration=duration, search=search, unit=unit)
    observed = Precursors(days=elapsed_days(events), magnitude=magnitude, t=t, lead=lead)
    fitted_null = null_model.fit(run.backend, observed)

    def stretched(backend: Backend, catalogs: Catalogs) -> Arrays:
        """The statistics, with each row's first and last time moved to the observed ones."""
        since_first = catalogs.days - catalogs.days[:, :1]
        times = t[0] + since_first * (duration / since_first[:, -1:])
        return statistics(backend, times, catalogs.magnitude)

    pipeline = Pipeline(fitted_null, stretched)
    share = cumulative(np, magnitude[None], measure)[0]
    data = events.drop_attrs(deep=False).assign(
        t=Label("time", unit)(t, "event"), cumulative=Label("share of the total")(share, "event")
    )
    study = Study(
        name="precursors",
        observed=Catalogs(days=t[None], magnitude=magnitude[None]).arrays,
        simulate=pipeline.simulate,
        analyse=pipeline.analyse,
        outputs=statistics.labels,
        conclude=functools.partial(conclude, events=events, null=fitted_null),
        data=data.assign_coords(omega=Label("log-frequency ω")(statistics.omega, "omega")),
        parameters={
            "null": null,
            "measure": measure,
            "lead": lead,
            "m": search.m,
            "omega": search.omega,
            **{name: events.attrs[name] for name in ("min_magnitude", "radius")},
            **selecting,
        },
        row_bytes=search.row_bytes(run.backend, t.size) + 400 * t.size + 40 * statistics.omega.size,
    )
    return execute(study, run)
