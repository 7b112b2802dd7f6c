"""The times between events."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gpulp.catalog.clock import elapsed_days, time_resolution, untie
from gpulp.catalog.declustering import decluster
from gpulp.catalog.events import noted
from gpulp.catalog.io.reading import Source
from gpulp.catalog.selection import select_complete

_SECOND = 1 / 86400


def interevent_times(
    catalog: Source,
    min_magnitude: float | None,
    declustering: str | None,
    bounds: Mapping[str, Any],
    seed: int,
) -> tuple[xr.Dataset, np.ndarray]:
    """The selected, perhaps declustered events, and their days, with none tied."""
    events = select_complete(catalog, min_magnitude=min_magnitude, **bounds)
    if declustering is not None:
        events = decluster(events, method=declustering).assign_attrs(
            min_magnitude=events.attrs["min_magnitude"]
        )
    days = elapsed_days(events)
    resolution = time_resolution(events)
    tied = int((np.diff(days) == 0).sum())
    if tied or resolution > 5 * _SECOND:
        resolution = max(resolution, 0.01 * _SECOND)
        days = untie(days, resolution, seed)
        events = noted(
            events,
            f"Times were spread at random within {resolution / _SECOND:g} s, their rounding; "
            f"{tied:,} were tied.",
        )
    return events, days
