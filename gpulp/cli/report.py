"""`gpulp report`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gpulp.cli.options import Json, option
from gpulp.cli.study import Overwrite, report_path, show
from gpulp.errors import require, require_choice

if TYPE_CHECKING:
    from xarray import Dataset


def report(
    store: Annotated[str, typer.Argument(help="The Zarr store of a finished study.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="The HTML file; beside the store by default."),
    ] = None,
    figures: Annotated[
        str | None, option("Also save each figure, as pdf, svg or png.", metavar="FORMAT")
    ] = None,
    overwrite: Overwrite = None,
    as_json: Json = False,
) -> None:
    """Draw the report of a stored result again."""
    from gpulp.ensemble import open_result
    from gpulp.report import write_report

    if figures is not None:
        require_choice("--figures", figures.lower(), ("pdf", "svg", "png"))
    result = open_result(store)
    path = write_report(result, output or report_path(store), overwrite=bool(overwrite))
    saved = {"report": str(path)}
    if figures is not None:
        folder = path.with_name(f"{path.stem}-figures")
        _save_figures(result, folder, figures.lower(), overwrite=bool(overwrite))
        saved["figures"] = str(folder)
    show(result, as_json=as_json, **saved)


def _save_figures(result: "Dataset", folder: Path, kind: str, *, overwrite: bool) -> None:
    import matplotlib

    from gpulp.report import figures

    drawn = {
        folder / (re.sub(r"[^\w-]+", "_", name) + f".{kind}"): figure
        for name, figure in figures(result).items()
    }
    for path in drawn:
        require(overwrite or not path.exists(), f"{path} exists. Pass --overwrite to replace it.")
    folder.mkdir(exist_ok=True)
    # Journals refuse Matplotlib's usual Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        for path, figure in drawn.items():
            figure.savefig(path, dpi=300)
