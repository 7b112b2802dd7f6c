"""Choosing the events before a main shock."""

from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.rounding import SLACK
from gpulp.catalog.clock import elapsed_days
from gpulp.catalog.cutoff import lasting_completeness, with_caution_on_depths
from gpulp.catalog.events import event_name, event_record, noted
from gpulp.catalog.geometry import distance, places
from gpulp.catalog.io.reading import Source
from gpulp.catalog.mainshocks import find_mainshock
from gpulp.catalog.selection import select
from gpulp.errors import require, require_number
from gpulp.models.detection.estimate import estimate_detection

_USUAL_COUNT = 30


def precursor_sequence(
    catalog: Source,
    *,
    mainshock: object = None,
    min_magnitude: float | None = None,
    radius: float | None = None,
    **bounds: Any,
) -> xr.Dataset:
    """The events before a main shock, by default the largest, with the choices in the attributes.

    With `before` and no `mainshock`, there is no main shock: every event up to then is taken.
    """
    if bounds.get("center") is not None:
        bounds["radius"] = radius
        radius = None
    has_mainshock = mainshock is not None or bounds.get("before") is None
    before = bounds.pop("before", None)
    events = select(catalog, before=None if has_mainshock else before, **bounds)
    shock = None
    notes = []
    require(np.isfinite(events["magnitude"].values).any(), "The catalogue has no magnitudes.")
    require(has_mainshock or radius is None, "Without a main shock, a radius needs a center.")
    if has_mainshock:
        index = find_mainshock(events, mainshock)
        shock = event_record(events, index)
        magnitude = events["magnitude"].item(index)
        days = elapsed_days(events)
        if mainshock is None:
            notes.append(f"Main shock: the largest event, {event_name(shock)}.")
        near = days < days[index]
        has_region = any(bounds.get(name) is not None for name in ("center", "box", "polygon"))
        if radius is None and not has_region and shock["latitude"] is not None:
            radius = float(round(10 ** (0.36 * magnitude - 0.2)))
            notes.append(f"Radius: {radius:g} km, a usual critical region for that magnitude.")
        if radius is not None:
            north, east = places(events, "A radius")
            apart = distance(north, east, north[index], east[index])
            near &= apart <= require_number("radius", radius, 0, above=True)
        require(
            near.any(),
            f"No selected event precedes the main shock, {event_name(shock)}. Name another with "
            "--mainshock.",
        )
        events = select(events.isel(event=near), before=before)

    sizes = events["magnitude"].values
    if min_magnitude is None:
        largest = magnitude if shock else sizes.max()
        enough = np.sort(sizes)[-min(_USUAL_COUNT, sizes.size)]
        min_magnitude = round(float(min(largest - 2, enough)), 6)
        why = f"to keep {_USUAL_COUNT} events"
        if largest - 2 <= enough:
            why = "two units below the largest event"
        completeness = estimate_detection(elapsed_days(events), sizes).completeness
        complete = lasting_completeness(events, completeness)
        if complete > enough + SLACK:
            min_magnitude = round(float(enough), 6)
            why = f"to keep {_USUAL_COUNT} events; the whole period is complete from {complete:g}"
        elif complete > min_magnitude + SLACK:
            min_magnitude = complete
            why = "the completeness over the whole period"
        notes.append(f"Smallest magnitude: {min_magnitude:g}, {why}.")
    events = events.isel(event=sizes >= require_number("min_magnitude", min_magnitude) - SLACK)
    return with_caution_on_depths(noted(events, *notes)).assign_attrs(
        mainshock=shock, min_magnitude=float(min_magnitude), radius=bounds.get("radius", radius)
    )
