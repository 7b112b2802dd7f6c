"""The report of `gpulp reproduce`."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from gpulp.papers import Reproduction, Setting
from gpulp.papers.claims import Claim, Plot
from gpulp.report.drawing import MODEL, NULL, OBSERVED, OTHERS, STYLE, legend, plain_ticks
from gpulp.report.page import cell, write_page
from gpulp.version import __version__

COLUMNS = ("claim", "paper", "gpulp", "expected", "agrees")


def row(claim: Claim) -> list[str]:
    """A claim under `COLUMNS`, and then its erratum."""
    value = f"{claim.value:.4g}" + (f" ± {claim.error:.2g}" if claim.error else "")
    expected = "{:.4g} to {:.4g}".format(*claim.expected)
    agrees = "NO" if not claim.holds else "not with the paper" if claim.erratum else "yes"
    return [claim.text, cell(claim.paper), value, expected, agrees, claim.erratum]


def verdict(found: Mapping[str, Reproduction]) -> str:
    """The count of claims that hold, in a sentence."""
    claims = [claim for one in found.values() for claim in one.claims]
    return (
        f"{sum(c.holds for c in claims)} of {len(claims)} values are where theory or an "
        f"independent program puts them; {sum(bool(c.erratum) for c in claims)} differ "
        "from what a paper prints."
    )


def write(path: Path, found: Mapping[str, Reproduction], setting: Setting) -> Path:
    """One page for all the papers."""
    attrs = {
        "title": "The synthetic experiments of the papers",
        "verdict": verdict(found),
        "warnings": ["This is the quick mode: fewer realizations, and wider ranges."]
        * setting.quick,
        "tables": [
            {
                "title": one.title,
                "columns": [*COLUMNS, "remark"],
                "rows": [row(c) for c in one.claims],
            }
            for one in found.values()
        ],
        "gpulp_version": __version__,
        "seed": setting.seed,
        "backend": setting.backend.name,
    }
    pictures = [
        (f"The paper's {plot.title}", f"{plot.caption} After {one.title}.", _drawn(plot))
        for one in found.values()
        for plot in one.plots
    ]
    return write_page(path, attrs, pictures)


def _drawn(plot: Plot) -> Figure:
    with matplotlib.rc_context(STYLE):
        figure = Figure()
        colours = cycle((NULL, OBSERVED, *OTHERS))
        axes = figure.subplots()
        for curve in plot.curves:
            colour = MODEL if curve.style == "guide" else next(colours)
            form = {"line": "-", "points": "o", "guide": "--"}[curve.style]
            axes.errorbar(
                curve.x,
                curve.y,
                curve.error,
                fmt=form,
                c=colour,
                ms=9 if np.size(curve.x) == 1 else 3.5,
                lw=1.1,
                label=curve.label,
            )
        axes.set(
            xlabel=plot.xlabel, ylabel=plot.ylabel, **{f"{axis}scale": "log" for axis in plot.log}
        )
        legend(axes)
        plain_ticks(figure)
    return figure
