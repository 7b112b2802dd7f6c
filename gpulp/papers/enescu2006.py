"""Wavelet modulus maxima on signals whose scaling is known."""

import numpy as np

from gpulp import simulate
from gpulp.analysis.scaling.fluctuation import box_counting, rescaled_range
from gpulp.analysis.wavelets.wtmm import wtmm
from gpulp.models.renewal.labelled import fit_intervals
from gpulp.papers.claims import Claim, Curve, Findings, Plot, Setting, around, measured
from gpulp.theory.etas import from_ogata

TITLE = "Enescu, Ito and Struzik (2006)"
_Q = np.arange(-7.0, 11)
_WEIGHTS = np.array([0.69, 0.46, -0.46, 0.31])


def experiments(setting: Setting) -> Findings:
    """The staircase, monofractals, a change of rate, and the two simulated catalogues."""
    for experiment in (_staircase, _monofractals, _rate_change, _fault):
        yield from experiment(setting)


def _staircase(setting: Setting) -> Findings:
    signal, powers = simulate.staircase(weights=_WEIGHTS), np.abs(_WEIGHTS) ** _Q[:, None]
    tau, h = (
        -np.log(powers.sum(axis=1)) / np.log(4),
        -(powers @ np.log(np.abs(_WEIGHTS))) / powers.sum(axis=1) / np.log(4),
    )
    found = wtmm(signal, q=_Q, fit_scales=(4, 256), backend=setting.backend).isel(realization=0)
    error = np.abs(found["tau"] - tau)
    yield Claim(
        "Fig. 2, staircase: largest error of τ on q = −7 to 10",
        "small",
        float(error.max()),
        0,
        (0, 0.4),
    )
    yield Claim(
        "Fig. 2: largest error of τ(0) and τ(2)",
        "small",
        float(error.sel(q=[0, 2]).max()),
        0,
        (0, 0.1),
    )
    yield Claim(
        "Fig. 3: h(10)",
        0.278,
        float(found["h"][-1]),
        float(found["h_error"][-1]),
        around(h[-1], 0.04),
    )
    aligned, skewed = (
        box_counting(
            np.diff(signal), q=_Q, windows=base ** np.arange(1, 6), backend=setting.backend
        )["tau"][0]
        for base in (4, 3)
    )
    yield Claim(
        "Fig. 2: largest error of τ from boxes of 4^k",
        "large",
        float(np.abs(aligned - tau).max()),
        0,
        (0, 1e-9),
        "Boxes that are aligned with the construction are exact.",
    )
    yield Claim(
        "Fig. 2: largest error of τ from boxes of 3^k",
        "large",
        float(np.abs(skewed - tau).max()),
        0,
        (1, np.inf),
    )
    curves = [
        Curve("maxima", _Q, found["tau"], style="points"),
        Curve("boxes of 3^k", _Q, skewed, style="points"),
        Curve("theory", _Q, tau, style="guide"),
    ]
    yield Plot("Figure 2", "The staircase's exponents.", "q", "τ(q)", curves)
    yield Plot(
        "Figure 3",
        "Its singularity spectrum.",
        "h",
        "D(h)",
        [
            Curve("maxima", found["h"], found["D"], style="points"),
            Curve("theory", h, _Q * h - tau, style="guide"),
        ],
    )


