"""Wavelet modulus maxima on signals whose scaling is known."""

import numpy as np

from gpulp import simulate
from gpulp.analysis.scaling.fluctuation import box_counting, rescaled_range
from gpulp.analysis.wavelets.wtmm import wtmm
from gpulp.models.renewal.labelled import fit_intervals
from gpulp.models.signals import Staircase
from gpulp.papers.claims import Claim, Curve, Findings, Plot, Setting, around, measured
from gpulp.theory.etas import from_ogata

TITLE = "Enescu, Ito and Struzik (2006)"
_Q = np.arange(-7.0, 11)


def experiments(setting: Setting) -> Findings:
    """The staircase, monofractals, a change of rate, and the two simulated catalogues."""
    for experiment in (_staircase, _monofractals, _rate_change, _fault):
        yield from experiment(setting)


def _staircase(setting: Setting) -> Findings:
    model = Staircase(weights=(0.69, 0.46, -0.46, 0.31), levels=6)
    signal = model.simulate()
    tau = model.tau(_Q)
    h = model.tau(_Q + 1e-20j).imag / 1e-20  # dτ/dq, by a complex step
    found = wtmm(signal, q=_Q, fit_scales=(4, 256), backend=setting.backend).isel(realization=0)
    error = abs(found["tau"] - tau)
    text = "Fig. 2, staircase: largest error of τ on q = −7 to 10"
    yield Claim(text, "small", float(error.max()), 0, (0, 0.4))
    text = "Fig. 2: largest error of τ(0) and τ(2)"
    yield Claim(text, "small", float(error.sel(q=[0, 2]).max()), 0, (0, 0.1))
    value, scatter = found["h"].values[-1], found["h_error"].values[-1]
    yield Claim("Fig. 3: h(10)", 0.278, value, scatter, around(h[-1], 0.04))
    aligned = "Boxes that are aligned with the construction are exact."
    for base, expected, erratum in ((4, (0, 1e-9), aligned), (3, (1, np.inf), "")):
        sizes = base ** np.arange(1, 6)
        boxes = box_counting(np.diff(signal), q=_Q, windows=sizes, backend=setting.backend)
        text = f"Fig. 2: largest error of τ from boxes of {base}^k"
        yield Claim(text, "large", float(np.abs(boxes["tau"] - tau).max()), 0, expected, erratum)
    curves = [
        Curve("maxima", _Q, found["tau"], style="points"),
        Curve("boxes of 3^k", _Q, boxes["tau"][0], style="points"),
        Curve("theory", _Q, tau, style="guide"),
    ]
    yield Plot("Figure 2", "The staircase's exponents.", "q", "τ(q)", curves)
    maxima = Curve("maxima", found["h"], found["D"], style="points")
    theory = Curve("theory", h, _Q * h - tau, style="guide")
    yield Plot("Figure 3", "Its singularity spectrum.", "h", "D(h)", [maxima, theory])


def _monofractals(setting: Setting) -> Findings:
    runs = setting.runs(400, 100)
    curves = []
    K, alpha = from_ogata(K=0.04, alpha=0.4, min_magnitude=1.5, reference_magnitude=1.5)
    cascades = simulate.etas(
        realizations=runs,
        background=0.1,
        K=K,
        alpha=alpha,
        c=0.01,
        p=1.2,
        min_magnitude=1.5,
        end=40_000,
        **setting.options,
    )
    clustered = np.split(cascades["days"].values, np.cumsum(cascades["count"].values)[:-1])
    cases: list[tuple[str, np.ndarray, tuple[int, int], float | str, float]] = [
        ("Poisson", setting.days("poisson", runs), (8, 256), 0.5, 0.501),
        ("Fig. 11, ETAS", np.array([t[:7001] for t in clustered]), (4, 512), "near 0.5", 0.566),
    ]
    for hurst, centre in ((0.3, 0.294), (0.5, 0.501), (0.8, 0.795)):
        walks = simulate.fbm(realizations=runs, hurst=hurst, **setting.options).values
        cases.append((f"fBm, H = {hurst}", walks, (8, 256), hurst, centre))
    for name, signal, scales, paper, centre in cases:
        found = wtmm(signal, q=_Q, fit_scales=scales, backend=setting.backend)
        yield Claim(f"{name}: h(0)", paper, *measured(found["h"].sel(q=0)), around(centre, 0.03))
        mean = found[["h", "D"]].sel(q=slice(-2, 4)).mean("realization")
        curves.append(Curve(name.removeprefix("Fig. 11, "), mean["h"], mean["D"]))
    yield Plot(
        "Figure 11", "Mean spectra of series that are monofractal, or nearly.", "h", "D(h)", curves
    )
    walks = simulate.fbm(realizations=runs, **setting.options).values
    h = wtmm(walks, q=[-7, 10], fit_scales=(8, 256), backend=setting.backend)["h"]
    width = measured(h[:, 0] - h[:, 1])
    yield Claim("A monofractal's width on q = −7 to 10", None, *width, around(0.23, 0.12))


