"""`gpulp info`."""

from typing import Any

from gpulp.cli.catalog_options import READING, SELECTION, Files
from gpulp.cli.console import out, print_json
from gpulp.cli.options import Json, with_options


@with_options(select=SELECTION, read=READING)
def info(files: Files, select: dict[str, Any], read: dict[str, Any], as_json: Json = False) -> None:
    """Show what a catalogue holds: its span, its largest events, completeness and b-value."""
    from gpulp.catalog import read_catalog
    from gpulp.catalog.overview import overview, overview_lines

    found = overview(read_catalog(files, **read), **select)
    if as_json:
        print_json(found)
    else:
        out.print("\n".join(overview_lines(found)))
