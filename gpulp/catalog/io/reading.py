"""`read_catalog`: any source in, one kind of dataset out."""

import functools
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.events import LABELS, TEXTS, as_catalog, assemble
from gpulp.catalog.io.dates import offset_hours
from gpulp.catalog.io.formats import FORMATS, foreign, read_rows
from gpulp.catalog.io.source import MAX_BYTES, open_source
from gpulp.catalog.io.times import TIME_FORMATS, named_zone
from gpulp.errors import InputError, require, require_choice, require_integer

Source: TypeAlias = Any
"""What a user may pass for a catalogue; `read_catalog` lists the kinds."""


def read_catalog(
    source: Any,
    *,
    format: str | None = None,
    columns: Any = None,
    time_format: str | None = None,
    timezone: str | None = None,
    skip_bad_rows: bool = False,
    max_bytes: int = MAX_BYTES,
) -> xr.Dataset:
    """Read an earthquake catalogue, recognising its format from the content.

    Parameters
    ----------
    source : path, open file, DataFrame, Dataset, ObsPy Catalog, or a list of these
    format : str, optional
        csv (any delimited table), fdsn, zmap, xlsx, quakeml, geojson, scedc, scsn, jma, ndk or
        obspy.
    columns : mapping, sequence or str, optional
        Headings or column numbers by role, as ``{"magnitude": "ML"}`` or ``"magnitude=ML"``; or
        the roles in the columns' order, as ``"time,_,latitude,longitude,magnitude"``.
    time_format : str, optional
        day-first, month-first, days, hours, seconds, decimal-year, epoch-s, epoch-ms, epoch-us,
        epoch-ns, excel, matlab, julian, mjd, or a `strptime` pattern.
    timezone : str, optional
        The zone of times that name none, as "Asia/Tokyo" or "+09:00". UTC by default.
    skip_bad_rows : bool
        Count and leave out unreadable rows, instead of refusing the file.
    max_bytes : int
        The largest file to accept, counted decompressed.

    Returns
    -------
    xarray.Dataset
        Every event read, of any type, over `event` in order of time. ``attrs["format"]`` is what
        was recognised, and ``attrs["notes"]`` lists what was assumed.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if time_format is not None and "%" not in time_format:
        require_choice("time_format", time_format, (*TIME_FORMATS, "a pattern such as %d/%m/%y"))
    if timezone is not None and offset_hours(timezone) is None:
        named_zone(timezone)
    require_integer("max_bytes", max_bytes)
    build = functools.partial(
        assemble, time_format=time_format, timezone=timezone, skip_bad_rows=skip_bad_rows
    )

    def read(one: Any) -> xr.Dataset:
        if isinstance(one, xr.Dataset):
            catalog = build(foreign.read_frame(_frame(one), columns, "dataset"))
            notes = [*one.attrs.get("notes", []), *catalog.attrs["notes"]]
            return catalog.assign_attrs(one.attrs, notes=notes)
        if isinstance(one, pd.DataFrame):
            return build(foreign.read_frame(one, columns, "dataframe"))
        if type(one).__module__.startswith("obspy."):
            return build(foreign.read_obspy(one))
        require(
            isinstance(one, str | Path) or hasattr(one, "read") or hasattr(one, "__fspath__"),
            f"a {type(one).__name__} is no file, DataFrame, Dataset or ObsPy Catalog.",
        )
        if not hasattr(one, "read") and (Path(one) / "zarr.json").is_file():
            return read(xr.open_zarr(one, consolidated=False, chunks=None))
        return build(read_rows(open_source(one, max_bytes), format, columns))

    parts = []
    for one in source if isinstance(source, list | tuple) else [source]:
        try:
            parts.append(read(one))
        except InputError as error:
            name = one if isinstance(one, str | Path) else "the catalogue"
            raise InputError(f"Cannot read {name}: {error}") from None
    require(parts, "No catalogue was given.")
    return parts[0] if len(parts) == 1 else merge(parts)


def _frame(dataset: xr.Dataset) -> pd.DataFrame:
    """The variables over a dataset's events."""
    if "count" in dataset and dataset["count"].dims == ("realization",):
        require(
            dataset["count"].size == 1,
            f"it holds {dataset['count'].size:,} realizations. Take one with "
            "gpulp.simulate.realization.",
        )
    if dataset.sizes.get("realization") == 1:
        dataset = dataset.isel(realization=0, drop=True)
    require(dataset.sizes, "it holds no events.")
    dimension = (
        "event" if "event" in dataset.sizes else max(dataset.sizes, key=dataset.sizes.__getitem__)
    )
    columns = {}
    for name, variable in dataset.variables.items():
        if variable.dims == (dimension,) and name != "event":
            unit = variable.attrs.get("units") if name == "depth" else None
            columns[f"{name} ({unit})" if unit else name] = variable.values
    return pd.DataFrame(columns, copy=False)


def merge(parts: list[xr.Dataset]) -> xr.Dataset:
    """Several catalogues as one. Events that they share stay until `select` counts them out."""
    require(
        len({"time" in part for part in parts}) == 1,
        "Some of the catalogues have dates and others have days, so they cannot be joined.",
    )
    columns = {}
    for name in ("time", *LABELS, *TEXTS):
        if any(name in part for part in parts):
            blank: Any = np.array("", dtype=object) if name in TEXTS else np.nan
            columns[name] = np.concatenate(
                [
                    part[name].values if name in part else np.full(part.sizes["event"], blank)
                    for part in parts
                ]
            )
    formats = dict.fromkeys(part.attrs["format"] for part in parts)
    notes = dict.fromkeys(note for part in parts for note in part.attrs["notes"])
    return as_catalog(columns, format="+".join(formats), notes=list(notes))
