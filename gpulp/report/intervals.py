"""The figures of the study of intervals."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy import special

from gpulp.report.drawing import (
    GUIDE,
    MODEL,
    NULL,
    OBSERVED,
    OTHERS,
    Panel,
    axis_label,
    envelope,
    legend,
)
from gpulp.studies.intervals.conclusion import LAW_NAMES
from gpulp.theory.scaling import Intervals

_COLOURS = dict(zip(LAW_NAMES, (GUIDE, *OTHERS, MODEL), strict=True))


def _law(result: xr.Dataset, law: str) -> np.ndarray:
    """The fitted survival function."""
    fit, classes = result.attrs["summary"]["laws"][law], result.attrs["parameters"]["classes"]
    x, shape = result["interval"].values / fit["scale"], fit.get("shape", 1)
    if law == "scaled_sum":
        return np.asarray(Intervals(beta=fit["beta"], xi=fit["xi"], classes=classes).survival(x))
    if law in ("gamma", "lognormal"):
        return np.asarray(
            special.gammaincc(shape, x) if law == "gamma" else special.ndtr(-np.log(x) / shape)
        )
    return np.asarray(
        np.exp(
            -shape * np.log1p(x)
            if law == "power_law"
            else -np.exp(np.minimum(shape * np.log(x), 50))
        )
    )


def _survival(figure: Figure, result: xr.Dataset) -> None:
    axes, x, y = figure.subplots(), result["interval"], result["survival"]
    axes.plot(x, y, color=OBSERVED, linewidth=3, label="observed")
    for law in result.attrs["parameters"]["laws"]:
        axes.plot(x, _law(result, law), color=_COLOURS[law], linewidth=1, label=LAW_NAMES[law])
    axes.set(xscale="log", yscale="log", xlabel=axis_label(x), ylabel=axis_label(y))
    axes.set(xlim=(x[np.argmax(y.values < 0.9)], 1.3 * x[-1]), ylim=(y[-1] / 2, 1.2))
    legend(axes, 4)


def _excess(figure: Figure, result: xr.Dataset) -> None:
    axes, x, y = figure.subplots(), result["interval"], result["survival"].values
    band = 2 * np.sqrt(y * (1 - y) / result.sizes["event"])
    axes.fill_between(x, -band, band, color=NULL, alpha=0.18, linewidth=0, label="two errors")
    for law in result.attrs["parameters"]["laws"]:
        axes.plot(x, y - _law(result, law), color=_COLOURS[law], linewidth=1, label=LAW_NAMES[law])
    axes.set(xscale="log", xlabel=axis_label(x), ylabel="observed survival less the law's")
    legend(axes, 4)


def _bands(figure: Figure, result: xr.Dataset) -> None:
    axes, x, width = (
        figure.subplots(),
        result["relative_interval"],
        result.attrs["parameters"]["band_width"],
    )
    shown = result["band_survival"][:: -(-result.sizes["band"] // 7)]
    for curve, colour in zip(
        shown, colormaps["viridis"](np.linspace(0, 0.9, len(shown))), strict=True
    ):
        axes.plot(
            x,
            curve.where(curve > 0),
            color=colour,
            label=f"M {float(curve['band']):g}–{float(curve['band']) + width:g}",
        )
    axes.plot(x, np.exp(-x), "--", color=MODEL, linewidth=1, label="Poisson")
    axes.set(
        yscale="log",
        xlabel=axis_label(x),
        ylabel=axis_label(shown),
        ylim=(max(0.5 / int(result["band_events"].max()), 1e-4), 1.2),
    )
    legend(axes, 4)


def _autocorrelation(figure: Figure, result: xr.Dataset) -> None:
    axes = figure.subplots()
    axes.axhline(0, color=GUIDE, linewidth=0.6)
    envelope(axes, result, "autocorrelation", marker="o", markersize=3.5)
    axes.set_xscale("log")
    legend(axes)


PANELS = [
    Panel(
        "survival",
        "The survival curve and the fitted laws",
        "The shortest tenth of the intervals is off the left edge.",
        _survival,
    ),
    Panel(
        "excess", "Where each law misses", "A law that fits stays mostly within the band.", _excess
    ),
    Panel(
        "bands",
        "By magnitude band",
        "The intervals between events of each band alone.",
        _bands,
        needs="band_survival",
    ),
    Panel(
        "autocorrelation",
        "The autocorrelation of the rate",
        "The null is the same intervals in random order.",
        _autocorrelation,
    ),
]
