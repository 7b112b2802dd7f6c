"""ObsPy's catalogues, and whatever else it reads."""

import warnings
from typing import TYPE_CHECKING

from gpulp.catalog.io.rows import Options, Rows
from gpulp.catalog.io.source import File
from gpulp.errors import InputError, require

if TYPE_CHECKING:
    from obspy import Catalog


def recognise(file: File) -> bool:
    return file.start.startswith("<") or file.start.count("\0") > 8


def read(file: File, options: Options) -> Rows:
    if rows := try_reading(file):
        return rows
    raise InputError(
        "the format is not recognised. With the obspy extra, gpulp reads whatever ObsPy does."
    )


def from_catalog(catalog: "Catalog") -> Rows:
    """The preferred origins and magnitudes."""
    events = {}
    for number, event in enumerate(catalog, start=1):
        origin = event.preferred_origin() or [*event.origins, {}][0]
        magnitude = event.preferred_magnitude() or [*event.magnitudes, {}][0]
        events[number] = {
            **{name: origin.get(name) for name in ("time", "latitude", "longitude", "depth")},
            "magnitude": magnitude.get("mag"),
            "magnitude_type": magnitude.get("magnitude_type"),
            "event_type": event.event_type,
            "event_id": event.resource_id,
            "place": next((place.text for place in event.event_descriptions), None),
        }
    return Rows.from_events("obspy", events, "event", depth="m", time="utc")


def try_reading(file: File) -> Rows | None:
    """The events that ObsPy finds in a file; None if it finds none or is not installed."""
    require(b"<!ENTITY" not in file.head, "the XML declares entities. Remove its DOCTYPE.")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        try:
            import obspy
        except ImportError:
            return None
    with file.open() as stream:
        try:
            catalog = obspy.read_events(stream)
        except Exception:  # ObsPy's readers raise whatever their parsing meets.
            return None
    # ObsPy takes any ten columns of numbers for ZMAP, which gpulp has ruled out by now.
    guessed = any(getattr(event, "_format", "") == "ZMAP" for event in catalog)
    return from_catalog(catalog) if len(catalog) and not guessed else None
