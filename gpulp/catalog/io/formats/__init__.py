"""The formats, and how each is recognised from its content."""

import re
from typing import Any

from gpulp.catalog.io.formats import foreign, geojson, quakeml, records, table
from gpulp.catalog.io.rows import Rows
from gpulp.catalog.io.source import Source, decode
from gpulp.errors import require

FORMATS = ("csv", "fdsn", "zmap", "xlsx", "quakeml", "geojson", *records.LAYOUTS, "obspy")


def recognise(head: bytes) -> str:
    """The format of a file that starts with `head`. Any delimited table is "csv" at this point."""
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "xlsx"
    text = decode(head)
    start = text.lstrip()
    require(
        not re.match(r"<(!doctype html|html)", start, re.IGNORECASE),
        "this is a web page, not a catalogue. The download may have failed.",
    )
    if start.startswith("<"):
        return "quakeml" if "quakeml" in text.lower() or "<eventParameters" in text else "obspy"
    if re.match(r"\{|\[\s*\{", start):
        return "geojson"
    return records.recognise(text) or ("obspy" if text.count("\0") > 8 else "csv")


def read_rows(source: Source, format: str | None, columns: Any) -> Rows:
    """The raw rows of `source`, in the format given or recognised."""
    kind = format or recognise(source.head())
    if kind in ("csv", "fdsn", "zmap"):
        try:
            return table.read_text(source.text(), columns, format)
        except table.UnknownLayout:
            if format is None and (rows := foreign.try_obspy(source)) is not None:
                return rows
            raise
    if kind == "xlsx":
        return foreign.read_workbook(source, columns)
    if kind == "geojson":
        return geojson.read(source.text(), columns)
    require(
        columns is None,
        f"--columns applies to tables, and this is {kind}. --format csv reads it as one.",
    )
    if kind == "quakeml":
        return quakeml.read(source)
    if kind in records.LAYOUTS:
        return records.read(source.text(), kind)
    rows = foreign.try_obspy(source)
    require(
        rows, "the format is not recognised. With the obspy extra, gpulp reads whatever ObsPy does."
    )
    assert rows is not None
    return rows
