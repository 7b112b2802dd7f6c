"""A catalogue at a glance."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from gpulp.catalog.clock import clock, time_resolution
from gpulp.catalog.events import event_name, event_record, iso, printable
from gpulp.catalog.magnitudes import b_value, completeness, magnitude_step
from gpulp.catalog.selection import select
from gpulp.errors import InputError

_METHODS = {
    "curvature": "maximum curvature",
    "stability": "b-value stability",
    "likelihood": "maximum likelihood",
    "positive": "b-positive",
}


def overview(catalog: xr.Dataset, **bounds: Any) -> dict[str, Any]:
    """The extent of all that was read, and the statistics of the earthquakes within `bounds`."""
    times = clock(catalog)
    first, last = (iso(time) if "time" in catalog else float(time) for time in times[[0, -1]])
    found: dict[str, Any] = {
        "format": catalog.attrs["format"],
        "events": times.size,
        "first": first,
        "last": last,
    }
    for name in ("magnitude", "latitude", "longitude", "depth"):
        known = catalog[name].dropna("event").values if name in catalog else np.empty(0)
        found[f"min_{name}"] = known.min() if known.size else None
        found[f"max_{name}"] = known.max() if known.size else None
    found["time_resolution_seconds"] = time_resolution(catalog) * 86400
    found["tied_times"] = int((times[1:] == times[:-1]).sum())
    try:
        events = select(catalog, **bounds)
    except InputError:
        if bounds:
            raise
        events = catalog.isel(event=slice(0))
    sizes = events["magnitude"].values
    found |= {
        "selected": sizes.size,
        "largest": [
            event_record(events, k)
            for k in np.argsort(-sizes, kind="stable")[:5]
            if np.isfinite(sizes[k])
        ],
        "magnitude_step": magnitude_step(sizes),
        "completeness": {},
        "b_value": {},
        "notes": events.attrs["notes"],
    }
    if sizes.size >= 30:
        for method in _METHODS:
            with suppress(InputError):  # The events are too few or too alike for this one.
                if method in ("curvature", "stability"):
                    found["completeness"][method] = completeness(sizes, method=method)
                else:
                    found["b_value"][method] = asdict(b_value(sizes, method=method))
    return found


def overview_lines(found: Mapping[str, Any]) -> Iterator[str]:
    """An `overview` in words."""
    unit = "" if isinstance(found["first"], str) else "day "
    yield (
        f"{found['events']:,} events ({found['format']}), from {unit}{found['first']} to "
        f"{found['last']}."
    )
    for name, unit in (("magnitude", ""), ("latitude", "°"), ("longitude", "°"), ("depth", " km")):
        if found[f"min_{name}"] is not None:
            yield f"  {name:10} {found[f'min_{name}']:g} to {found[f'max_{name}']:g}{unit}"
    step = found["time_resolution_seconds"]
    if step >= 1 or found["tied_times"]:
        rounding = f"rounded to {step:g} s" if step else "not rounded"
        yield f"Times are {rounding}; {found['tied_times']:,} equal the one before."
    more = " The largest:" if found["largest"] else ""
    yield f"{found['selected']:,} earthquakes are selected.{more}"
    for event in found["largest"]:
        label = f", id {printable(event['event_id'])}" if event["event_id"] else ""
        yield f"  {event_name(event)}{label}"
    if cutoffs := [f"M {m:g} by {_METHODS[way]}" for way, m in found["completeness"].items()]:
        yield f"Completeness: {'; '.join(cutoffs)}."
    if found["b_value"]:
        fits = (
            f"{fit['b']:.2f} ± {fit['error']:.2f} by {_METHODS[way]}"
            for way, fit in found["b_value"].items()
        )
        yield f"b-value from M {found['completeness']['curvature']:g}: {'; '.join(fits)}."
