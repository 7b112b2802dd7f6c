"""The study of Båth's law: select, fit space-time ETAS, and measure its gaps in the same way."""

import functools
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import xarray as xr

from gpulp.backend import Backend
from gpulp.catalog.clock import elapsed_days
from gpulp.catalog.events import noted
from gpulp.catalog.geometry import in_space, places
from gpulp.catalog.io.reading import Source
from gpulp.catalog.magnitudes import SLACK
from gpulp.catalog.selection import select_complete
from gpulp.catalog.windows import Windows, magnitude_gaps
from gpulp.ensemble import Study, execute
from gpulp.errors import require, require_number
from gpulp.labels import Label
from gpulp.models.etas.spatial import PARAMETERS
from gpulp.models.nulls.bath_etas import Region, Regional, RegionalEtas
from gpulp.studies.bath.statistics import BIN, OUTPUTS, Statistics, row_bytes
from gpulp.studies.bath.words import conclude
from gpulp.studies.common import Pipeline, split_options

MIN_EVENTS, MAX_EVENTS = 100, 100_000
_USUAL_EVENTS, _USUAL_SEQUENCES, _MIN_SEQUENCES = 20_000, 30, 5


def bath(
    catalog: Source,
    *,
    min_magnitude: float | None = None,
    mainshock_magnitude: float | None = None,
    branching_ratio: float | None = None,
    alpha: float | None = None,
    b: float | None = None,
    c: float | None = None,
    p: float | None = None,
    spatial_exponent: float | None = None,
    cluster_size: float | None = None,
    scan: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Test whether ETAS explains the mean gap between main shocks and their largest aftershocks.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
    min_magnitude : float, optional
        By default the completeness, raised if need be to keep 20,000 events.
    mainshock_magnitude : float, optional
        The smallest main shock; by default two units above that, or less to keep 30 sequences.
    branching_ratio, alpha, c, p, spatial_exponent, cluster_size : float, optional
        Those of the null that are not given are estimated. The branching ratio counts
        aftershocks within the catalogue's duration. Distances have the density
        μ d^μ / (r + d)^(1 + μ), with μ = `spatial_exponent` and d = `cluster_size` × 10^(M/2) km.
    b : float, optional
        Draw magnitudes from the Gutenberg-Richter law, and not from the observed ones.
    scan : bool
        Find which values of α and the branching ratio the data allow.
    **options
        The windows of `gpulp.catalog.magnitude_gaps`, and the options of `gpulp.run_study` and of
        `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        The two-sided `p_value` of `mean_gap`; `gap` by `mainshock_magnitude`; `scan_p_value`.
    """
    windows = Windows(**{f.name: options.pop(f.name) for f in fields(Windows) if f.name in options})
    run, selecting = split_options(options)
    values = branching_ratio, alpha, c, p, spatial_exponent, cluster_size
    given = {
        name: require_number(name, value, *PARAMETERS[name][1:])
        for name, value in zip(PARAMETERS, values, strict=True)
        if value is not None
    }
    b = None if b is None else require_number("b", b, 0.2, 3)
    events = _selected(catalog, min_magnitude, selecting)
    events, found, smallest = _sequences(events, mainshock_magnitude, windows, run.backend)
    north, east = places(events, "")
    observed = Regional(
        days=elapsed_days(events),
        magnitude=events["magnitude"].values,
        position=in_space(north, east).T,
        region=Region.of(north, east, selecting),
        given=given,
        b=b,
    )
    null = RegionalEtas.fit(run.backend, observed)

    # The last bin takes in the few largest main shocks.
    bins = int((np.sort(found["magnitude"])[-3] - smallest + 2 * SLACK) / BIN) + 1
    statistics = Statistics(windows, smallest, bins)
    edges = Label("smallest main shock of the bin")(
        smallest + BIN * np.arange(bins), "mainshock_magnitude"
    )
    data = events.drop_attrs(deep=False).assign(
        {f"sequence_{name}": found[name] for name in ("event", "magnitude", "gap")},
    )
    data["independent"] = Label("chance of being background")(null.independent, "event")
    pipeline = Pipeline(null, statistics)
    study = Study(
        name="bath",
        observed=observed.catalogs.arrays,
        simulate=pipeline.simulate,
        analyse=pipeline.analyse,
        outputs=OUTPUTS,
        kept=["gap"],
        conclude=functools.partial(
            conclude, statistics=statistics, null=null, notes=events.attrs["notes"]
        ),
        data=data.assign_coords(mainshock_magnitude=edges),
        parameters={
            "null": "etas",
            "min_magnitude": events.attrs["min_magnitude"],
            "mainshock_magnitude": smallest,
        }
        | {**given, "b": b, "scan": scan, **asdict(windows), **selecting},
        row_bytes=row_bytes(null),
    )
    return execute(study, run)


def _selected(catalog: Source, min_magnitude: float | None, bounds: dict[str, Any]) -> xr.Dataset:
    events = select_complete(catalog, min_magnitude=min_magnitude, **bounds)
    require(events.attrs["min_magnitude"] is not None, "The catalogue has no magnitudes.")
    placed = np.isfinite(np.add(*places(events, "Båth's law")))
    sizes = events["magnitude"].values
    if not placed.all():
        events = noted(events, f"Left out {(~placed).sum():,} events with no epicentre.")
    if min_magnitude is None and sizes.size > _USUAL_EVENTS:
        cutoff = round(float(np.floor(np.sort(sizes)[-_USUAL_EVENTS] * 10 + 1 + SLACK) / 10), 1)
        events = noted(
            events, f"Smallest magnitude: raised to {cutoff:g} for a quicker run."
        ).assign_attrs(min_magnitude=cutoff)
        placed &= sizes >= cutoff - SLACK
    require(
        MIN_EVENTS <= placed.sum() <= MAX_EVENTS,
        f"{placed.sum():,} events are selected, and the study takes {MIN_EVENTS} to "
        f"{MAX_EVENTS:,}. Change min_magnitude or the region.",
    )
    events = events.isel(event=placed)
    require(elapsed_days(events)[-1] > 0, "All the events have the same time.")
    return events


def _sequences(
    events: xr.Dataset, smallest: float | None, windows: Windows, backend: Backend
) -> tuple[xr.Dataset, xr.Dataset, float]:
    """The events with a note of the choice, their sequences, and the smallest main shock."""
    cutoff = events.attrs["min_magnitude"]
    for tried in (
        [round(cutoff + rise, 6) for rise in (2, 1.5, 1)] if smallest is None else [smallest]
    ):
        found = magnitude_gaps(
            events, mainshock_magnitude=tried, backend=backend, **asdict(windows)
        )
        if found.sizes["mainshock"] >= _USUAL_SEQUENCES:
            break
    require(
        found.sizes["mainshock"] >= _MIN_SEQUENCES,
        f"Only {found.sizes['mainshock']} main shocks of M ≥ {tried:g} have aftershocks, and the "
        f"study needs {_MIN_SEQUENCES}. Lower mainshock_magnitude, or take a longer catalogue.",
    )
    if smallest is None:
        events = noted(
            events, f"Main shocks: from M {tried:g}, {tried - cutoff:.2g} above the smallest event."
        )
    return events, found, float(tried)
