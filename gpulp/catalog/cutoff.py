"""The smallest magnitude that a study takes when none is given."""

from typing import Any

import numpy as np
import xarray as xr

from gpulp.catalog.events import noted
from gpulp.catalog.io.reading import Source
from gpulp.catalog.magnitudes import SLACK, completeness
from gpulp.catalog.selection import select


def select_complete(catalog: Source, *, min_magnitude: float | None, **bounds: Any) -> xr.Dataset:
    """`select`, from the completeness magnitude up unless `min_magnitude` is given.

    The cutoff is in ``attrs["min_magnitude"]``; it is None if the events have no magnitudes.
    """
    events = select(catalog, min_magnitude=min_magnitude, **bounds)
    sizes = events["magnitude"].values
    if min_magnitude is None and np.isfinite(sizes).any():
        min_magnitude = min(completeness(sizes), float(sizes.max()))
        events = noted(
            events.isel(event=sizes >= min_magnitude - SLACK),
            f"Smallest magnitude: {min_magnitude:g}, the completeness by maximum curvature.",
        )
    return events.assign_attrs(min_magnitude=min_magnitude)
