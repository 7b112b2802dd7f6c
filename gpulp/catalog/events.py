"""The catalogue dataset: building it from raw rows, and speaking of its events."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.io.rows import Rows, to_floats
from gpulp.catalog.io.times import read_times
from gpulp.errors import log, require
from gpulp.labels import Label

LABELS = {
    "days": Label("time after the main shock", "day"),
    "magnitude": Label("magnitude"),
    "latitude": Label("latitude", "degrees_north"),
    "longitude": Label("longitude", "degrees_east"),
    "depth": Label("depth", "km"),
}
TEXTS = ("magnitude_type", "event_type", "event_id", "place")
# What agencies write for a magnitude that they do not have.
_NO_MAGNITUDE = (-9, -9.9, -9.99, -10, -99, -99.9, -999, -999.9, -9999, 9.99, 99, 99.9, 999, 9999)
_DEEPEST = 850.0


def as_catalog(columns: Mapping[str, np.ndarray], **attrs: Any) -> xr.Dataset:
    """Label typed columns, and put them in order of time."""
    clock = columns["time" if "time" in columns else "days"]
    order: Any = (
        slice(None) if np.all(clock[1:] >= clock[:-1]) else np.argsort(clock, kind="stable")
    )
    variables = {}
    for name, values in columns.items():
        if name in LABELS:
            variables[name] = LABELS[name](values[order], "event")
        else:
            long_name = "origin time (UTC)" if name == "time" else name.replace("_", " ")
            # Without the fast path, xarray has pandas copy the text in search of dates.
            variables[name] = xr.Variable(
                ("event",), values[order], {"long_name": long_name}, fastpath=True
            )
    return xr.Dataset(variables, attrs=attrs)


def assemble(
    rows: Rows, *, time_format: str | None, timezone: str | None, skip_bad_rows: bool
) -> xr.Dataset:
    """Convert and check a format's rows."""
    if not len(rows.numbers):
        _settle_faults(rows, skip_bad_rows=False)
    require(len(rows.numbers), "it holds no events.")
    clock = read_times(rows, time_format, timezone)
    columns = {"time" if clock.dtype.kind == "M" else "days": clock, "magnitude": _magnitudes(rows)}
    columns |= _places(rows)
    columns |= {name: _texts(rows.cells[name]) for name in TEXTS if name in rows.cells}
    if "catalog_id" in rows.cells:
        kinds = np.unique(to_floats(rows.cells["catalog_id"]))
        if 1 < np.isfinite(kinds).sum() <= clock.size / 2:
            log.warning("The table numbers %d catalogues, which are read as one.", kinds.size)
    if rows.faults:
        good = ~np.isin(rows.numbers, list(rows.faults))
        _settle_faults(rows, skip_bad_rows=skip_bad_rows and bool(good.any()))
        columns = {name: values[good] for name, values in columns.items()}
    return noted(as_catalog(columns, format=rows.format, notes=[]), *rows.notes)


def _settle_faults(rows: Rows, *, skip_bad_rows: bool) -> None:
    if not rows.faults:
        return
    first, *others = sorted(rows.faults)
    what = f"{rows.unit} {first}: {rows.faults[first]}."
    if others:
        listed = ", ".join(map(str, others[:5])) + (", ..." if len(others) > 5 else "")
        what += f" {len(others):,} more cannot be read ({listed})."
    remedy = "--skip-bad-rows leaves such rows out"
    if len(rows.faults) >= len(rows.numbers):
        remedy = "Check --format, --columns and --time-format"
    require(skip_bad_rows, f"{what} {remedy}.")
    rows.notes.append(f"Skipped {len(rows.faults):,} unreadable rows; {what}")


def _magnitudes(rows: Rows) -> np.ndarray:
    if "magnitude" not in rows.cells:
        return np.full(len(rows.numbers), np.nan)
    values = rows.floats("magnitude")
    if (marked := np.isin(values, _NO_MAGNITUDE)).any():
        rows.notes.append(
            f"{marked.sum():,} magnitudes such as {values[marked][0]:g} are read as blank."
        )
        values[marked] = np.nan
    rows.refuse(np.abs(values) > 12, "magnitude", "is beyond any earthquake's")
    return values


