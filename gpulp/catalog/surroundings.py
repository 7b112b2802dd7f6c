"""A selection among the events that it left out, small enough to store with a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.clock import clock
from gpulp.labels import Label
from gpulp.models.detection.estimate import estimate_detection
from gpulp.models.detection.model import Completeness

MOST_SHOWN = 5000
"""The most events kept of the selected ones, and again of the others."""
_LARGEST = 100
_MICROSECONDS_A_DAY = 86_400e6
_LABELS = {
    "days": Label("time", "days"),
    "magnitude": Label("magnitude"),
    "latitude": Label("latitude", "degrees_north"),
    "longitude": Label("longitude", "degrees_east"),
    "selected": Label("whether the event was selected"),
    "completeness": Label("completeness of the selection then, by the model of detection"),
}


def surroundings(
    catalogs: xr.Dataset | Sequence[xr.Dataset], selections: xr.Dataset | Sequence[xr.Dataset]
) -> xr.Dataset:
    """A sample of the selected events, and of those near them in space and time.

    Parameters
    ----------
    catalogs : xarray.Dataset, or several
        What `read_catalog` gave.
    selections : xarray.Dataset, or several
        What `select`, `decluster` or `aftershock_sequence` left of them.

    Returns
    -------
    xarray.Dataset over `shown`
        `shown_time` or `shown_days`, `shown_magnitude`, `shown_latitude`, `shown_longitude`,
        `shown_selected` and `shown_completeness`. Past `MOST_SHOWN` events of a kind, the largest
        are kept and the rest are thinned evenly; `shown_selected` has the full counts in its attrs.
    """
    catalogs = [catalogs] if isinstance(catalogs, xr.Dataset) else catalogs
    selections = [selections] if isinstance(selections, xr.Dataset) else selections
    dated = all("time" in one for one in (*catalogs, *selections))
    if not dated and any("time" in one for one in (*catalogs, *selections)):
        return xr.Dataset()  # Dates and days have no common axis.
    selected = pd.concat([_table(one) for one in selections]).drop_duplicates()
    events = pd.concat([_table(one) for one in catalogs])
    events = events[_near(events, selected, margin=0.5, time_margin=0.1)]
    others = events.merge(selected, how="left", indicator=True)["_merge"].to_numpy() == "left_only"
    shown = pd.concat(
        [_thinned(selected).assign(selected=True), _thinned(events[others]).assign(selected=False)]
    ).sort_values("clock", kind="stable")
    shown["completeness"] = np.nan
    if len(selections) == 1 and selected["magnitude"].notna().any():
        shown["completeness"] = _completeness(selections[0], shown["clock"].to_numpy())

    shown = shown.rename(columns={"clock": "days"})
    variables = {name: label(shown[name].to_numpy(), "shown") for name, label in _LABELS.items()}
    variables["selected"].attrs |= {"selected": len(selected), "left_out": int(others.sum())}
    if dated:
        times = variables.pop("days").values.astype("datetime64[us]")
        variables["time"] = xr.Variable("shown", times, {"long_name": "origin time (UTC)"})
    return xr.Dataset({f"shown_{name}": values for name, values in variables.items()})


def _table(events: xr.Dataset) -> pd.DataFrame:
    """What tells one event from another; dates become whole microseconds."""
    times = clock(events)
    if "time" in events:
        times = times.astype("datetime64[us]").astype(np.int64)
    else:
        # A sequence counts its days from its main shock, and adding that back rounds.
        origin = (events.attrs.get("mainshock") or {}).get("days") or 0.0
        times = np.round(times + origin, 9)
    names = ("magnitude", "latitude", "longitude")
    columns = {name: events[name].values if name in events else np.nan for name in names}
    return pd.DataFrame({"clock": times, **columns})


def _near(
    events: pd.DataFrame, selected: pd.DataFrame, *, margin: float, time_margin: float
) -> np.ndarray:
    """Which events lie in the selection's extent, widened on each side by a share of itself."""

    def within(values: pd.Series, extent: pd.Series, share: float) -> np.ndarray:
        room = share * (extent.max() - extent.min())
        return values.between(extent.min() - room, extent.max() + room).to_numpy()

    near = within(events["clock"], selected["clock"], time_margin)
    if selected[["latitude", "longitude"]].dropna().empty:
        return near
    middle = middle_longitude(selected["longitude"].to_numpy())
    east, extent = (around(one["longitude"], middle) for one in (events, selected))
    near = near & within(events["latitude"], selected["latitude"], margin)
    return near & within(east, extent, margin)


def middle_longitude(longitude: np.ndarray) -> float:
    """0, or 180 for events that lie closer together across the antimeridian."""
    spans = [np.ptp(around(longitude[np.isfinite(longitude)], middle)) for middle in (0, 180)]
    return 180.0 if spans[1] < spans[0] - 1 else 0.0


def around(longitude: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes within 180° of `middle`."""
    return (longitude - middle + 180) % 360 + middle - 180


def _thinned(events: pd.DataFrame) -> pd.DataFrame:
    if len(events) <= MOST_SHOWN:
        return events
    by_size = np.argsort(-events["magnitude"].to_numpy(), kind="stable")
    rest = np.sort(by_size[_LARGEST:])
    evenly = np.linspace(0, rest.size - 1, MOST_SHOWN - _LARGEST).astype(int)
    return events.iloc[np.append(by_size[:_LARGEST], rest[evenly])]


def _completeness(selection: xr.Dataset, clock: np.ndarray) -> np.ndarray:
    """The completeness that the study uses, at these times on `_table`'s clock; NaN outside it."""
    own = _table(selection)["clock"].to_numpy()
    unit = _MICROSECONDS_A_DAY if "time" in selection else 1.0
    days, moments = (own - own[0]) / unit, (clock - own[0]) / unit
    sizes = selection["magnitude"].values
    if record := selection.attrs.get("detection"):
        completeness = Completeness.from_record(record)
        days, sizes = days[1:], sizes[1:]
    else:
        completeness = estimate_detection(days, sizes).completeness
    level = completeness.between_events(moments, days, sizes)
    return np.where((moments > 0) & (moments <= days.max(initial=0)), level, np.nan)
