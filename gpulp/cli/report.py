"""`gpulp report`."""

from pathlib import Path
from typing import Annotated

import typer

from gpulp.cli.options import Json
from gpulp.cli.study import Overwrite, report_path, show


def report(
    store: Annotated[str, typer.Argument(help="The Zarr store of a finished study.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="The HTML file; beside the store by default."),
    ] = None,
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Draw the report of a stored result again."""
    from gpulp.ensemble import open_result
    from gpulp.report import write_report

    result = open_result(store)
    path = write_report(result, output or report_path(store), overwrite=bool(overwrite))
    show(result, as_json=as_json, report=str(path))
