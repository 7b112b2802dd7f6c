"""GeoJSON feeds, and plain lists of JSON objects."""

import json
import re

import pandas as pd

from gpulp.catalog.io.frames import read_frame
from gpulp.catalog.io.rows import Event, Options, Rows
from gpulp.catalog.io.source import File
from gpulp.errors import InputError, require


def recognise(file: File) -> bool:
    return bool(re.match(r"\{|\[\s*\{", file.start))


def read(file: File, options: Options) -> Rows:
    """Each feature's properties, with its point for the place that they do not give."""
    try:
        document = json.loads(file.text())
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON is damaged or cut short: {error}.") from None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    require(isinstance(features, list) and features, "it holds no events.")
    frame = pd.DataFrame(map(_event, features), dtype=object)
    return read_frame(frame, options, "geojson", "feature")


def _event(feature: object) -> Event:
    if not isinstance(feature, dict):
        return {}
    if not isinstance(feature.get("properties"), dict):
        return feature
    event = dict(feature["properties"])
    geometry = feature.get("geometry")
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    named = {name.lower() for name in event}
    if isinstance(point, list):
        for name, value in zip(("longitude", "latitude", "depth"), point, strict=False):
            if not named & {name, name[:3]}:
                event[name] = value
    if "id" in feature:
        event.setdefault("id", feature["id"])
    return event
