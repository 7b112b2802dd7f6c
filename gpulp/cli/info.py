"""`gpulp info`."""

from pathlib import Path
from typing import Annotated, Any

from gpulp.cli.catalog_options import READING, SELECTION, Files
from gpulp.cli.console import out, print_json
from gpulp.cli.options import Json, option, with_options
from gpulp.cli.study import Overwrite


@with_options(select=SELECTION, read=READING)
def info(
    files: Files,
    select: dict[str, Any],
    read: dict[str, Any],
    plot: Annotated[
        Path | None, option("Draw the map, the magnitudes and b: .html, .png, .pdf or .svg.")
    ] = None,
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Show what a catalogue holds: its span, its largest events, completeness and b-value."""
    from gpulp.catalog import read_catalog
    from gpulp.catalog.overview import overview, overview_lines

    catalog = read_catalog(files, **read)
    found = overview(catalog, **select)
    if plot is not None:
        from gpulp.report.overview import write_overview

        write_overview(catalog, plot, bounds=select, overwrite=bool(overwrite))
    if as_json:
        print_json({**found, "plot": plot} if plot else found)
    else:
        out.print("\n".join([*overview_lines(found), *([f"Saved {plot}."] if plot else [])]))
