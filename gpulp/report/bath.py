"""The figures of the study of Båth's law."""

import numpy as np
import xarray as xr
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


def _gaps(figure: Figure, result: xr.Dataset) -> None:
    axes, filled = (
        figure.subplots(),
        result.isel(mainshock_magnitude=result["gap_count"].values > 0),
    )
    x, (low, middle, high) = (
        filled["gap_magnitude"],
        filled["null_gap"].quantile([0.025, 0.5, 0.975], "realization"),
    )
    axes.plot(
        result["sequence_magnitude"],
        result["sequence_gap"],
        ".",
        color=OBSERVED,
        alpha=0.2,
        markersize=4,
    )
    axes.fill_between(x, low, high, color=NULL, alpha=0.18, linewidth=0)
    axes.plot(x, middle, color=NULL, linewidth=1, label="null, median and 95%")
    axes.axhline(1.2, color=GUIDE, linestyle="--", linewidth=1, label="Båth's 1.2")
    axes.errorbar(x, filled["gap"], filled["gap_error"], fmt="o", color=OBSERVED, label="observed")
    axes.set(xlabel="magnitude of the main shock", ylabel="gap to the largest aftershock")
    legend(axes)


def _map(figure: Figure, result: xr.Dataset) -> None:
    axes, north, east = figure.subplots(), result["latitude"].values, result["longitude"].values
    east, main = (
        east % 360 if np.ptp(east % 360) < np.ptp(east) - 1 else east,
        result["sequence_event"].values,
    )
    axes.scatter(
        east, north, s=2, color=GUIDE, alpha=0.4, linewidths=0, rasterized=True, label="events"
    )
    axes.scatter(east[main], north[main], s=14, color=OBSERVED, linewidths=0, label="main shocks")
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    axes.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.2))
    legend(axes)


def _scan(figure: Figure, result: xr.Dataset) -> None:
    axes, table, etas = figure.subplots(), result["scan_p_value"], result.attrs["summary"]["etas"]
    colours, norm = (
        ListedColormap(["#f0f0f0", "#d1e6f1", "#7fb8d8", NULL]),
        BoundaryNorm([0, 0.001, 0.05, 0.32, 1], 4),
    )
    mesh = axes.pcolormesh(
        table["alpha"],
        table["branching_ratio"],
        table.T,
        cmap=colours,
        norm=norm,
        edgecolors="white",
        linewidth=0.5,
    )
    axes.plot(
        etas["alpha"],
        etas["branching_ratio"],
        "*",
        color=OBSERVED,
        markeredgecolor=MODEL,
        markersize=13,
        label="the null",
    )
    axes.set(
        xlabel=axis_label(table["alpha"]),
        ylabel=axis_label(table["branching_ratio"]),
        yticks=table["branching_ratio"].values,
    )
    figure.colorbar(mesh, label="p-value", format="%g")
    legend(axes)


PANELS = [
    Panel(
        "gaps",
        "The gap by magnitude",
        "Faint dots are single sequences; bars are standard errors of the bins' means.",
        _gaps,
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
    Panel("map", "The catalogue", "The null's background follows these epicentres.", _map),
    Panel(
        "scan",
        "Which parameters the gaps allow",
        "Cells above 0.05 give the observed gap and slope. The other parameters stay as they are.",
        _scan,
        needs="scan_p_value",
    ),
]
