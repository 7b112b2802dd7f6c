"""Finding main shocks among the events."""

import numpy as np
import xarray as xr

from gpulp.analysis.rounding import SLACK
from gpulp.catalog.clock import as_scalar, as_time, elapsed_days
from gpulp.catalog.events import as_catalog, event_name, event_record, noted
from gpulp.catalog.geometry import distance, has_places, places
from gpulp.errors import InputError
from gpulp.models.regional.ruptures import usual_length

LONGEST = 365.0
"""Days of a sequence by default."""
FORESHOCK_DAYS = 10.0
"""A main shock has no larger event so shortly after it, and is compared with the time before."""


def usual_radius(magnitude: float) -> float:
    """A quarter more than the rupture length of Wells and Coppersmith (1994), in 15 to 500 km."""
    length = float(usual_length(np.asarray(magnitude)))
    return float(np.clip(round(1.25 * length), 15, 500))


def find_mainshock(events: xr.Dataset, mainshock: object) -> int:
    """The index of the event with that id, or the largest at that time; else the largest of all."""
    sizes = np.nan_to_num(events["magnitude"].values, nan=-np.inf)
    if mainshock is None:
        return int(np.argmax(sizes))
    mainshock = as_scalar(mainshock)
    ids = events["event_id"].values.tolist() if "event_id" in events else []
    if str(mainshock) in ids:
        return ids.index(str(mainshock))
    try:
        moment = as_time("mainshock", mainshock) if "time" in events else float(str(mainshock))
    except ValueError:
        raise InputError(
            f"mainshock {mainshock!r} is no selected event's id, and no time."
        ) from None
    days = elapsed_days(events, moment)
    # The closest match wins: the exact time, then within a second, then within a minute.
    matches = [np.abs(days) <= seconds / 86400 for seconds in (0.005, 1, 60)]
    if isinstance(moment, np.datetime64) and moment == moment.astype("datetime64[m]"):
        # A time given to the minute was cut short, and a bare date stands for its whole day.
        del matches[1]
        if moment == moment.astype("datetime64[D]"):
            that_day = (days >= 0) & (days < 1)
            matches = [matches[0], that_day] if ":" in str(mainshock) else [that_day]
    for match in matches:
        if match.any():
            return int(np.flatnonzero(match)[np.argmax(sizes[match])])
    nearest = event_name(event_record(events, int(np.argmin(np.abs(days)))))
    raise InputError(f"No selected event is at {mainshock}; the nearest is {nearest}.")


def find_mainshocks(events: xr.Dataset, min_magnitude: float) -> list[int]:
    """The indices of the large events that lie in no larger one's sequence, nor just before it."""
    sizes = events["magnitude"].values
    days = elapsed_days(events)
    large = np.flatnonzero(sizes >= min_magnitude - SLACK)
    free = np.ones(large.size, dtype=bool)
    placed = has_places(events)
    north, east = (values[large] for values in places(events, "")) if placed else (large, large)
    found = []
    for k in np.argsort(-sizes[large], kind="stable"):
        if free[k]:
            found.append(int(large[k]))
            lag = days[large] - days[large[k]]
            inside = (lag >= -FORESHOCK_DAYS) & (lag <= LONGEST)
            if placed:
                inside &= distance(north, east, north[k], east[k]) <= usual_radius(sizes[large[k]])
            free &= ~inside
    return sorted(found)


def with_mainshock(events: xr.Dataset, mainshock: object) -> tuple[xr.Dataset, int]:
    """The events and the main shock's index. One at day 0 that is not listed is put in."""
    if "time" in events or mainshock is not None:
        return events, find_mainshock(events, mainshock)
    days, sizes = events["days"].values, events["magnitude"].values
    if (listed := np.flatnonzero(days == 0)).size:
        return events, int(listed[np.argmax(sizes[listed])])
    blanks = {name: "" if values.dtype == object else np.nan for name, values in events.items()}
    blanks["days"] = 0.0
    columns = {str(name): np.append(events[name].values, blank) for name, blank in blanks.items()}
    events = noted(
        as_catalog(columns, **events.attrs), "Main shock: day 0, at which no event is listed."
    )
    return events, int(np.searchsorted(days, 0))


def share_before(days: np.ndarray, sizes: np.ndarray, *, end: float) -> float:
    """Of the largest events in the ten days before a main shock and the day after, those before.

    At a steady rate that is ten in eleven; a true main shock leaves far fewer, even after
    foreshocks. Only the 50 largest count, as the small ones are missed after it. With under 20
    events it is 0.
    """
    after = min(FORESHOCK_DAYS, end) / 10
    about = (days >= -10 * after) & (days <= after) & (days != 0) & np.isfinite(sizes)
    largest = days[about][np.argsort(-sizes[about], kind="stable")[:50]]
    return float(np.mean(largest < 0)) if largest.size >= 20 else 0.0