def _rate_change(setting: Setting) -> Findings:
    days = setting.days("poisson", setting.runs(400, 100), change_after=1320)
    windows = np.unique(np.geomspace(8, 1063, 25).round())
    short, long, whole = (
        rescaled_range(np.diff(days), windows=w, backend=setting.backend)
        for w in (windows[windows <= 128], windows[windows > 128], windows)
    )
    text = "Fig. 8, a threefold fall in rate: R/S slope at small scales"
    yield Claim(text, 0.56, *measured(short["hurst"]), around(0.59, 0.03))
    yield Claim("Fig. 8: R/S slope at large scales", 0.9, *measured(long["hurst"]), (0.8, 1.5))
    h = wtmm(days, q=[0, 2], fit_scales=(8, 256), backend=setting.backend)["h"]
    yield Claim("The same series: h(0)", 0.55, *measured(h[:, 0]), (0.5, 0.7))
    text = "The same series: h(2)"
    erratum = "The maxima do not ignore a change of rate: its kink rules q ≥ 2."
    yield Claim(text, 0.55, *measured(h[:, 1]), (0.8, 1.5), erratum)
    mean = Curve("mean", windows, whole["rescaled_range"].mean("realization"), style="points")
    yield Plot("Figure 8", "One change of rate mimics long memory.", "window", "R/S", [mean], "xy")


def _fault(setting: Setting) -> Findings:
    cells = {"columns": 64, "rows": 16} if setting.quick else {}
    catalog = simulate.fault(seed=setting.seed, **cells)
    days = catalog["days"].values
    waits = np.diff(catalog["days"].values)
    slip_rate = float(catalog["slip_rate"].mean())
    yield Claim("Cellular fault: mean slip rate, mm a year", 35, slip_rate, 0, around(35, 1.5))
    fit = fit_intervals(waits[waits > 0], laws="weibull", backend=setting.backend).squeeze()
    grid = np.linspace(0, np.quantile(waits, 0.998), 100)
    curves = [Curve("intervals", np.sort(waits), np.linspace(1, 0, waits.size, endpoint=False))]
    shape = float(fit["shape"])
    weibull = np.exp(-((grid / float(fit["scale"])) ** shape))
    curves.append(Curve(f"Weibull, shape {shape:.2f}", grid, weibull, style="guide"))
    caption = f"The {days.size:,} events of 150 years on the cellular fault."
    yield Plot("Figure 12", caption, "interval (days)", "share longer", curves, "y")
    counts, edges = np.histogram(days / 365.25, 150)
    curves = [Curve("cellular fault", edges[1:], counts)]
    yield Plot("Figure 13a", "Their rate.", "year", "events a year", curves)
    found = wtmm(days, q=[2, 3, 4], backend=setting.backend).isel(realization=0)
    curves = [
        Curve(f"q = {float(z['q']):g}", found["scale"], z - z[0], style="points")
        for z in found["log_partition"]
    ]
    caption = "Partition functions of their intervals."
    yield Plot("Figure 13b", caption, "scale", "log₂ Z, shifted", curves, "x")
