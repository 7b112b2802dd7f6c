"""Log-periodicity that the analysis of aftershocks makes by itself."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from gpulp.analysis.density import density
from gpulp.analysis.periodogram.lomb import false_alarm, lomb, lomb_peaks
from gpulp.models.etas.labelled import fit_omori
from gpulp.papers.claims import Claim, Curve, Findings, Plot, Setting, around, log_slope, measured
from gpulp.studies.aftershocks import local_rate, trends
from gpulp.theory.etas import omori_integral

TITLE = "Huang et al. (2000), on aftershocks"
_SPAN = math.log(1000)
_EXPONENTS = (0.5, 1.0, 1.5, 2.0)


def experiments(setting: Setting) -> Findings:
    """In the paper's order. The trend is by least squares (LS) or likelihood (ML)."""
    for experiment in (_peaks, _range, _exponent, _amplitude, _integration, _windows, _local_p):
        yield from experiment(setting)


def _days(setting: Setting, runs: int, events: int = 100, **law: float) -> np.ndarray:
    return setting.days("omori", runs, events=events, **{"p": 1, "start": 0.1, "end": 100} | law)


def _residual(setting: Setting, days: np.ndarray, trend: str, end: float = 100.0) -> np.ndarray:
    share = trends.cumulative_share(np, days)
    fit = fit_omori(days, start=0.1, end=end, background=False, c=0, backend=setting.backend)
    p = fit["p"].values[:, None]
    if trend == "LS":
        return share - trends.least_squares_trend(np, days, share, p[:, 0])
    return share - omori_integral(0.1, days, c=0, p=p) / omori_integral(0.1, end, c=0, p=p)


