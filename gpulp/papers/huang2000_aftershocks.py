"""Log-periodicity that the analysis of aftershocks makes by itself."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from gpulp import simulate
from gpulp.analysis.density import density
from gpulp.analysis.periodogram.lomb import false_alarm, lomb, lomb_peaks
from gpulp.models.etas.labelled import fit_omori
from gpulp.papers.claims import Claim, Curve, Findings, Plot, Setting, around, log_slope, measured
from gpulp.studies.aftershocks import local_rate, trends
from gpulp.theory.etas import omori_integral

TITLE = "Huang et al. (2000), on aftershocks"
_TRENDS = {"least-squares": "LS", "likelihood": "ML"}
_SPAN = math.log(1000)
_EXPONENTS = (0.5, 1.0, 1.5, 2.0)


def experiments(setting: Setting) -> Findings:
    """Each experiment in the paper's order. LS and ML are its two possible trends."""
    for experiment in (
        _peaks,
        _range,
        _exponent,
        _amplitude,
        _integration,
        _windows,
        _local_exponent,
    ):
        yield from experiment(setting)


def _days(
    setting: Setting,
    runs: int,
    events: int = 100,
    p: float = 1.0,
    start: float = 0.1,
    end: float = 100.0,
) -> np.ndarray:
    drawn = simulate.omori(
        realizations=runs, events=events, p=p, start=start, end=end, **setting.options
    )
    return drawn["days"].values.reshape(runs, events)


def _residual(setting: Setting, days: np.ndarray, trend: str, end: float = 100.0) -> np.ndarray:
    share = trends.cumulative_share(np, days)
    p = fit_omori(days, start=0.1, end=end, background=False, c=0, backend=setting.backend)[
        "p"
    ].values
    if trend == "least-squares":
        return np.asarray(share - trends.least_squares_trend(np, days, share, p))
    return np.asarray(
        share
        - omori_integral(0.1, days, c=0, p=p[:, None]) / omori_integral(0.1, end, c=0, p=p[:, None])
    )


