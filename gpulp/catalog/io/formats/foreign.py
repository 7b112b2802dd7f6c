"""What other libraries hold or read: pandas, workbooks and ObsPy."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import python_calamine

from gpulp.catalog.io.columns import assign_roles, parse_heading
from gpulp.catalog.io.formats.quakeml import event_rows
from gpulp.catalog.io.formats.table import read_records
from gpulp.catalog.io.rows import Rows
from gpulp.catalog.io.source import Source
from gpulp.errors import InputError, require


def read_frame(frame: pd.DataFrame, columns: Any, format: str) -> Rows:
    """A DataFrame's columns, and its index if that has a name or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("timestamp")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.assign(**{str(frame.index.name): frame.index})
    rows = Rows(format, {}, range(1, len(frame) + 1), unit="row")
    for role, position in assign_roles(list(frame.columns), columns).items():
        column, tags = frame.iloc[:, position], parse_heading(frame.columns[position])[1]
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.map(pd.Timestamp.isoformat, na_action="ignore")
        elif column.dtype.kind == "m" and "date" in rows.cells:
            column = (pd.Timestamp(0) + column).dt.strftime("%H:%M:%S.%f")
        elif column.dtype.kind == "m":
            column, tags = column / pd.Timedelta(days=1), frozenset({"days"})
        typed = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiuM"
        rows.cells[role] = (
            column.to_numpy()
            if typed
            else [str(c) for c in column.astype(object).where(column.notna(), "")]
        )
        rows.tags[role] = tags
    return rows


def read_workbook(source: Source, columns: Any) -> Rows:
    """The one sheet of a workbook that holds a catalogue."""
    try:
        with source.open() as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except python_calamine.CalamineError as error:
        raise InputError(
            f"it is no workbook that can be read ({error}). Unpack a zip archive first."
        ) from None
    found, errors = {}, []
    for name, sheet in sheets.items():
        records = ((number, [_text(cell) for cell in row]) for number, row in enumerate(sheet, 1))
        try:
            found[name] = read_records(records, columns, None)
        except InputError as error:
            errors.append((len(sheet), str(error)))
    if not found:
        raise InputError(max(errors, default=(0, "it holds no sheets."))[1])
    require(
        len(found) == 1,
        f"several sheets hold events ({', '.join(found)}). Save each as its own file.",
    )
    ((name, rows),) = found.items()
    if len(sheets) > 1:
        rows.notes.append(f"Read the sheet {name!r}, of {len(sheets)}.")
    rows.format, rows.unit = "xlsx", "row"
    return rows


def _text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def read_obspy(catalog: Any) -> Rows:
    """An ObsPy Catalog's preferred origins and magnitudes."""
    events = []
    for event in catalog:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        values = (
            *(getattr(origin, name, None) for name in ("time", "latitude", "longitude", "depth")),
            *(getattr(size, name, None) for name in ("mag", "magnitude_type")),
            event.event_type,
            event.resource_id,
            next((description.text for description in event.event_descriptions), None),
        )
        events.append(tuple("" if value is None else str(value) for value in values))
    return event_rows("obspy", events)


def try_obspy(source: Source) -> Rows | None:
    """The events that ObsPy finds in a file; None if it finds none or is not installed."""
    head = source.head()
    require(b"<!ENTITY" not in head, "the XML declares entities. Remove its DOCTYPE.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            import obspy
        except ImportError:
            return None
    with source.open() as stream:
        try:
            catalog = obspy.read_events(stream)
        except Exception:  # ObsPy's readers raise whatever their parsing meets.
            return None
    # ObsPy takes any ten columns of numbers for ZMAP, which gpulp has ruled out by now.
    guessed = any(getattr(event, "_format", "") == "ZMAP" for event in catalog)
    return read_obspy(catalog) if len(catalog) and not guessed else None
