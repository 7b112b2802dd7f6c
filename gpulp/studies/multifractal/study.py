"""Long memory and multifractality of interevent times (Enescu, Ito and Struzik, 2006)."""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpulp.analysis.wavelets.wtmm import Plan
from gpulp.backend import Array
from gpulp.catalog.interevent import interevent_times
from gpulp.ensemble import Study, execute
from gpulp.errors import require
from gpulp.kernels.philox import Streams
from gpulp.labels import Label, as_numbers, as_series
from gpulp.models.intervals import intervals_of
from gpulp.models.nulls import Observation, find_null
from gpulp.models.nulls.surrogate import SurrogateNull
from gpulp.studies.common import split_options
from gpulp.studies.multifractal.statistics import OUTPUTS, spectrum
from gpulp.studies.multifractal.words import conclude


def multifractal(
    catalog: Any,
    *,
    min_magnitude: float | None = None,
    decluster: str | None = None,
    null: str = "shuffled",
    q: ArrayLike | None = None,
    fit_scales: tuple[float, float] | None = None,
    wavelet: str = "dog2",
    integrated: bool = False,
    **options: object,
) -> xr.Dataset:
    """Test interevent times, or any series, for long-range dependence and for multifractality.

    The running sum goes through `gpulp.wtmm`. The first question is whether the Hurst exponent is
    above the null's, and the second whether the spectrum is wider.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads, or a one-dimensional array
    min_magnitude : float, optional
        By default the completeness.
    decluster : {"reasenberg", "gardner-knopoff"}, optional
    null : {"shuffled", "iaaft", "poisson", "etas"}
        Shuffling keeps the distribution. IAAFT keeps the linear memory too, and so serves only
        the second question.
    q : sequence of float, optional
        By default −2 to 4; 0 and 2 are always included.
    fit_scales : (low, high), optional
        In events; by default 8 to a sixteenth of their number.
    wavelet : str
    integrated : bool
        The array is a running sum already.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        `memory_p_value`, which is also `p_value`, and `multifractal_p_value`; `hurst`, `width`
        and the spectra for the observation and the null.
    """
    run, selecting = split_options(options)
    null_type = find_null("multifractal", null)
    is_surrogate = issubclass(null_type, SurrogateNull)
    notes = []
    if _is_series(catalog):
        require(
            is_surrogate and not selecting and min_magnitude is None and decluster is None,
            "A plain series has no events to select, to decluster or to fit ETAS to.",
        )
        rows = as_series("series", catalog)
        require(
            len(rows) == 1, f"The study takes one series; got {len(rows)}. gpulp.wtmm takes many."
        )
        series = np.diff(rows[0]) if integrated else rows[0]
        data = xr.Dataset({"series": Label("value")(series, "position")})
    else:
        require(not integrated, "integrated applies to a plain series, and this is a catalogue.")
        events, days = interevent_times(catalog, min_magnitude, decluster, selecting, run.seed)
        observed = Observation(days=days, magnitude=events["magnitude"].values)
        series = intervals_of(np, observed.catalogs)[0]
        notes = events.attrs["notes"]
        min_magnitude = events.attrs["min_magnitude"]
        data = events.drop_attrs(deep=False)
        data["series"] = Label("time to the next event", "days")(series, "position")

    moments = None if q is None else sorted({0, 2, *as_numbers("q", q)})
    plan = Plan.of(series.size, q=moments, fit_scales=fit_scales, wavelet=wavelet)
    require(np.ptp(series) > 1e-9 * np.abs(series).max(), "The series is constant.")
    # Scales above the fitted range are only drawn, and only for the observed series.
    needed = replace(plan, scales=plan.scales[: np.flatnonzero(plan.fitted)[-1] + 1])
    model = null_type.fit(run.backend, observed) if "event" in data.dims else None

    def draw(random: Streams) -> Array:
        if model is None:
            return cast(type[SurrogateNull], null_type).surrogate(random, series)
        return intervals_of(random.backend.xp, model.simulate(random))

    study = Study(
        name="multifractal",
        observed={"series": series[None]},
        simulate=lambda random: {"series": draw(random)},
        analyse=lambda batch, backend: spectrum(backend, batch["series"], needed),
        outputs=OUTPUTS,
        conclude=partial(conclude, plan=plan, notes=notes),
        data=data.assign_coords(plan.coords),
        parameters={
            "null": null,
            "min_magnitude": min_magnitude,
            "decluster": decluster,
            "q": plan.q,
            "fit_scales": plan.fit_scales,
            "wavelet": plan.wavelet.name,
            **selecting,
        },
        row_bytes=plan.row_bytes(run.backend) + series.size * (40 if is_surrogate else 250),
    )
    return execute(study, run)


def _is_series(source: object) -> bool:
    if isinstance(source, list | tuple):
        return all(isinstance(value, int | float | np.number) for value in source)
    return hasattr(source, "dtype")
