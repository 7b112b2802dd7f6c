"""A catalogue at a glance."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.rounding import magnitude_step
from gpulp.catalog.clock import clock, time_resolution
from gpulp.catalog.cutoff import with_caution_on_depths
from gpulp.catalog.events import event_name, event_record, iso, printable
from gpulp.catalog.magnitudes import b_value, completeness
from gpulp.catalog.network import detection
from gpulp.catalog.selection import select
from gpulp.catalog.surroundings import around, middle_longitude
from gpulp.errors import InputError, logging_off
from gpulp.models.detection.estimate import MIN_EVENTS

# A scale of magnitude is named if it has this share of the events.
_NOTABLE_SHARE = 0.02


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
    if found["min_longitude"] is not None:
        east = catalog["longitude"].values
        east = around(east, middle_longitude(east))
        ends = np.array([np.nanmin(east), np.nanmax(east)])
        found["west"], found["east"] = np.where(ends > 180, ends - 360, ends).round(6).tolist()
    found["time_resolution_seconds"] = time_resolution(catalog) * 86400
    found["tied_times"] = int((times[1:] == times[:-1]).sum())
    try:
        events = with_caution_on_depths(select(catalog, **bounds))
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
        "magnitude_types": _scales(events),
        "completeness": {},
        "b_value": {},
        "notes": events.attrs["notes"],
    }
    if np.isfinite(sizes).sum() >= MIN_EVENTS:
        with logging_off():
            found |= _on_magnitudes(events)
    return found


def _scales(events: xr.Dataset) -> dict[str, int]:
    """How many events have each kind of magnitude, the commonest first. Case is ignored."""
    kinds = events["magnitude_type"].values if "magnitude_type" in events else np.empty(0)
    counts = Counter(str(kind).strip().lower() for kind in kinds)
    return {kind: count for kind, count in counts.most_common() if kind}


def _on_magnitudes(events: xr.Dataset) -> dict[str, Any]:
    """The model of detection, with the classical estimates beside it."""
    sizes = events["magnitude"].values
    model = detection(events)
    lasting = model["lasting_completeness"].item()
    cutoffs = {"detection": lasting}
    b_values = {}
    if np.isfinite(model["b"]):
        names = {"b": "b", "error": "b_error", "events": "b_events"}
        b_values["detection"] = {key: model[name].item() for key, name in names.items()}
    for method in ("curvature", "stability"):
        with suppress(InputError):  # The events are too few or too alike for this one.
            cutoffs[method] = completeness(sizes, method=method)
    for method in ("likelihood", "positive"):
        with suppress(InputError):
            b_values[method] = asdict(b_value(sizes, min_magnitude=lasting, method=method))
    starts = model["network_start"].values
    periods = [
        {"start": iso(start) if "time" in events else float(start), "completeness": float(level)}
        for start, level in zip(starts, model["network_completeness"].values, strict=True)
    ]
    return {
        "completeness": cutoffs,
        "b_value": b_values,
        "network": periods,
        "detection_width": model["width"].item(),
        "has_blind_times": bool(
            np.isfinite(model["blind_offset"]) or np.isfinite(model["mainshock_completeness"])
        ),
    }


def overview_lines(found: Mapping[str, Any]) -> Iterator[str]:
    """An `overview` in words."""
    unit = "" if isinstance(found["first"], str) else "day "
    yield (
        f"{found['events']:,} events ({found['format']}), from {unit}{found['first']} to "
        f"{found['last']}."
    )
    for name, unit in (("magnitude", ""), ("latitude", "°"), ("longitude", "°"), ("depth", " km")):
        if found[f"min_{name}"] is not None:
            low, high = found[f"min_{name}"], found[f"max_{name}"]
            if name == "longitude" and found["west"] > found["east"] and high - low > 180:
                low, high, unit = found["west"], found["east"], "°, across the date line"
            yield f"  {name:10} {low:g} to {high:g}{unit}"
    step = found["time_resolution_seconds"]
    if step >= 1 or found["tied_times"]:
        rounding = f"rounded to {step:g} s" if step else "not rounded"
        yield f"Times are {rounding}; {found['tied_times']:,} equal the one before."
    more = " The largest:" if found["largest"] else ""
    yield f"{found['selected']:,} earthquakes are selected.{more}"
    for event in found["largest"]:
        label = f", id {printable(event['event_id'])}" if event["event_id"] else ""
        yield f"  {event_name(event)}{label}"
    shares = {kind: count / found["selected"] for kind, count in found["magnitude_types"].items()}
    notable = [
        f"{s:.0%} {printable(kind[:20])}" for kind, s in shares.items() if s >= _NOTABLE_SHARE
    ]
    if len(notable) > 1:
        yield (
            f"The magnitudes are on mixed scales: {', '.join(notable)}. Scales differ in slope and "
            "offset, which bends b."
        )
    if "network" in found:
        yield from _completeness_lines(found)
    if fit := found["b_value"].get("detection"):
        yield (
            f"b = {fit['b']:.2f} ± {max(fit['error'], 0.01):.2f}, from the {fit['events']:,} "
            "events above the completeness of their time."
        )


def _completeness_lines(found: Mapping[str, Any]) -> Iterator[str]:
    but = ", except just after large events" if found["has_blind_times"] else ""
    yield f"Completeness: M {found['completeness']['detection']:g} over the whole period{but}."
    if len(periods := found["network"]) == 1:
        return

    def in_words(period: Mapping[str, Any]) -> str:
        start = period["start"]
        when = start[:10] if isinstance(start, str) else f"day {start:.4g}"
        return f"M {period['completeness']:.1f} from {when}"

    by_level = sorted(periods, key=lambda period: period["completeness"])
    yield (
        f"  It changes {len(periods) - 1} time{'s' * (len(periods) > 2)}: the worst is "
        f"{in_words(by_level[-1])}, and the best {in_words(by_level[0])}."
    )
