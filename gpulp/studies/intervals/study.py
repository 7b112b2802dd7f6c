"""The study of intervals (Koyama, Motoya and Hara, 1999): fit each law, then bootstrap it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gpulp.catalog.interevent import interevent_times
from gpulp.catalog.magnitudes import SLACK
from gpulp.ensemble import Study, execute
from gpulp.errors import require, require_number
from gpulp.labels import Label
from gpulp.models.renewal.labelled import LAWS, checked_laws, fit_intervals
from gpulp.models.renewal.laws import PARAMETERS
from gpulp.studies.common import split_options
from gpulp.studies.intervals.conclusion import conclude
from gpulp.studies.intervals.method import OUTPUTS, Method

LEAST_EVENTS = 30


def intervals(
    catalog: Any,
    *,
    min_magnitude: float | None = None,
    decluster: str | None = None,
    null: str = "exponential",
    laws: str | Sequence[str] = LAWS,
    classes: int = 16,
    band_width: float = 0.5,
    **options: Any,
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
    laws, width = (
        checked_laws([*checked_laws(laws), null]),
        require_number("band_width", band_width, 0.01),
    )
    events, waits = interevent_times(catalog, min_magnitude, decluster, selecting, run.seed)
    require(
        waits.size + 1 >= LEAST_EVENTS,
        f"Only {waits.size + 1} events are selected, and the study needs {LEAST_EVENTS}. Widen "
        "the selection.",
    )
    fits = fit_intervals(waits, laws=laws, classes=classes, backend=run.backend).isel(
        realization=0, drop=True
    )
    failed = [law for law in laws if fits["status"].sel(law=law) == "failed"]
    require(not failed, f"The fit of {' and '.join(failed)} failed. Leave it out with --laws.")
    method = Method(
        waits,
        {law: {n: float(fits[n].sel(law=law)) for n in PARAMETERS[law]} for law in laws},
        classes,
    )
    data = events.drop_attrs(deep=False).assign(fits.drop_vars(["count", "anderson_darling"]))
    lags = Label("lag", "days")(method.lags * waits.sum() / method.bins, "lag")
    study = Study(
        name="intervals",
        observed=method.observed,
        simulate=method.simulate,
        analyse=method.analyse,
        outputs=OUTPUTS,
        kept=["distance"],
        conclude=functools.partial(conclude, notes=events.attrs["notes"]),
        data=data.assign(_survival(waits, events["magnitude"].values, width)).assign_coords(
            lag=lags
        ),
        parameters={
            "null": null,
            "laws": laws,
            "classes": classes,
            "band_width": width,
            "decluster": decluster,
        }
        | {"min_magnitude": events.attrs["min_magnitude"], **selecting},
        row_bytes=(8 * len(laws) + 50) * waits.size + 4000 * classes,
    )
    return execute(study, run)


def _survival(waits: np.ndarray, magnitude: np.ndarray, width: float) -> dict[str, xr.Variable]:
    """The share of longer intervals: of all events, and of those in each band that has enough."""
    days, grid = np.append(0, np.cumsum(waits)), np.geomspace(waits.min(), waits.max(), 200)

    def longer(values: np.ndarray, at: np.ndarray) -> np.ndarray:
        return np.asarray(1 - np.searchsorted(np.sort(values), at * (1 - 1e-12)) / values.size)

    found = {
        "interval": Label("interval", "days")(grid, "interval"),
        "survival": Label("share of intervals at least this long")(longer(waits, grid), "interval"),
    }
    if not np.isfinite(magnitude).all():
        return found
    band = ((magnitude - magnitude.min() + SLACK) / width).astype(int)
    if not (bands := np.flatnonzero(np.bincount(band) >= LEAST_EVENTS)).size:
        return found
    each, relative = [np.diff(days[band == k]) for k in bands], np.linspace(0, 12, 121)
    return found | {
        "band": Label("smallest magnitude of the band")(
            np.round(magnitude.min() + width * bands, 6), "band"
        ),
        "relative_interval": Label("interval over its band's mean")(relative, "relative_interval"),
        "band_survival": Label("share of longer intervals")(
            [longer(v / v.mean(), relative) for v in each], "band", "relative_interval"
        ),
        "band_events": Label("events in the band")([v.size + 1 for v in each], "band"),
        "band_mean": Label("mean interval", "days")([v.mean() for v in each], "band"),
        "band_variation": Label("deviation over mean; 1 for Poisson")(
            [v.std() / v.mean() for v in each], "band"
        ),
    }
