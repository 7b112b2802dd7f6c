"""`gpulp report`."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gpulp.cli.options import Json, option
from gpulp.cli.study import Overwrite, report_path, save_report, show_findings, show_saved
from gpulp.errors import log, require, require_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}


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

    if figures is not None:
        require_choice("--figures", figures.lower(), _UNDATED)
    result = open_result(store)
    path = output or report_path(store)
    save_report(result, path, overwrite=bool(overwrite))
    saved = {"report": str(path)}
    if figures is not None:
        folder = path.with_name(f"{path.stem}-figures")
        _save_figures(result, folder, figures.lower(), overwrite=bool(overwrite))
        saved["figures"] = str(folder)
    if not as_json:
        show_findings(result)
    show_saved(result, as_json=as_json, **saved)


def _save_figures(result: "Dataset", folder: Path, kind: str, *, overwrite: bool) -> None:
    """Write the figures that are missing. A file that differs is replaced only if asked."""
    from gpulp.ensemble.folder import Folder, explaining_a_full_disk
    from gpulp.report import figures

    missing = {}
    for name, figure in figures(result).items():
        path = folder / (re.sub(r"[^\w-]+", "_", name) + f".{kind}")
        picture = _picture(figure, kind)
        if path.is_file() and path.read_bytes() == picture:
            log.info("%s exists, and is up to date.", path)
            continue
        require(overwrite or not path.exists(), f"{path} exists. Pass --overwrite to replace it.")
        missing[path.name] = picture
    with explaining_a_full_disk(folder):
        for name, picture in missing.items():
            Folder.at(folder).write(name, picture)


def _picture(figure: "Figure", kind: str) -> bytes:
    """A figure's file, with no date and no random names, so that it is the same each time."""
    import matplotlib

    file = io.BytesIO()
    # Journals refuse Matplotlib's usual Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "gpulp"}):
        figure.savefig(file, format=kind, dpi=300, metadata=_UNDATED[kind])
    return file.getvalue()
