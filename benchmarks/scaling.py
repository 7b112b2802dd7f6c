"""Significance and scaling measures, against the packages that users have for them."""

import numpy as np
import pycwt
from astropy.timeseries import LombScargle
from lppls.lppls import LPPLS
from MFDFA import MFDFA
from pymultifracs import mfa, wavelet_analysis
from scipy import stats

import gpulp
from benchmarks.harness import heading, ratio, seconds

ONE = {"backend": "numba", "threads": 1}
RNG = np.random.default_rng(0)
Q = np.array([-4.0, -3, -2, -1, 1, 2, 3, 4])


def against(label, ours, peer):
    ours, peer = seconds(ours), seconds(peer)
    ratio(label, peer / ours, at_least=1, detail=f"{ours * 1e3:.1f} ms; peer {peer * 1e3:.1f} ms")


def spectra(rows):
    series = RNG.normal(size=(rows, 2**14))
    windows = np.unique(np.geomspace(16, 2048, 29).astype(int))
    against(
        f"mfdfa, {rows} × 16,384, against MFDFA",
        lambda: gpulp.mfdfa(series, q=Q, windows=windows, **ONE),
        lambda: [MFDFA(row, windows, q=Q) for row in series],
    )
    walks = series.cumsum(axis=1)

    def peer():
        leaders = wavelet_analysis(walks.T).get_leaders(np.inf)
        return mfa(leaders, [(4, 9)], q=Q, estimates="sm", check_regularity=False)

    against(
        f"wavelet_leaders, {rows} × 16,384, against pymultifracs",
        lambda: gpulp.wavelet_leaders(walks, q=Q, fit_scales=(16, 512), **ONE),
        peer,
    )


def red_noise(rows):
    series = RNG.normal(size=(rows, 2000))
    scales = 2 * 2 ** (np.arange(56) / 8)

    def peer(row):
        power = abs(pycwt.cwt(row, 1, 1 / 8, 2, 55)[0]) ** 2
        return power / pycwt.significance(row, 1, scales, 0, pycwt.ar1(row)[0])[0][:, None]

    against(
        f"red-noise levels, {rows} × 2,000, against pycwt",
        lambda: gpulp.wavelet_significance(series, scales=scales, realizations=0, **ONE),
        lambda: [peer(row) for row in series],
    )


def periodograms(rows):
    x, errors = RNG.uniform(0, 30, (rows, 500)), RNG.uniform(0.5, 2, (rows, 500))
    y, omega = RNG.normal(size=x.shape), np.linspace(0.05, 25.6, 512)

    def ours():
        power = gpulp.lomb(x, y, omega, errors=errors, floating_mean=True, **ONE)
        return gpulp.false_alarm_bound(power.max("omega"), x, errors=errors, omega_max=25.6)

    def peer(*row):
        one = LombScargle(*row)
        power = one.power(omega / (2 * np.pi), assume_regular_frequency=True)
        return one.false_alarm_probability(power.max(), maximum_frequency=25.6 / (2 * np.pi))

    against(
        f"lomb and Baluev's bound, {rows} × 500, against astropy",
        ours,
        lambda: [peer(*row) for row in zip(x, y, errors, strict=True)],
    )


def curves(rows=1000):
    t = np.linspace(0, 95, 200)
    y = 7 - (100 - t) ** 0.5 * (1 + 0.1 * np.cos(6 * np.log(100 - t)))
    fit = gpulp.fit_lppl(t, y, **ONE).isel(realization=[0] * rows)
    against(
        f"lppl_curve, {rows} × 200, against lppls",
        lambda: gpulp.lppl_curve(fit, t),
        lambda: [LPPLS.lppls(t, 100.0, 0.5, 6.0, 7.0, -1.0, -0.1, 0.0) for _ in range(rows)],
    )


def interval_laws(rows=16):
    intervals = RNG.gamma(0.6, size=(rows, 2000))
    peers = stats.weibull_min, stats.gamma, stats.lognorm
    against(
        f"three laws with errors, {rows} × 2,000, against SciPy",
        lambda: gpulp.fit_intervals(intervals, laws="weibull,gamma,lognormal", **ONE),
        lambda: [law.fit(row, floc=0) for row in intervals for law in peers],
    )


def main():
    heading("Scaling and significance, the peer's time over gpulp's")
    for rows in (1, 8):
        spectra(rows)
        red_noise(rows)
        periodograms(rows)
    curves()
    interval_laws()
