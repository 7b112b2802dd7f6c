"""The figures of `gpulp info`."""

import math
from collections.abc import Mapping
from pathlib import Path

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from gpulp.catalog.overview import overview, overview_lines
from gpulp.catalog.selection import select
from gpulp.catalog.surroundings import surroundings
from gpulp.errors import logging_off, require
from gpulp.report import magnitudes, selection
from gpulp.report.drawing import STYLE, drawn, plain_ticks
from gpulp.report.page import require_replaceable, write_page
from gpulp.version import __version__


def write_overview(
    catalog: xr.Dataset, path: str | Path, *, bounds: Mapping, overwrite: bool = False
) -> Path:
    """Draw what `bounds`, the options of `select`, keep of a catalogue: as a page or a picture."""
    path = Path(path).expanduser()
    kind = path.suffix.lower()
    require(
        kind in (".html", ".png", ".pdf", ".svg"),
        f"The plot's name must end in .html, .png, .pdf or .svg; got {path.name}.",
    )
    require(not path.is_dir(), f"{path} is a folder. Name a file for the plot.")
    if kind == ".html":
        require_replaceable(path, overwrite=overwrite)
    else:
        require(overwrite or not path.exists(), f"{path} exists. Pass --overwrite to replace it.")
    with logging_off():
        events = select(catalog, **bounds)
        shown = surroundings(catalog, events).assign_attrs(parameters=bounds)
        found = overview(catalog, **bounds)
    panels = [*selection.panels(shown), *magnitudes.panels(events["magnitude"].values, found)]
    require(panels, "The catalogue has neither epicentres nor magnitudes to draw.")
    if kind == ".html":
        lines = list(overview_lines(found))
        attrs = {"title": "The catalogue", "lines": lines, "gpulp_version": __version__}
        return write_page(path, attrs, [(p.title, p.caption, drawn(p, shown)) for p in panels])
    with matplotlib.rc_context(STYLE):
        columns = min(len(panels), 2)
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(5.6 * columns, 4.4 * rows))
        parts = figure.subfigures(rows, columns, squeeze=False).flat
        for panel, part in zip(panels, parts, strict=False):
            panel.draw(part, shown)
        plain_ticks(figure)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=170)
    return path
