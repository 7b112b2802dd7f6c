"""The report of `gpulp reproduce`."""

from collections import Counter
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from gpulp.papers import Reproduction, Setting
from gpulp.papers.claims import Claim, Plot, Table
from gpulp.report.drawing import MODEL, NULL, OBSERVED, OTHERS, STYLE, legend, plain_ticks
from gpulp.report.page import cell, write_page
from gpulp.version import __version__

COLUMNS = ("claim", "gpulp", "expected", "gpulp is", "paper", "the paper is")
_BY = {"theory": "by theory", "independent program": "by another program"}


def row(claim: Claim) -> list[str]:
    """A claim under `COLUMNS`, and then its remark."""
    value, error, _ = claim.estimate
    first = claim.gpulp_is.replace("wrong", "WRONG")
    return [
        claim.text,
        f"{value:.5g}" if not error else f"{value:.4g} ± {error:.2g}",
        "{:.4g} to {:.4g}".format(*claim.expected) if claim.expected else "–",
        f"{first}, {_BY[claim.check.source]}" if claim.check else first,
        cell(claim.printed.text if claim.printed else None),
        cell(claim.paper_is),
        claim.remark,
    ]


def verdict(found: Mapping[str, Reproduction]) -> str:
    """The counts of both statements, in two sentences."""
    claims = [claim for one in found.values() for claim in one.claims]
    ours = Counter(claim.gpulp_is for claim in claims)
    theirs = Counter(claim.paper_is for claim in claims if claim.paper_is)
    return (
        f"Of gpulp's {len(claims)} values, theory or an independent program shows {ours['right']} "
        f"right and {ours['wrong']} wrong; {ours['unchecked']} have no such check. Of "
        f"{theirs.total()} statements in the papers, {theirs['confirmed']} are confirmed, "
        f"{theirs['corrected']} are corrected and {theirs['cannot be checked']} cannot be checked."
    )


def write(path: Path, found: Mapping[str, Reproduction], setting: Setting) -> Path:
    """One page for all the papers."""
    tables = []
    for one in found.values():
        tables += [Table(one.title, [*COLUMNS, "remark"], [row(claim) for claim in one.claims])]
        tables += one.tables
    warnings = ["This is the quick mode: fewer realizations, and wider ranges."] * setting.quick
    lines = []
    if "aftershocks" in found and setting.catalog is None:
        lines.append("Table 1 and Figures 38 to 41 of Huang et al. (2000) need --catalog FILE.")
    attrs = {
        "title": "The experiments of the papers",
        "verdict": verdict(found),
        "warnings": warnings,
        "lines": lines,
        "tables": [vars(table) for table in tables],
        "tables_first": True,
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