def _monofractals(setting: Setting) -> Findings:
    runs, curves = setting.runs(400, 100), []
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
    clustered = [
        days[:7001]
        for days in np.split(cascades["days"].values, np.cumsum(cascades["count"].values)[:-1])
    ]
    independent = simulate.poisson(realizations=runs, **setting.options)["days"].values.reshape(
        runs, -1
    )
    cases = [
        ("Poisson", independent, (8, 256), 0.5, 0.501),
        ("Fig. 11, ETAS", np.array(clustered), (4, 512), "near 0.5", 0.566),
    ]
    for hurst, centre in ((0.3, 0.294), (0.5, 0.501), (0.8, 0.795)):
        cases.append(
            (
                f"fBm, H = {hurst}",
                simulate.fbm(realizations=runs, hurst=hurst, **setting.options).values,
                (8, 256),
                hurst,
                centre,
            )
        )
    for name, signal, scales, paper, centre in cases:
        found = wtmm(signal, q=_Q, fit_scales=scales, backend=setting.backend)
        yield Claim(f"{name}: h(0)", paper, *measured(found["h"].sel(q=0)), around(centre, 0.03))  # type: ignore[arg-type]
        mean = found[["h", "D"]].sel(q=slice(-2, 4)).mean("realization")
        curves.append(Curve(name.removeprefix("Fig. 11, "), mean["h"], mean["D"]))
    yield Plot(
        "Figure 11", "Mean spectra of series that are monofractal, or nearly.", "h", "D(h)", curves
    )
    h = wtmm(
        simulate.fbm(realizations=runs, **setting.options),
        q=[-7, 10],
        fit_scales=(8, 256),
        backend=setting.backend,
    )["h"]
    yield Claim(
        "A monofractal's width on q = −7 to 10",
        None,
        *measured(h[:, 0] - h[:, 1]),
        around(0.23, 0.12),
    )


def _rate_change(setting: Setting) -> Findings:
    runs = setting.runs(400, 100)
    days = simulate.poisson(realizations=runs, change_after=1320, **setting.options)[
        "days"
    ].values.reshape(runs, -1)
    windows = np.unique(np.geomspace(8, 1063, 25).round())
    short, long, whole = (
        rescaled_range(np.diff(days), windows=w, backend=setting.backend)
        for w in (windows[windows <= 128], windows[windows > 128], windows)
    )
    yield Claim(
        "Fig. 8, a threefold fall in rate: R/S slope at small scales",
        0.56,
        *measured(short["hurst"]),
        around(0.59, 0.03),
    )
    yield Claim("Fig. 8: R/S slope at large scales", 0.9, *measured(long["hurst"]), (0.8, 1.5))
    h = wtmm(days, q=[0, 2], fit_scales=(8, 256), backend=setting.backend)["h"]
    yield Claim("The same series: h(0)", 0.55, *measured(h[:, 0]), (0.5, 0.7))
    yield Claim(
        "The same series: h(2)",
        0.55,
        *measured(h[:, 1]),
        (0.8, 1.5),
        "The maxima do not ignore a change of rate: its kink rules q ≥ 2.",
    )
    yield Plot(
        "Figure 8",
        "One change of rate mimics long memory.",
        "window",
        "R/S",
        [Curve("mean", windows, whole["rescaled_range"].mean("realization"), style="points")],
        "xy",
    )


def _fault(setting: Setting) -> Findings:
    cells = {"columns": 64, "rows": 16} if setting.quick else {}
    catalog = simulate.fault(seed=setting.seed, **cells)
    days, waits = catalog["days"].values, np.diff(catalog["days"].values)
    yield Claim(
        "Cellular fault: mean slip rate, mm a year",
        35,
        float(catalog["slip_rate"].mean()),
        0,
        around(35, 1.5),
    )
    fit = fit_intervals(waits[waits > 0], laws="weibull", backend=setting.backend).squeeze()
    grid = np.linspace(0, np.quantile(waits, 0.998), 100)
    curves = [Curve("intervals", np.sort(waits), np.linspace(1, 0, waits.size, endpoint=False))]
    curves.append(
        Curve(
            f"Weibull, shape {float(fit['shape']):.2f}",
            grid,
            np.exp(-((grid / float(fit["scale"])) ** float(fit["shape"]))),
            style="guide",
        )
    )
    yield Plot(
        "Figure 12",
        f"The {days.size:,} events of 150 years on the cellular fault.",
        "interval (days)",
        "share longer",
        curves,
        "y",
    )
    counts, edges = np.histogram(days / 365.25, 150)
    yield Plot(
        "Figure 13a",
        "Their rate.",
        "year",
        "events a year",
        [Curve("cellular fault", edges[1:], counts)],
    )
    found = wtmm(days, q=[2, 3, 4], backend=setting.backend).isel(realization=0)
    curves = [
        Curve(f"q = {float(z['q']):g}", found["scale"], z - z[0], style="points")
        for z in found["log_partition"]
    ]
    yield Plot(
        "Figure 13b",
        "Partition functions of their intervals.",
        "scale",
        "log₂ Z, shifted",
        curves,
        "x",
    )
