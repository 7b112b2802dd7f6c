"""The study of intervals (Koyama, Motoya and Hara, 1999): fit each law, then bootstrap it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gpulp.backend import Arrays, Backend
from gpulp.catalog.interevent import interevent_times
from gpulp.ensemble import Study, execute
from gpulp.errors import require, require_number
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.models.intervals import intervals_of
from gpulp.models.nulls import Observation
from gpulp.models.nulls.renewal import Renewal
from gpulp.models.nulls.surrogate import Shuffled
from gpulp.models.renewal import LAWS
from gpulp.models.renewal.labelled import checked_laws, fit_intervals, fitted_laws
from gpulp.studies.common import split_options
from gpulp.studies.intervals import statistics
from gpulp.studies.intervals.words import conclude


def intervals(
    catalog: Any,
    *,
    min_magnitude: float | None = None,
    decluster: str | None = None,
    null: str = "exponential",
    laws: str | Sequence[str] = tuple(LAWS),
    classes: int = 16,
    band_width: float = 0.5,
    **options: object,
) -> xr.Dataset:
    """Fit laws to the times between events, and test each against samples drawn from it.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
    min_magnitude : float, optional
        By default the completeness.
    decluster : {"reasenberg", "gardner-knopoff"}, optional
    null : str
        The law whose goodness of fit is `p_value`; the exponential is the Poisson process's.
    laws, classes
        See `gpulp.fit_intervals`.
    band_width : float
        The width of the magnitude bands, each of which has its own survival curve.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        Over `law`: the parameters, `aic` and `law_p_value`. The `survival` curves, and the
        `autocorrelation` of the counts with `tail_p_value` against shuffled intervals.
    """
    run, selecting = split_options(options)
    laws = checked_laws([*checked_laws(laws), null])
    band_width = require_number("band_width", band_width, 0.01)
    events, days = interevent_times(catalog, min_magnitude, decluster, selecting, run.seed)
    require(
        days.size >= statistics.MIN_EVENTS,
        f"Only {days.size} events are selected, and the study needs {statistics.MIN_EVENTS}. "
        "Widen the selection.",
    )
    observed = Observation(days=days, magnitude=events["magnitude"].values)
    waits = intervals_of(np, observed.catalogs)[0]
    fits = fit_intervals(waits, laws=laws, classes=classes, backend=run.backend)
    fitted = fitted_laws(fits)
    autocorrelation = statistics.Autocorrelation(waits.size)

    def simulate(random: Streams) -> Arrays:
        """A catalogue from each fitted law, and one with the observed intervals shuffled."""
        drawn = {n: Renewal(observed, law).simulate(random.branch(n)) for n, law in fitted.items()}
        drawn["shuffled"] = Shuffled(observed).simulate(random)
        return {name: intervals_of(random.backend.xp, each) for name, each in drawn.items()}

    def analyse(batch: Arrays, backend: Backend) -> Arrays:
        each = [statistics.distance(backend, batch[n], law, classes) for n, law in fitted.items()]
        return autocorrelation(backend, batch["shuffled"]) | {"distance": backend.xp.stack(each, 1)}

    data = events.drop_attrs(deep=False)
    data.update(fits.isel(realization=0, drop=True).drop_vars(["count", "anderson_darling"]))
    data.update(statistics.survival(waits, observed.magnitude, band_width))
    lags = autocorrelation.lags * waits.sum() / autocorrelation.bins
    study = Study(
        name="intervals",
        observed=dict.fromkeys([*laws, "shuffled"], waits[None]),
        simulate=simulate,
        analyse=analyse,
        outputs=statistics.OUTPUTS,
        kept=["distance"],
        conclude=partial(conclude, notes=events.attrs["notes"]),
        data=data.assign_coords(lag=Label("lag", "days")(lags, "lag")),
        parameters={
            "null": null,
            "laws": laws,
            "classes": classes,
            "band_width": band_width,
            "decluster": decluster,
            "min_magnitude": events.attrs["min_magnitude"],
            **selecting,
        },
        row_bytes=(8 * len(laws) + 50) * waits.size + 4000 * classes,
    )
    return execute(study, run)
