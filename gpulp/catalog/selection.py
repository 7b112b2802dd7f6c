"""Choosing events."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog import geometry
from gpulp.catalog.clock import clock, on_clock
from gpulp.catalog.events import noted, printable
from gpulp.catalog.io.marks import is_mark
from gpulp.catalog.io.reading import Source, read_catalog
from gpulp.catalog.magnitudes import SLACK
from gpulp.errors import require, require_number

# The codes of the ANSS, the ISC and Kandilli, and words in QuakeML's and agencies' names.
_NO_EARTHQUAKE = re.compile(
    r"(?i)^(av|bc|ce|co|df|ex|ls|mi|nt|pc|px|qb|rs|sh|sn|st|th|[ks][mhxn])$|"
    r"(^|[ _-])(blast|explo[sz]|esplos|quarry|nuclear|shot|sonic|(land|rock)?slide|rock ?fall|"
    r"avalanche|collapse|crash|meteor|thunder|(hydro)?acoustic|atmospheric|eruption|artificial|"
    r"debris|ice|noise|false|duplicate|not[ _]existing|road[ _]cut|voladura|cantera|cava|tir\b|"
    r"carrière|patlatma|ledakan|взрыв)|spreng|[発爆]破"
)
_EARTHQUAKE = re.compile(
    r"^(eq?|le|re|ts|vt|lp|rb|[dfksu]e|[ks][ir]|)$|quake|tectonic|induced|rock ?burst|"
    r"s[eéi]i?sm|terremoto|beben|deprem|gempa|землетр|地震"
)


def select(
    catalog: Source,
    *,
    after: object = None,
    before: object = None,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    center: object = None,
    radius: float | None = None,
    box: object = None,
    polygon: object = None,
) -> xr.Dataset:
    """The earthquakes of a catalogue that lie within the given bounds.

    Events known not to be earthquakes, exact duplicates and events with no magnitude are left
    out, and counted in ``attrs["notes"]``. An unknown event type is kept.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
    after, before : date or days, optional
        From `after` up to, but not including, `before`.
    min_magnitude, max_magnitude, min_depth, max_depth : float, optional
        Inclusive; depth in km.
    center, radius : (latitude, longitude) and km, optional
    box : (south, north, west, east), optional
        A west beyond the east spans the antimeridian.
    polygon : (latitude, longitude) pairs, or a file of them, optional

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"days": [0, 1, 900], "magnitude": [6.0, 4.8, 4.0]})
    >>> table = table.assign(latitude=35.0, longitude=-117.0)
    >>> gpulp.catalog.select(table, min_magnitude=4.5).sizes["event"]
    2
    """
    catalog = read_catalog(catalog)
    keep = np.ones(catalog.sizes["event"], dtype=bool)
    notes = []
    if after is not None:
        keep &= clock(catalog) >= on_clock(catalog, "after", after)
    if before is not None:
        keep &= clock(catalog) < on_clock(catalog, "before", before)
        require(
            after is None
            or on_clock(catalog, "after", after) < on_clock(catalog, "before", before),
            f"after ({after}) must be earlier than before ({before}).",
        )

    def leave_out(which: np.ndarray, why: str) -> None:
        if count := int((keep & which).sum()):
            notes.append(f"Left out {count:,} event{'s' * (count > 1)} {why}.")
            keep[which] = False

    require((center is None) == (radius is None), "center and radius go together.")
    if any(shape is not None for shape in (center, box, polygon)):
        north, east = geometry.places(catalog, "Selecting a region")
        leave_out(np.isnan(north + east), "with no epicentre")
        if center is not None:
            (point,) = geometry.as_points("center", center, 1, 1)
            radius = require_number("radius", radius, 0, above=True)
            keep &= geometry.distance(north, east, *point) <= radius
        if box is not None:
            keep &= geometry.in_box(north, east, box)
        if polygon is not None:
            keep &= geometry.in_polygon(north, east, polygon)
    if min_depth is not None or max_depth is not None:
        require("depth" in catalog, "The catalogue has no depths to select by.")
        leave_out(np.isnan(catalog["depth"].values), "with no depth")
        keep &= _between(catalog, "depth", min_depth, max_depth)
    if "event_type" in catalog:
        types = catalog["event_type"].values
        other = ~is_earthquake(types)
        leave_out(other, f"of other kinds than earthquakes ({_count_types(types[keep & other])})")
        unknown = [kind for kind in set(types[keep]) if not _EARTHQUAKE.search(_bare(kind))]
        if listing := _count_types(types[keep & pd.Index(types, dtype=object).isin(unknown)]):
            note = f"Kept events whose type gpulp does not know ({listing})."
            said = any(old.startswith(note[:30]) for old in catalog.attrs["notes"])
            notes += [] if said else [note]
    bounded = min_magnitude is not None or max_magnitude is not None
    if bounded or np.isfinite(catalog["magnitude"].values).any():
        leave_out(_without_magnitude(catalog), "with no magnitude")
        keep &= _between(catalog, "magnitude", min_magnitude, max_magnitude)
    leave_out(_duplicates(catalog), "listed twice")
    nothing = [f"None of the {keep.size:,} events is selected.", *notes, "Widen the selection."]
    require(keep.any(), " ".join(nothing))
    return noted(catalog.isel(event=keep), *notes)


def is_earthquake(event_types: np.ndarray) -> np.ndarray:
    """False where a type is known to be something else, such as a blast."""
    others = [kind for kind in set(event_types) if _NO_EARTHQUAKE.search(_bare(kind))]
    return ~pd.Index(event_types, dtype=object).isin(others)


def _bare(event_type: str) -> str:
    return event_type.lower().strip(" .")


def _count_types(event_types: np.ndarray) -> str:
    counts = Counter(event_types).most_common(12)
    return ", ".join(f"{count:,} {printable(kind[:40])}" for kind, count in counts)


def _between(catalog: xr.Dataset, name: str, low: float | None, high: float | None) -> np.ndarray:
    low = -np.inf if low is None else require_number(f"min_{name}", low)
    high = np.inf if high is None else require_number(f"max_{name}", high)
    require(low <= high, f"min_{name} ({low:g}) is above max_{name} ({high:g}).")
    return (catalog[name].values >= low - SLACK) & (catalog[name].values <= high + SLACK)


def _without_magnitude(catalog: xr.Dataset) -> np.ndarray:
    """Blanks, and the zeros that stand for them."""
    sizes = catalog["magnitude"].values
    zeros = sizes == 0
    # Southern California writes zero for none, but in late years measures through it.
    is_custom = catalog.attrs.get("format") in ("scedc", "scsn") and not np.any(sizes < 0)
    return np.isnan(sizes) | (zeros if is_custom or not zeros.any() else zeros & is_mark(sizes))


def _duplicates(catalog: xr.Dataset) -> np.ndarray:
    """Later copies of an event: the same time, size and place.

    With no places, rounding makes distinct events alike, so the ids must then agree too.
    """
    times = clock(catalog)
    tied = np.append(False, times[1:] == times[:-1])
    suspects = np.flatnonzero(tied | np.roll(tied, -1))
    columns = {
        name: catalog[name].values[suspects]
        for name in ("magnitude", "latitude", "longitude", "depth")
        if name in catalog
    }
    if not geometry.has_places(catalog) and "event_id" in catalog:
        columns["id"] = catalog["event_id"].values[suspects]
    copies = np.zeros(times.size, dtype=bool)
    copies[suspects] = pd.DataFrame({"time": times[suspects], **columns}).duplicated()
    return copies
