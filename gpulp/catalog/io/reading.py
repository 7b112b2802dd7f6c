"""`read_catalog`: any source in, one kind of dataset out."""

import json
import os
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.events import LABELS, TEXTS, as_catalog
from gpulp.catalog.io.assembly import assemble
from gpulp.catalog.io.columns import candidates, names_time
from gpulp.catalog.io.formats import FORMATS, obspy, read_rows
from gpulp.catalog.io.frames import as_frame, read_frame
from gpulp.catalog.io.rows import Columns, Options
from gpulp.catalog.io.source import MAX_BYTES, open_file, require_within
from gpulp.catalog.io.times import TIME_FORMATS
from gpulp.catalog.io.utc import check_zone
from gpulp.errors import InputError, require, require_choice, require_integer
from gpulp.labels import CHUNK_RECORD, TIME_DECODING

Source: TypeAlias = str | os.PathLike | IO | pd.DataFrame | xr.Dataset | Sequence["Source"]
"""What a user may pass for a catalogue. An ObsPy Catalog is a sequence too."""


def read_catalog(
    source: Source,
    *,
    format: str | None = None,
    columns: Columns = None,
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
        csv (any delimited table), fdsn, zmap, isc, ims, scedc, scsn, jma, ndk, hypo71, hypodd,
        growclust, quakeml, geojson, xlsx, excel-xml, html, matlab, parquet, netcdf or obspy.
    columns : mapping, sequence or str, optional
        Headings or column numbers by role, as ``{"magnitude": "ML"}`` or ``"magnitude=ML"``; or
        the roles in the columns' order, as ``"time,_,latitude,longitude,magnitude"``.
    time_format : str, optional
        day-first, month-first, days, hours, minutes, seconds, decimal-year, epoch-s, epoch-ms,
        epoch-us, epoch-ns, excel, matlab, julian, mjd, or a `strptime` pattern.
    timezone : str, optional
        The zone of times that name none, as "Asia/Tokyo" or "+09:00". By default the
        one that a heading or a comment names, or else UTC.
    skip_bad_rows : bool
        Count and leave out unreadable rows, instead of refusing the file.
    max_bytes : int
        The largest file to accept, counted decompressed.

    Returns
    -------
    xarray.Dataset
        Every event read, of any type, over `event` in order of time. ``attrs["format"]`` is what
        was recognised, and ``attrs["notes"]`` lists the columns used and what was assumed.

    Examples
    --------
    >>> import io
    >>> text = io.StringIO("time,mag\\n2019-07-06T03:19:53Z,7.1\\n2019-07-04T17:33:49Z,6.4\\n")
    >>> gpulp.read_catalog(text).magnitude.values
    array([6.4, 7.1])
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if time_format is not None and "%" not in time_format:
        require_choice("time_format", time_format, (*TIME_FORMATS, "a pattern such as %d/%m/%y"))
    if timezone is not None:
        check_zone(timezone)
    require_integer("max_bytes", max_bytes)
    options = Options(format, columns, time_format, timezone, skip_bad_rows, max_bytes)
    parts = []
    for one in source if isinstance(source, list | tuple) else [source]:
        try:
            parts.append(_read(one, options))
        except InputError as error:
            name = one if isinstance(one, str | Path) else "the catalogue"
            raise InputError(f"Cannot read {name}: {error}") from None
    require(parts, "No catalogue was given.")
    return parts[0] if len(parts) == 1 else merge(parts)


def is_source(value: object) -> bool:
    """Whether `value` is for `read_catalog`, where an array or a dataset of arrays would do too."""
    if isinstance(value, list | tuple):
        return bool(value) and (isinstance(value[0], xr.Dataset) or is_source(value[0]))
    if isinstance(value, pd.DataFrame):
        roles = candidates(list(map(str, value.columns[:1000])))
        return names_time(roles) or "magnitude" in roles
    is_file = isinstance(value, str | os.PathLike) or hasattr(value, "read")
    return is_file or type(value).__module__.startswith("obspy.")


def _read(source: Source, options: Options) -> xr.Dataset:
    in_memory = isinstance(source, xr.Dataset)
    if isinstance(source, str | os.PathLike) and _is_zarr(Path(source).expanduser()):
        source = _open_zarr(Path(source).expanduser(), options.max_bytes)
    if isinstance(source, xr.Dataset):
        rows = read_frame(as_frame(source), options, "dataset")
        # A catalogue comes through here at each step of a study, and was explained when read.
        catalog = assemble(rows, options, explain=not in_memory and "notes" not in source.attrs)
        notes = [*source.attrs.get("notes", []), *catalog.attrs["notes"]]
        return catalog.assign_attrs(source.attrs, notes=notes)
    if isinstance(source, pd.DataFrame):
        rows = read_frame(source, options, "dataframe")
    elif type(source).__module__.startswith("obspy."):
        rows = obspy.from_catalog(source)
    else:
        rows = read_rows(open_file(source, options.max_bytes), options)
    return assemble(rows, options)


def _is_zarr(path: Path) -> bool:
    return (path / "zarr.json").is_file() or (path / ".zgroup").is_file()


def _open_zarr(path: Path, max_bytes: int) -> xr.Dataset:
    try:
        is_ours = (path / CHUNK_RECORD).exists()
        dataset = xr.open_zarr(path, consolidated=is_ours, chunks=None, **TIME_DECODING)
        require_within(dataset.nbytes, max_bytes)
        _verify_chunks(path)
        return dataset.load()
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(
            f"the Zarr store is damaged, or is not one that xarray wrote ({error})."
        ) from None


def _verify_chunks(path: Path) -> None:
    """If gpulp wrote the store, hold it to its record. Zarr would read a lost chunk as NaN."""
    listing = path / CHUNK_RECORD
    record = json.loads(listing.read_text("utf-8")) if listing.exists() else {}
    for name, size in record.get("chunks", {}).items():
        data = (path / name).read_bytes() if (path / name).is_file() else b""
        checksum = zlib.crc32(data)
        require(
            len(data) == size and record.get("checksums", {}).get(name, checksum) == checksum,
            f"the Zarr store is damaged: {name} is not as it was written. Write it again.",
        )


def merge(parts: list[xr.Dataset]) -> xr.Dataset:
    """Several catalogues as one. Events that they share stay until `select` counts them out."""
    require(
        len({"time" in part for part in parts}) == 1,
        "Some of the catalogues have dates and others have days, so they cannot be joined.",
    )
    columns = {}
    for name in ("time", *LABELS, *TEXTS):
        if any(name in part for part in parts):
            blank = np.array("", dtype=object) if name in TEXTS else np.nan
            columns[name] = np.concatenate(
                [
                    part[name].values if name in part else np.full(part.sizes["event"], blank)
                    for part in parts
                ]
            )
    formats = dict.fromkeys(part.attrs["format"] for part in parts)
    notes = dict.fromkeys(note for part in parts for note in part.attrs["notes"])
    return as_catalog(columns, format="+".join(formats), notes=list(notes))
