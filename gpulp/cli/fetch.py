"""`gpulp fetch`."""

from pathlib import Path
from typing import Annotated, Any

from gpulp.cli.catalog_options import BOUNDS
from gpulp.cli.console import out, print_json
from gpulp.cli.options import Json, option, options_of, with_options
from gpulp.cli.study import Overwrite


def _asking(
    service: Annotated[
        str | None,
        option(
            "A URL, or usgs (the default), emsc, isc, scedc, ncedc, geonet, ingv, gfz, sed, noa."
        ),
    ] = None,
    event_id: Annotated[str | None, option("Fetch this event and its aftershock zone.")] = None,
    days: Annotated[float | None, option("How long after that event; 365 by default.")] = None,
    page_size: Annotated[int | None, option("Events to ask for at once.")] = None,
    timeout: Annotated[float | None, option("Seconds to wait for a reply.")] = None,
    retries: Annotated[int | None, option("How often to try again.")] = None,
) -> None:
    """The options of `gpulp.catalog.fetch`."""


@with_options(options=options_of(_asking) + BOUNDS)
def fetch(
    options: dict[str, Any],
    output: Annotated[
        Path, option("The CSV to write; catalog.csv by default.", "-o", "--output")
    ] = Path("catalog.csv"),
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Download a catalogue from an FDSN event service."""
    from gpulp import catalog
    from gpulp.catalog.io.writing import require_writable

    require_writable(output, overwrite=bool(overwrite))
    events = catalog.fetch(**options, progress=True)
    catalog.write_catalog(events, output, overwrite=bool(overwrite))
    if as_json:
        print_json({"events": events.sizes["event"], "output": str(output)})
    else:
        out.print(f"Saved {events.sizes['event']:,} events in {output}.")