def _top(power: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    peak = lomb_peaks(power)
    return peak["omega"].values[:, 0], peak["power"].values[:, 0]


def _peak(
    setting: Setting, days: np.ndarray, trend: str, end: float = 100.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frequency, height and amplitude of each residual's highest peak."""
    residual, grid = _residual(setting, days, trend, end), trends.cycle_grid(math.log(end / 0.1))
    omega, height = _top(lomb(np.log(days), residual, grid, backend=setting.backend))
    return omega, height, np.sqrt(4 * height * residual.var(axis=1, ddof=1) / days.shape[1])


def _mode(sample: np.ndarray) -> float:
    return density(sample).mode[0]


def _peaks(setting: Setting) -> Findings:
    days, curves, grid = _days(setting, setting.runs(10_000, 2000)), [], np.geomspace(2, 5, 12)
    residual = _residual(setting, days[:1], "least-squares")[0]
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
    yield Plot(
        "Figure 5",
        "The spectrum of that residual.",
        "ω",
        "Lomb power",
        [Curve("residual", power["omega"], power)],
    )
    for (trend, tag), mode, mean, many in zip(
        _TRENDS.items(), (1.65, 1.02), (2.36, 1.52), ((32.7, 5), (11.6, 3.5)), strict=True
    ):
        omega, height, _ = _peak(setting, days, trend)
        cycles, varies = (
            omega * _SPAN / (2 * math.pi),
            "It depends on the trend, which the paper does not state.",
        )
        yield Claim(
            f"{tag}: % of peaks that white noise calls significant at 1%",
            99.4,
            *measured(100 * (false_alarm(height, 100) < 0.01)),
            (98.5, 100),
        )
        yield Claim(
            f"{tag}: cycles of the top peak, mode",
            1.5,
            *measured(cycles, _mode),
            around(mode, 0.15),
            varies,
        )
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
        yield Claim(
            f"{tag}: Fig. 6, slope of the survival of ω from 2 to 5",
            -1,
            *slope,
            (-4.2, -2.3),
            "The tail is far steeper than ω⁻¹.",
        )
        curves.append(Curve(tag, np.sort(omega), np.linspace(1, 0, omega.size, endpoint=False)))
    guide = Curve("the paper's slope", [1.5, 15], [0.8, 0.08], style="guide")
    yield Plot(
        "Figure 6", "Frequencies of the top peak.", "ω", "share above", [*curves, guide], "xy"
    )


def _range(setting: Setting) -> Findings:
    ratios, curves = np.array([10, 30, 100, 1e3, 1e4, 1e5]), []
    x = 1 / np.log(ratios)
    for (trend, tag), slope in zip(_TRENDS.items(), (15.2, 9.8), strict=True):
        omega = np.column_stack(
            [
                _peak(
                    setting,
                    _days(
                        replace(setting, seed=setting.seed + int(r)),
                        setting.runs(4000, 1000),
                        end=0.1 * r,
                    ),
                    trend,
                    0.1 * r,
                )[0]
                for r in ratios
            ]
        )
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
    for (trend, tag), expected in zip(
        _TRENDS.items(), ((2.47, 1.53, 2.46, 4.68), (1.37, 0.95, 1.41, 2.73)), strict=True
    ):
        modes = [
            measured(
                _peak(setting, _days(setting, setting.runs(10_000, 2000), p=p), trend)[0], _mode
            )
            for p in _EXPONENTS
        ]
        for p, mode, centre in zip(_EXPONENTS, modes, expected, strict=True):
            yield Claim(
                f"{tag}: Fig. 8, mode of ω at p = {p:g}",
                "least at 1",
                *mode,
                around(centre, 0.12 * centre),
            )
        curves.append(Curve(tag, _EXPONENTS, *np.transpose(modes)))
    yield Plot(
        "Figure 8",
        "Away from p = 1, the events fill less of the window.",
        "p",
        "most probable ω",
        curves,
    )


def _amplitude(setting: Setting) -> Findings:
    sizes, curves = (100, 280, 770, 2150, 5995)[: setting.runs(5, 4)], []
    for (trend, tag), slope in zip(_TRENDS.items(), (-0.498, -0.504), strict=True):
        amplitude = np.column_stack(
            [_peak(setting, _days(setting, setting.runs(500, 300), n), trend)[2] for n in sizes]
        )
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
    y, z, x = t**-0.5 * (1 + 0.1 * np.cos(7 * np.log(t))), 0.5 + 7j, np.log(t)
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
    curves, grid = [], np.linspace(1, 15, 281)
    for name, (values, expected, paper, erratum) in forms.items():
        power = lomb(
            (x[:, 1:] + x[:, :-1]) / 2,
            np.diff(np.log(values)) / np.diff(x),
            grid,
            backend=setting.backend,
        )
        omega, height = _top(power)
        found = (np.abs(omega - 7) < 0.7) & (false_alarm(height, 29) < 0.05)
        yield Claim(
            f"§2.4: % finding ω = 7 in the log derivative of {name}",
            paper,
            *measured(100 * found),
            expected,
            erratum,
        )
        curves.append(Curve(name.split()[-1], grid, power.mean("realization")))
    yield Plot(
        "Figures 18 to 23",
        "Spectra of the log derivative of equation 19.",
        "ω",
        "mean Lomb power",
        curves,
    )


def _local_power(setting: Setting, days: np.ndarray, window: int, f: np.ndarray) -> xr.DataArray:
    local = local_rate.exponent_by_count(np, days, window, exact=False)
    return lomb(local.x, local.p, 2 * math.pi * f, backend=setting.backend)


def _windows(setting: Setting) -> Findings:
    days, f, windows = (
        _days(setting, 1000, 570, 1.282, 1, 1000),
        np.linspace(0.05, 40, 1600),
        (12, 25, 50, 100),
    )
    spectra = np.stack(
        [_local_power(setting, days, window, f).values for window in windows], axis=1
    )

    def shape(power: np.ndarray) -> tuple[float, float]:
        """The peak and the width in ln f of a Gaussian through the top half of a mean spectrum."""
        mean = power.mean(axis=0)
        top = mean > mean.max() / 2
        bend, slope, _ = np.polyfit(np.log(f[top]), np.log(mean[top]), 2, w=f[top] ** -0.5)
        return math.exp(-slope / (2 * bend)), math.sqrt(-0.5 / bend)

    for k, (window, centre) in enumerate(zip(windows, (9.2, 3.6, 1.7, 0.74), strict=True)):
        yield Claim(
            f"Fig. 26, peak f of the local p in windows of {window}",
            None,
            *measured(spectra[:, k], lambda s: shape(s)[0]),
            around(centre, 0.25 * centre),
        )
    slope = measured(spectra, lambda s: log_slope(windows, [shape(s[:, k])[0] for k in range(4)]))
    yield Claim(
        "Fig. 28, slope of that peak on the window",
        -1,
        *slope,
        around(-1.18, 0.15),
        "It is a little steeper.",
    )
    width = measured(spectra, lambda s: np.mean([shape(s[:, k])[1] for k in range(4)]))
    yield Claim(
        "Fig. 27, width of the peaks in ln f", 0.45, *width, (0.55, 0.9), "The peaks are wider."
    )
    curves = [
        Curve(f"{window} events", f, spectra[:, k].mean(axis=0)) for k, window in enumerate(windows)
    ]
    yield Plot(
        "Figures 26 to 28",
        "The window sets the local exponent's frequency.",
        "log-frequency f",
        "mean Lomb power",
        curves,
        "x",
    )


def _local_exponent(setting: Setting) -> Findings:
    f, means, curves = np.linspace(0.05, 10, 800), [], []
    for p, centre in zip(_EXPONENTS, (1.08, 0.50, 1.07, 2.14), strict=True):
        days = _days(setting, setting.runs(4000, 1000), 500, p, 1, 1000)
        means.append(measured(_top(_local_power(setting, days, 100, f))[0] / (2 * math.pi)))
        yield Claim(
            f"Fig. 32, mean top f of the local p at p = {p:g}",
            "least at 1",
            *means[-1],
            around(centre, 0.08 * centre),
        )
        local = local_rate.exponent_by_count(np, days[:1], 100)
        curves.append(Curve(f"p = {p:g}", np.exp(local.x[0]), local.p[0]))
    yield Plot(
        "Figures 24, 30 and 31",
        "Windows of 100 events, with no modulation.",
        "days",
        "local p",
        curves[:3],
        "x",
    )
    yield Plot(
        "Figure 32",
        "The same frequency against p.",
        "p",
        "mean log-frequency f",
        [Curve("window of 100", _EXPONENTS, *np.transpose(means))],
    )
    whole = _days(setting, 1000, 2000, 1.5, 1, 1000)
    whole[:, 0], whole[:, -1] = 1, 1000
    for exact, centre, erratum in (
        (False, 1.42, "The expansion is biased on long windows."),
        (True, 1.5, ""),
    ):
        p = local_rate.exponent_by_count(np, whole, 2000, exact=exact).p[:, 0]
        yield Claim(
            f"Equation {20 if exact else 22} for p = 1.5 over three decades",
            1.5,
            *measured(p),
            around(centre, 0.01),
            erratum,
        )
