"""GeoJSON feeds, and plain lists of JSON objects."""

import json
from typing import Any

from gpulp.catalog.io.columns import assign_roles, parse_heading
from gpulp.catalog.io.rows import Rows
from gpulp.errors import InputError, require


def read(text: str, columns: Any) -> Rows:
    """Each feature's properties, with its point for the place that they do not give."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON is damaged or cut short: {error}.") from None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    require(isinstance(features, list) and features, "it holds no events.")
    events = [_flat(feature) for feature in features]
    headings = list({name: None for event in events for name in event})
    roles = assign_roles(headings, columns)
    cells = {
        role: [_cell(event.get(headings[at])) for event in events] for role, at in roles.items()
    }
    tags = {role: parse_heading(headings[at])[1] for role, at in roles.items()}
    return Rows("geojson", cells, range(1, len(events) + 1), unit="feature", tags=tags)


def _flat(feature: Any) -> dict[str, Any]:
    if not isinstance(feature, dict):
        return {}
    if not isinstance(feature.get("properties"), dict):
        return feature
    event = dict(feature["properties"])
    geometry = feature.get("geometry")
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    named = {
        name[:3].lower()
        for name in event
        if name.lower() in ("lon", "longitude", "lat", "latitude", "depth")
    }
    for name, value in zip(
        ("longitude", "latitude", "depth"), point if isinstance(point, list) else (), strict=False
    ):
        if name[:3] not in named:
            event[name] = value
    if "id" in feature:
        event.setdefault("id", feature["id"])
    return event


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
