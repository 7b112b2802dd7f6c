"""Many aftershock sequences in one run."""

import functools
from dataclasses import asdict

import numpy as np
import xarray as xr

from gpulp.catalog.io.reading import Source
from gpulp.catalog.survey import survey
from gpulp.ensemble import Study, execute
from gpulp.labels import Label
from gpulp.models.nulls import find_null
from gpulp.studies.aftershocks.paper import Analyses
from gpulp.studies.aftershocks.preparation import prepare
from gpulp.studies.common import split_options
from gpulp.studies.sequences.statistics import Survey
from gpulp.studies.sequences.words import conclude


def sequences(
    catalogs: Source,
    *,
    mainshock_magnitude: float | None = None,
    min_events: int = 50,
    max_sequences: int = 30,
    min_magnitude: float | None = None,
    radius: float | None = None,
    start: float | None = None,
    end: float | None = None,
    null: str = "etas",
    omega: tuple[float, float] = (3.0, 20.0),
    trend: str = "likelihood",
    peaks: int = 1,
    window_events: int | None = None,
    window_days: float | None = None,
    approximate: bool = False,
    **options: object,
) -> xr.Dataset:
    """Test many aftershock sequences for log-periodicity, allowing for their number.

    Parameters
    ----------
    catalogs : a catalogue, or a list of them
        One catalogue is searched for main shocks. Of several, each gives its largest event's
        sequence, unless `mainshock_magnitude` is given.
    mainshock_magnitude : float, optional
        Search for main shocks from this magnitude up; by default two units above completeness.
    min_events, max_sequences : int
        Smaller sequences are left out, and the largest main shocks are taken first.
    min_magnitude, radius, start, end, null, omega, trend, peaks, window_events, window_days,
    approximate
        As in `gpulp.aftershocks`. What is not given is chosen for each sequence.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        Statistics over `sequence`, with `sequence_p_value` and `adjusted_p_value` (Holm, 1979).
        `p_value` is the least of the latter. `mean_power` is the averaged periodogram.
    """
    run, selecting = split_options(options)
    null_model = find_null("sequences", null)
    analyses = Analyses(
        trend=trend,
        peaks=peaks,
        window_events=window_events,
        window_days=window_days,
        approximate=approximate,
    )
    window = {"min_magnitude": min_magnitude, "radius": radius, "start": start, "end": end}
    found, notes = survey(
        catalogs, mainshock_magnitude, min_events, max_sequences, window, selecting
    )
    prepared = [prepare(one, run, null_model, omega, analyses) for one in found]
    many = Survey(prepared)

    first = prepared[0].statistics
    events = xr.concat(
        [one[["days", "magnitude"]].drop_attrs(deep=False) for one in found], "event"
    )
    count = Label("events of the sequence, with its main shock and history")(
        [one.sizes["event"] for one in found], "sequence"
    )
    count.attrs["sample_dimension"] = "event"
    coords = {
        "sequence": Label("index of the sequence")(np.arange(len(found)), "sequence"),
        **{name: Label("log-frequency ω")(grid, name) for name, grid in many.grids.items()},
        **{name: value for name, value in first.paper.coords.items() if name == "peak"},
    }
    largest = max(one.statistics.row_bytes(run.backend, one.observed.days.size) for one in prepared)
    study = Study(
        name="sequences",
        observed=many.observed,
        simulate=many.simulate,
        analyse=many.analyse,
        outputs=many.labels,
        kept=[name for name, label in many.labels.items() if "sequence" in label.dims],
        conclude=functools.partial(conclude, sequences=prepared, notes=notes),
        data=events.assign(count=count).assign_coords(coords),
        parameters={
            "null": null,
            "omega": first.omega[[0, -1]],
            **window,
            **asdict(analyses),
            **selecting,
        },
        row_bytes=largest + 40 * events.sizes["event"],
    )
    return execute(study, run)