def _places(rows: Rows) -> dict[str, np.ndarray]:
    places: dict[str, np.ndarray] = {
        name: rows.floats(name) for name in ("latitude", "longitude", "depth") if name in rows.cells
    }
    for name, limit, negative in (("latitude", 90, "s"), ("longitude", 360, "w")):
        if name in places:
            rows.refuse(np.abs(places[name]) > limit, name, f"is beyond ±{limit}°")
            tags = rows.tags.get(name, frozenset())
            if tags & {"n", "s", "e", "w"} == {negative} and not np.any(places[name] < 0):
                places[name] = -places[name]
    if (east := places.get("longitude")) is not None:
        places["longitude"] = np.where(np.abs(east) > 180, east - 360 * np.sign(east), east)
    if "depth" in places:
        places["depth"] = _kilometres(places["depth"], rows)
    return places


def _kilometres(depth: np.ndarray, rows: Rows) -> np.ndarray:
    depth = np.where(np.isin(depth, (-999, -9999)), np.nan, depth)
    known, tags = depth[np.isfinite(depth)], rows.tags.get("depth", frozenset())
    if tags & {"m", "meters", "metres", "meter", "metre"}:
        depth = depth / 1000
    elif "km" not in tags and known.size and np.mean(np.abs(known) > _DEEPEST) > 0.1:
        rows.notes.append("Depths are too large for kilometres, and are read as metres.")
        depth = depth / 1000
    if (
        rows.format != "quakeml"
        and known.size
        and np.mean(known < 0) > 0.9
        and np.nanmedian(depth) < -5
    ):
        rows.notes.append("Depths are written as heights, and their sign is reversed.")
        depth = 0.0 - depth
    rows.refuse(np.abs(depth) > 1000, "depth", "is deeper than any earthquake")
    return depth


def _texts(cells: Any) -> np.ndarray:
    try:
        texts = list(map(str.strip, cells))
    except TypeError:
        texts = [
            ""
            if pd.isna(cell)
            else cell.strip()
            if isinstance(cell, str)
            else str(cell).removesuffix(".0")
            for cell in cells
        ]
    # Undo the mark with which `write_catalog` keeps a spreadsheet from running the text.
    if re.search("'[=+@-]", "".join(texts)):
        texts = [t[1:] if t[:2] in ("'=", "'+", "'-", "'@") else t for t in texts]
    return np.fromiter(texts, object, len(texts))


def noted(catalog: xr.Dataset, *notes: str) -> xr.Dataset:
    """Say `notes` aloud, and keep them with the catalogue."""
    for note in notes:
        log.info("%s", note)
    return catalog.assign_attrs(notes=[*catalog.attrs.get("notes", []), *notes])


def iso(time: np.datetime64) -> str:
    """A time in ISO 8601, without trailing zeros."""
    return str(np.datetime_as_string(time, "us")).rstrip("0").rstrip(".") + "Z"


def event_record(catalog: xr.Dataset, index: int) -> dict[str, Any]:
    """One event in plain JSON values, with None for what is unknown."""
    record: dict[str, Any] = {
        "time": iso(catalog["time"].values[index]) if "time" in catalog else None
    }
    for name in (*LABELS, "event_id", "place"):
        value: Any = catalog[name].values[index] if name in catalog else None
        record[name] = (
            None if pd.isna(value) or value == "" else value if name in TEXTS else float(value)
        )
    return record


def event_name(record: Mapping[str, Any]) -> str:
    """An event in a few words: "M 6.7 of 1994-01-17 12:30:55 UTC"."""
    size = "event" if record["magnitude"] is None else f"M {round(record['magnitude'], 2):g}"
    when = (
        f"{record['time'][:19].replace('T', ' ')} UTC"
        if record["time"]
        else f"day {record['days']:g}"
    )
    return f"{size} of {when}" + (f" ({printable(record['place'])})" if record["place"] else "")


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "�" for letter in text)


def mainshock_name(selection: Mapping[str, Any]) -> str:
    """The main shock, in a few words."""
    shock = selection["mainshock"]
    size = f"M{shock['magnitude']:.1f} " if shock.get("magnitude") is not None else ""
    when = f" of {shock['time'][:10]}" if shock.get("time") else ""
    where = f" ({shock['place']})" if shock.get("place") else ""
    return f"the {'simulated ' * selection.get('simulated', False)}{size}main shock{when}{where}"
