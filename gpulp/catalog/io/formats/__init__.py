"""The formats. Each module has `recognise(file)`, and `read(file, options)`, which gives `Rows`."""

import re

from gpulp.catalog.io.formats import geojson, jma, ndk, obspy, quakeml, scedc, scsn, table, xlsx
from gpulp.catalog.io.rows import Options, Rows
from gpulp.catalog.io.source import File
from gpulp.errors import require

# In the order in which they are tried.
FORMATS = {
    "xlsx": xlsx,
    "quakeml": quakeml,
    "geojson": geojson,
    "scedc": scedc,
    "scsn": scsn,
    "jma": jma,
    "ndk": ndk,
    "obspy": obspy,
    "csv": table,
    "fdsn": table,
    "zmap": table,
}


def read_rows(file: File, options: Options) -> Rows:
    """The raw rows of a file, in the format given or recognised."""
    require(
        options.format or not re.match(r"(?i)<(!doctype )?html", file.start),
        "this is a web page, not a catalogue. The download may have failed.",
    )
    name = options.format or next(name for name in FORMATS if FORMATS[name].recognise(file))
    require(
        options.columns is None or FORMATS[name] in (table, xlsx, geojson),
        f"--columns applies to tables, and this is {name}. --format csv reads it as one.",
    )
    try:
        return FORMATS[name].read(file, options)
    except table.UnknownLayout:
        if options.format is None and (rows := obspy.try_reading(file)):
            return rows
        raise
