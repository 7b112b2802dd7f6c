"""The options with which every command reads and selects."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from gpulp.cli.options import option, options_of

_reading = functools.partial(option, panel="Reading")
_selecting = functools.partial(option, panel="Selection")

Files = Annotated[
    list[Path],
    typer.Argument(
        help="One catalogue, or several to join.", metavar="FILE...", show_default=False
    ),
]


def _read(
    format: Annotated[
        str | None,
        _reading("csv, zmap, xlsx, quakeml, hypodd, ...; by default told from the content."),
    ] = None,
    columns: Annotated[
        str | None, _reading("magnitude=ML,time=Origin; or every column's role in order.")
    ] = None,
    time_format: Annotated[
        str | None, _reading("day-first, month-first, days, decimal-year, epoch, a pattern, ...")
    ] = None,
    timezone: Annotated[
        str | None, _reading("Of times that name none: Asia/Tokyo or +09:00.")
    ] = None,
    skip_bad_rows: Annotated[
        bool | None, _reading("Leave out unreadable rows.", "--skip-bad-rows")
    ] = None,
    max_bytes: Annotated[
        int | None, _reading("The largest file, decompressed; 10⁹ by default.")
    ] = None,
) -> None:
    """The options of `gpulp.read_catalog`."""


def _bounds(
    after: Annotated[str | None, _selecting("From this date.")] = None,
    before: Annotated[str | None, _selecting("Up to this date.")] = None,
    min_magnitude: Annotated[float | None, _selecting("The smallest magnitude.")] = None,
    max_magnitude: Annotated[float | None, _selecting("The largest magnitude.")] = None,
    min_depth: Annotated[float | None, _selecting("In km.")] = None,
    max_depth: Annotated[float | None, _selecting("In km.")] = None,
    center: Annotated[str | None, _selecting("Of a circle.", metavar="LAT,LON")] = None,
    radius: Annotated[float | None, _selecting("In km.")] = None,
    box: Annotated[str | None, _selecting("In degrees.", metavar="S,N,W,E")] = None,
) -> None:
    """The options of `gpulp.catalog.select` that an FDSN service has too."""


def _polygon(
    polygon: Annotated[
        str | None, _selecting("Corners as LAT,LON;LAT,LON;... or a file of them.")
    ] = None,
) -> None:
    """The option that it has not."""


READING = options_of(_read)
BOUNDS = options_of(_bounds)
SELECTION = options_of(_bounds, _polygon)
