"""From a format's raw rows to a catalogue."""

import re

import numpy as np
import xarray as xr

from gpulp.catalog.events import TEXTS, as_catalog, noted
from gpulp.catalog.io.rows import Cells, Options, Rows, to_floats
from gpulp.catalog.io.times import read_times
from gpulp.errors import log, require

# What agencies write for a magnitude that they do not have.
_NO_MAGNITUDE = (-9, -9.9, -9.99, -10, -99, -99.9, -999, -999.9, -9999, 9.99, 99, 99.9, 999, 9999)
_DEEPEST = 850.0


def assemble(rows: Rows, options: Options) -> xr.Dataset:
    """Convert and check a format's rows."""
    if not len(rows.numbers):
        _settle_faults(rows, skip_bad_rows=False)
    require(len(rows.numbers), "it holds no events.")
    clock = read_times(rows, options.time_format, options.timezone)
    columns = {"time" if clock.dtype.kind == "M" else "days": clock, "magnitude": _magnitudes(rows)}
    columns |= _places(rows)
    columns |= {name: _texts(rows.cells[name]) for name in TEXTS if name in rows.cells}
    if "catalog_id" in rows.cells:
        kinds = np.unique(to_floats(rows.cells["catalog_id"]))
        if 1 < np.isfinite(kinds).sum() <= clock.size / 2:
            log.warning("The table numbers %d catalogues, which are read as one.", kinds.size)
    if rows.faults:
        good = ~np.isin(rows.numbers, list(rows.faults))
        _settle_faults(rows, skip_bad_rows=options.skip_bad_rows and bool(good.any()))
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
    places = {n: rows.floats(n) for n in ["latitude", "longitude", "depth"] if n in rows.cells}
    for name, limit, negative in (("latitude", 90, "s"), ("longitude", 360, "w")):
        if name in places:
            rows.refuse(np.abs(places[name]) > limit, name, f"is beyond ±{limit}°")
            if rows.tags[name] & {"n", "s", "e", "w"} == {negative} and not np.any(
                places[name] < 0
            ):
                places[name] = -places[name]
    if (east := places.get("longitude")) is not None:
        places["longitude"] = np.where(np.abs(east) > 180, east - 360 * np.sign(east), east)
    if "depth" in places:
        places["depth"] = _kilometres(places["depth"], rows)
    return places


def _kilometres(depth: np.ndarray, rows: Rows) -> np.ndarray:
    depth = np.where(np.isin(depth, (-999, -9999)), np.nan, depth)
    known = depth[np.isfinite(depth)]
    tags = rows.tags["depth"]
    if tags & {"m", "meters", "metres", "meter", "metre"}:
        depth = depth / 1000
    elif "km" not in tags and known.size and np.mean(np.abs(known) > _DEEPEST) > 0.1:
        rows.notes.append("Depths are too large for kilometres, and are read as metres.")
        depth = depth / 1000
    heights = known.size and np.mean(known < 0) > 0.9 and np.nanmedian(depth) < -5
    if heights and rows.format != "quakeml":
        rows.notes.append("Depths are written as heights, and their sign is reversed.")
        depth = 0.0 - depth
    rows.refuse(np.abs(depth) > 1000, "depth", "is deeper than any earthquake")
    return depth


def _texts(cells: Cells) -> np.ndarray:
    if isinstance(cells, np.ndarray) and cells.dtype != object:
        cells = ["" if np.isnan(cell) else str(cell).removesuffix(".0") for cell in cells]
    texts = list(map(str.strip, cells))
    # Undo the mark with which `write_catalog` keeps a spreadsheet from running the text.
    if re.search("'[=+@-]", "".join(texts)):
        texts = [t[1:] if t[:2] in ("'=", "'+", "'-", "'@") else t for t in texts]
    return np.fromiter(texts, object, len(texts))
