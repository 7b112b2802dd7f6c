"""Båth's law from the Gutenberg-Richter law and cascades of aftershocks."""

import math

import numpy as np

from gpulp import simulate
from gpulp.catalog import magnitude_gaps
from gpulp.papers.claims import Claim, Curve, Findings, Plot, Setting, around, measured
from gpulp.theory.bath import Cascade, mean_largest

TITLE = "Helmstetter and Sornette (2003)"
_EXACT = (-0.529, 0.359, 0.768, 0.851, 0.951, 1.071, 1.209)
_RUNS = (20_000, 20_000, 20_000, 20_000, 4000, 1000, 200)
# α, n, the paper's K, and the mean gaps at M = 4 to 7.
_CASES = (
    (0.8, 0.76, 0.152, (1.17, 1.25, 1.35, 1.42)),
    (0.5, 0.8, 0.4, (1.25, 1.55, 1.92, 2.08)),
    (1.0, 0.6, 0.0401, (1.32, 1.34, 1.29, 1.20)),
)
_BURN_IN = 300.0


def experiments(setting: Setting) -> Findings:
    """Equation 4, then whole cascades, then selection in windows."""
    lost = float(mean_largest(1e9) - mean_largest(1e9, exact=False))
    text = "Equation 3 less equation 4, for many events"
    erratum = "Equation 4 drops Euler's constant over b ln 10."
    yield Claim(text, 0, lost, 0, around(0.2507, 1e-4), erratum)
    yield from _cascades(setting)
    yield from _windows(setting)


def _cascades(setting: Setting) -> Findings:
    law = Cascade(branching_ratio=0.8, alpha=0.8)
    heights = np.arange(7)
    means = []
    for height, centre in enumerate(_EXACT):
        runs = _RUNS[height] // setting.runs(1, 5)
        drawn = simulate.etas(
            realizations=runs,
            mainshock=height,
            min_magnitude=0,
            branching_ratio=0.8,
            end=math.inf,
            **setting.options,
        )
        count = drawn["count"].values
        after = np.where(drawn["generation"].values > 0, drawn["magnitude"].values, -np.inf)
        gaps = height - np.maximum.reduceat(after, np.cumsum(count) - count)[count > 1]
        means.append(measured(gaps))
        yield Claim(
            f"Fig. 1, mean gap at M − m₀ = {height}",
            "about 0.9" if 2 <= height <= 5 else None,
            *means[-1],
            around(centre, 2.5 / math.sqrt(gaps.size)),
        )
    error = float(np.abs(law.mean_gap(heights) - _EXACT).max())
    yield Claim("Fig. 1: largest error of the closed form", None, error, 0, (0, 1e-3))
    mean, scatter = np.transpose(means)
    fine = np.linspace(0, 6, 60)
    curves = [
        Curve("simulated", heights, mean, scatter, style="points"),
        Curve("equation 5", fine, law.approximate_gap(fine)),
        Curve("exact", fine, law.mean_gap(fine), style="guide"),
    ]
    caption = "All descendants count as aftershocks; n = 0.8, α = 0.8, b = 1."
    yield Plot("Figure 1", caption, "M − m₀", "mean gap", curves)


def _windows(setting: Setting) -> Findings:
    curves = []
    sizes = (4, 5, 6, 7)[: setting.runs(4, 2)]
    for alpha, ratio, K, expected in _CASES:
        parts = []
        for run in range(setting.runs(6, 1)):
            drawn = simulate.etas(
                background=300,
                K=K * 0.2 * 0.001**0.2,
                alpha=alpha,
                min_magnitude=2,
                max_magnitude=8.5,
                end=_BURN_IN + setting.runs(2500, 500),
                side=3000,
                seed=setting.seed + run,
                backend=setting.backend,
            )
            found = magnitude_gaps(drawn, mainshock_magnitude=3.75, backend=setting.backend)
            late = found["days"].values >= _BURN_IN
            parts.append([found["magnitude"][late], found["gap"][late]])
        magnitude, gap = np.hstack(parts)
        means = [measured(gap[np.abs(magnitude - size) < 0.25]) for size in sizes]
        for size, mean, centre in zip(sizes, means, expected, strict=False):
            paper = "rising" if alpha == 0.5 else "about 1.2"
            omission = "The paper omits the region and the spatial exponent, which move the gap."
            erratum = omission if alpha == 0.8 and size >= 6 else ""
            text = f"Fig. 2, α = {alpha:g}, n = {ratio}: mean gap at M = {size}"
            yield Claim(text, paper, *mean, around(centre, 0.17 if size == 7 else 0.08), erratum)
        curves.append(Curve(f"α = {alpha:g}", sizes, *np.transpose(means)))
    guide = Curve("Båth's 1.2", [sizes[0], sizes[-1]], [1.2, 1.2], style="guide")
    caption = "Aftershocks selected in windows, on a periodic square of 3,000 km."
    yield Plot("Figure 2", caption, "magnitude of the main shock", "mean gap", [*curves, guide])
