"""The frequency-magnitude distribution, and b against the cutoff."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from gpulp.analysis.rounding import SLACK, Lattice
from gpulp.catalog.magnitudes import b_value
from gpulp.errors import InputError
from gpulp.report.drawing import GUIDE, MODEL, NULL, OBSERVED, Panel, showing

_FEWEST_FOR_B = 20


def panels(magnitudes: np.ndarray, overview: Mapping[str, Any]) -> Iterator[Panel]:
    """Both figures, if the `overview` of these magnitudes has a b-value."""
    if (fit := overview["b_value"].get("detection")) is None:
        return
    complete = overview["completeness"]["detection"]
    step, origin = Lattice.of(magnitudes)
    # Bins of about 0.1, each of which holds equally many of the rounded values.
    width = step * max(round(0.1 / step), 1) if step else 0.1
    lowest = float(Lattice(width, origin).ceiling(magnitudes.min() - width + step + 2 * SLACK))
    cutoffs = np.arange(lowest, magnitudes.max() + SLACK, width)
    above = np.array([(magnitudes >= cutoff - step / 2 - SLACK).sum() for cutoff in cutoffs])

    def distribution(axes: Axes, _: xr.Dataset) -> None:
        in_bin = -np.diff(above, append=0)
        axes.plot(cutoffs, above, "s", color=OBSERVED, ms=3, label="from M up")
        axes.plot(cutoffs[in_bin > 0], in_bin[in_bin > 0], "^", color=GUIDE, ms=3, label="in a bin")
        line = np.array([complete, magnitudes.max()])
        count = (magnitudes >= complete - SLACK).sum() * 10 ** (-fit["b"] * (line - complete))
        axes.plot(line, count, color=MODEL, lw=1, label=f"b = {fit['b']:.2f}")
        axes.axvline(complete, color=NULL, ls="--", lw=1, label=f"completeness, M {complete:g}")
        axes.set(yscale="log", xlabel="magnitude", ylabel="events", ylim=(0.7, None))

    def stability(axes: Axes, _: xr.Dataset) -> None:
        tried = cutoffs[(above >= _FEWEST_FOR_B) & (cutoffs >= magnitudes.min() - SLACK)]
        b, error = np.reshape([_b_from(magnitudes, cutoff) for cutoff in tried], (-1, 2)).T
        axes.errorbar(tried, b, error, fmt="o", ms=3, color=OBSERVED, lw=0.8, label="one cutoff")
        axes.axhline(fit["b"], color=MODEL, lw=1, label="model of detection")
        axes.axvline(complete, color=NULL, ls="--", lw=1, label="completeness")
        axes.set(xlabel="cutoff magnitude", ylabel="b-value")

    yield Panel(
        "frequency_magnitude",
        "Frequency against magnitude",
        "Under the completeness of the whole period, events are missed for some of the time.",
        showing(distribution, columns=2),
    )
    yield Panel(
        "b_value",
        "b against the cutoff",
        "b by maximum likelihood from each cutoff up, with its error. It rises until nothing is "
        "missed; if it goes on drifting, the magnitudes are on mixed or bent scales.",
        showing(stability, columns=3),
    )


def _b_from(magnitudes: np.ndarray, cutoff: float) -> tuple[float, float]:
    with suppress(InputError):  # They are all alike.
        fit = b_value(magnitudes, min_magnitude=cutoff)
        return fit.b, fit.error
    return math.nan, math.nan
