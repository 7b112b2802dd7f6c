"""The figures of the study of Båth's law."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from gpulp.report.drawing import (
    GUIDE,
    MODEL,
    NULL,
    OBSERVED,
    Panel,
    axis_label,
    cloud,
    histogram,
    legend,
    showing,
)


def _gaps(axes: Axes, result: xr.Dataset) -> None:
    filled = result.isel(mainshock_magnitude=result["gap_count"].values > 0)
    x = filled["gap_magnitude"]
    low, middle, high = filled["null_gap"].quantile([0.025, 0.5, 0.975], "realization")
    single = result["sequence_magnitude"], result["sequence_gap"]
    axes.plot(*single, ".", c=OBSERVED, alpha=0.2, ms=4)
    axes.fill_between(x, low, high, color=NULL, alpha=0.18, lw=0)
    axes.plot(x, middle, color=NULL, lw=1, label="null, median and 95%")
    axes.axhline(1.2, color=GUIDE, ls="--", lw=1, label="Båth's 1.2")
    axes.errorbar(x, filled["gap"], filled["gap_error"], fmt="o", color=OBSERVED, label="observed")
    axes.set(xlabel="magnitude of the main shock", ylabel="gap to the largest aftershock")


def _map(axes: Axes, result: xr.Dataset) -> None:
    north = result["latitude"].values
    east = result["longitude"].values
    east = east % 360 if np.ptp(east % 360) < np.ptp(east) - 1 else east
    main = result["sequence_event"].values
    axes.scatter(
        east, north, s=2, color=GUIDE, alpha=0.4, linewidths=0, rasterized=True, label="events"
    )
    axes.scatter(east[main], north[main], s=14, color=OBSERVED, linewidths=0, label="main shocks")
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    axes.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.2))


def _scan(figure: Figure, result: xr.Dataset) -> None:
    axes = figure.subplots()
    table = result["scan_p_value"]
    etas = result.attrs["summary"]["etas"]
    colours = ListedColormap(["#f0f0f0", "#d1e6f1", "#7fb8d8", NULL])
    norm = BoundaryNorm([0, 0.001, 0.05, 0.32, 1], 4)
    alpha, ratio = table["alpha"], table["branching_ratio"]
    mesh = axes.pcolormesh(alpha, ratio, table.T, cmap=colours, norm=norm, ec="white", lw=0.5)
    null = etas["alpha"], etas["branching_ratio"]
    axes.plot(*null, "*", color=OBSERVED, markeredgecolor=MODEL, markersize=13, label="the null")
    axes.set(xlabel=axis_label(alpha), ylabel=axis_label(ratio), yticks=ratio.values)
    figure.colorbar(mesh, label="p-value", format="%g")
    legend(axes)


PANELS = [
    Panel(
        "gaps",
        "The gap by magnitude",
        "Faint dots are single sequences; bars are standard errors of the bins' means.",
        showing(_gaps),
    ),
    Panel(
        "mean_gap",
        "The test behind the verdict",
        "The mean gap of each synthetic catalogue, selected by the same windows.",
        showing(histogram, "mean_gap"),
    ),
    Panel(
        "slope",
        "The gap and its slope",
        "Each dot is one synthetic catalogue.",
        showing(cloud, "mean_gap", "gap_slope"),
    ),
    Panel("map", "The catalogue", "The null's background follows these epicentres.", showing(_map)),
    Panel(
        "scan",
        "Which parameters the gaps allow",
        "Cells above 0.05 give the observed gap and slope. The other parameters stay as they are.",
        _scan,
        needs="scan_p_value",
    ),
]