def _highest(power: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    peak = lomb_peaks(power)
    return peak["omega"].values[:, 0], peak["power"].values[:, 0]


def _peak(
    setting: Setting, days: np.ndarray, trend: str, end: float = 100.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frequency, height and amplitude of each residual's highest peak."""
    residual = _residual(setting, days, trend, end)
    grid = trends.cycle_grid(math.log(end / 0.1))
    omega, height = _highest(lomb(np.log(days), residual, grid, backend=setting.backend))
    return omega, height, np.sqrt(4 * height * residual.var(axis=1, ddof=1) / days.shape[1])


def _mode(sample: np.ndarray) -> float:
    return density(sample).mode[0]


def _peaks(setting: Setting) -> Findings:
    days = _days(setting, setting.runs(10_000, 2000))
    curves = []
    grid = np.geomspace(2, 5, 12)
    residual = _residual(setting, days[:1], "LS")[0]
    power = lomb(
        np.log(days[0]), residual, trends.cycle_grid(_SPAN, most=10), backend=setting.backend
    )[0]
    yield Plot(
        "Figures 3 and 4",
        "One sequence with no modulation.",
        "days",
        "cumulative share less its trend",
        [Curve("residual", days[0], residual, style="points")],
        "x",
    )
    caption = "The spectrum of that residual."
    yield Plot("Figure 5", caption, "ω", "Lomb power", [Curve("residual", power["omega"], power)])
    for tag, mode, mean, many in (("LS", 1.65, 2.36, (32.7, 5)), ("ML", 1.02, 1.52, (11.6, 3.5))):
        omega, height, _ = _peak(setting, days, tag)
        cycles = omega * _SPAN / (2 * math.pi)
        varies = "It depends on the trend, which the paper does not state."
        text = f"{tag}: % of peaks that white noise calls significant at 1%"
        yield Claim(text, 99.4, *measured(100 * (false_alarm(height, 100) < 0.01)), (98.5, 100))
        text = f"{tag}: cycles of the top peak, mode"
        yield Claim(text, 1.5, *measured(cycles, _mode), around(mode, 0.15), varies)
        yield Claim(
            f"{tag}: cycles of the top peak, mean", None, *measured(cycles), around(mean, 0.15)
        )
        yield Claim(
            f"{tag}: % with 2.5 periods or more",
            10,
            *measured(100 * (cycles >= 2.5)),
            around(*many),
            varies * (tag == "LS"),
        )
        slope = measured(
            omega, lambda w: log_slope(grid, ((w[:, None] > grid).sum(axis=0) + 0.01) / w.size)
        )
        text = f"{tag}: Fig. 6, slope of the survival of ω from 2 to 5"
        erratum = "The tail is far steeper than ω⁻¹."
        yield Claim(text, -1, *slope, (-4.2, -2.3), erratum)
        curves.append(Curve(tag, np.sort(omega), np.linspace(1, 0, omega.size, endpoint=False)))
    guide = Curve("the paper's slope", [1.5, 15], [0.8, 0.08], style="guide")
    yield Plot(
        "Figure 6", "Frequencies of the top peak.", "ω", "share above", [*curves, guide], "xy"
    )


def _range(setting: Setting) -> Findings:
    ratios = np.array([10, 30, 100, 1e3, 1e4, 1e5])
    curves = []
    x = 1 / np.log(ratios)
    runs = setting.runs(4000, 1000)
    for tag, slope in (("LS", 15.2), ("ML", 9.8)):
        omega = np.empty((runs, ratios.size))
        for k, ratio in enumerate(ratios):
            days = _days(replace(setting, seed=setting.seed + int(ratio)), runs, end=0.1 * ratio)
            omega[:, k] = _peak(setting, days, tag, 0.1 * ratio)[0]
        yield Claim(
            f"{tag}: Fig. 7, slope of the mean ω on 1 / ln(range)",
            None,
            *measured(omega, lambda w: np.polyfit(x, w.mean(axis=0), 1)[0]),
            around(slope, 0.07 * slope),
        )
        yield Claim(
            f"{tag}: Fig. 7, R² of that line",
            "linear",
            *measured(omega, lambda w: np.corrcoef(x, w.mean(axis=0))[0, 1] ** 2),
            (0.99, 1),
        )
        curves.append(Curve(tag, x, omega.mean(axis=0), style="points"))
    yield Plot(
        "Figure 7", "The window sets the frequency.", "1 / ln(end / start)", "mean ω", curves
    )


def _exponent(setting: Setting) -> Findings:
    curves = []
    for tag, expected in (("LS", (2.47, 1.53, 2.46, 4.68)), ("ML", (1.37, 0.95, 1.41, 2.73))):
        samples = (_days(setting, setting.runs(10_000, 2000), p=p) for p in _EXPONENTS)
        modes = [measured(_peak(setting, days, tag)[0], _mode) for days in samples]
        for p, mode, centre in zip(_EXPONENTS, modes, expected, strict=True):
            text = f"{tag}: Fig. 8, mode of ω at p = {p:g}"
            yield Claim(text, "least at 1", *mode, around(centre, 0.12 * centre))
        curves.append(Curve(tag, _EXPONENTS, *np.transpose(modes)))
    caption = "Away from p = 1, the events fill less of the window."
    yield Plot("Figure 8", caption, "p", "most probable ω", curves)


def _amplitude(setting: Setting) -> Findings:
    sizes = (100, 280, 770, 2150, 5995)[: setting.runs(5, 4)]
    curves = []
    for tag, slope in (("LS", -0.498), ("ML", -0.504)):
        samples = (_days(setting, setting.runs(500, 300), n) for n in sizes)
        amplitude = np.column_stack([_peak(setting, days, tag)[2] for days in samples])
        yield Claim(
            f"{tag}: Fig. 9, slope of the amplitude on N",
            -0.49,
            *measured(amplitude, lambda a: log_slope(sizes, a.mean(axis=0))),
            around(slope, 0.03),
        )
        curves.append(Curve(tag, sizes, amplitude.mean(axis=0), style="points"))
    yield Plot("Figure 9", "The amplitude is that of noise.", "events", "amplitude", curves, "xy")


def _integration(setting: Setting) -> Findings:
    t = np.cumsum(np.random.default_rng(setting.seed).uniform(0, 20, (1000, 30)), axis=1)
    y = t**-0.5 * (1 + 0.1 * np.cos(7 * np.log(t)))
    z = 0.5 + 7j
    x = np.log(t)
    forms = {
        "the function": (y, (98, 100), "found", ""),
        "its plain running sum": (np.cumsum(y, axis=1), (0, 1), "lost", ""),
        "its exact integral": (
            2 * t**0.5 + 0.1 * (t**z / z).real,
            (95, 100),
            "lost",
            "Integration keeps the signal; summing without the spacings loses it.",
        ),
    }
    curves = []
    grid = np.linspace(1, 15, 281)
    for name, (values, expected, paper, erratum) in forms.items():
        power = lomb(
            (x[:, 1:] + x[:, :-1]) / 2,
            np.diff(np.log(values)) / np.diff(x),
            grid,
            backend=setting.backend,
        )
        omega, height = _highest(power)
        found = (np.abs(omega - 7) < 0.7) & (false_alarm(height, 29) < 0.05)
        text = f"§2.4: % finding ω = 7 in the log derivative of {name}"
        yield Claim(text, paper, *measured(100 * found), expected, erratum)
        curves.append(Curve(name.split()[-1], grid, power.mean("realization")))
    caption = "Spectra of the log derivative of equation 19."
    yield Plot("Figures 18 to 23", caption, "ω", "mean Lomb power", curves)


def _local_power(setting: Setting, days: np.ndarray, window: int, f: np.ndarray) -> xr.DataArray:
    local = local_rate.exponent_by_count(np, days, window, exact=False)
    return lomb(local.x, local.p, 2 * math.pi * f, backend=setting.backend)


def _windows(setting: Setting) -> Findings:
    days = _days(setting, 1000, 570, p=1.282, start=1, end=1000)
    f = np.linspace(0.05, 40, 1600)
    windows = (12, 25, 50, 100)
    spectra = np.stack(
        [_local_power(setting, days, window, f).values for window in windows], axis=1
    )

    def shape(power: np.ndarray) -> tuple[float, float]:
        """The peak and the width in ln f of a Gaussian through the top half of a mean spectrum."""
        mean = power.mean(axis=0)
        upper = mean > mean.max() / 2
        curvature, slope, _ = np.polyfit(
            np.log(f[upper]), np.log(mean[upper]), 2, w=f[upper] ** -0.5
        )
        return math.exp(-slope / (2 * curvature)), math.sqrt(-0.5 / curvature)

    for k, (window, centre) in enumerate(zip(windows, (9.2, 3.6, 1.7, 0.74), strict=True)):
        yield Claim(
            f"Fig. 26, peak f of the local p in windows of {window}",
            None,
            *measured(spectra[:, k], lambda s: shape(s)[0]),
            around(centre, 0.25 * centre),
        )
    slope = measured(spectra, lambda s: log_slope(windows, [shape(s[:, k])[0] for k in range(4)]))
    text = "Fig. 28, slope of that peak on the window"
    erratum = "It is a little steeper."
    yield Claim(text, -1, *slope, around(-1.18, 0.15), erratum)
    width = measured(spectra, lambda s: sum(shape(s[:, k])[1] for k in range(4)) / 4)
    yield Claim(
        "Fig. 27, width of the peaks in ln f", 0.45, *width, (0.55, 0.9), "The peaks are wider."
    )
    curves = [
        Curve(f"{window} events", f, spectra[:, k].mean(axis=0)) for k, window in enumerate(windows)
    ]
    caption = "The window sets the local exponent's frequency."
    yield Plot("Figures 26 to 28", caption, "log-frequency f", "mean Lomb power", curves, "x")


def _local_p(setting: Setting) -> Findings:
    f = np.linspace(0.05, 10, 800)
    means = []
    curves = []
    for p, centre in zip(_EXPONENTS, (1.08, 0.50, 1.07, 2.14), strict=True):
        days = _days(setting, setting.runs(4000, 1000), 500, p=p, start=1, end=1000)
        means.append(measured(_highest(_local_power(setting, days, 100, f))[0] / (2 * math.pi)))
        text = f"Fig. 32, mean top f of the local p at p = {p:g}"
        yield Claim(text, "least at 1", *means[-1], around(centre, 0.08 * centre))
        local = local_rate.exponent_by_count(np, days[:1], 100)
        curves.append(Curve(f"p = {p:g}", np.exp(local.x[0]), local.p[0]))
    caption = "Windows of 100 events, with no modulation."
    yield Plot("Figures 24, 30 and 31", caption, "days", "local p", curves[:3], "x")
    yield Plot(
        "Figure 32",
        "The same frequency against p.",
        "p",
        "mean log-frequency f",
        [Curve("window of 100", _EXPONENTS, *np.transpose(means))],
    )
    whole = _days(setting, 1000, 2000, p=1.5, start=1, end=1000)
    whole[:, 0] = 1
    whole[:, -1] = 1000
    for exact, centre, erratum in (
        (False, 1.42, "The expansion is biased on long windows."),
        (True, 1.5, ""),
    ):
        fits = local_rate.exponent_by_count(np, whole, 2000, exact=exact).p[:, 0]
        text = f"Equation {20 if exact else 22} for p = 1.5 over three decades"
        yield Claim(text, 1.5, *measured(fits), around(centre, 0.01), erratum)
