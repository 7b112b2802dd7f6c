"""Significance, spectra and errors, against other implementations and against theory."""

import numpy as np
import pycwt
import pytest
import pywt
import xarray as xr
from astropy.timeseries import LombScargle
from MFDFA import MFDFA
from scipy import stats
from scipy.signal import lfilter

import gpulp
from gpulp import InputError, simulate
from gpulp.theory.scaling import Intervals

Q = np.array([-4.0, -2, -1, 1, 2, 4])


def red_noise(seed, *shape, lag1=0.7):
    white = np.random.default_rng(seed).normal(size=(*shape[:-1], shape[-1] + 100))
    return lfilter([1], [1, -lag1], white)[..., 100:]


@pytest.mark.parametrize("floating_mean", [False, True])
def test_errors_and_baluevs_bound_agree_with_astropy(floating_mean, backend):
    rng = np.random.default_rng(0)
    x, errors = rng.uniform(0, 30, 90), rng.uniform(0.5, 2, 90)
    y = 4 + np.sin(3 * x) + errors * rng.normal(size=90)
    omega = np.linspace(0.2, 12, 200)
    peer = LombScargle(x, y, errors, fit_mean=floating_mean)
    expected = peer.power(omega / (2 * np.pi), method="slow")
    options = {"errors": np.append(errors, 1), "backend": backend}
    x, y = np.append(x, 99), np.append(y, np.nan)
    power = gpulp.lomb(x, y, omega, floating_mean=floating_mean, **options)
    np.testing.assert_allclose(power[0] / 44.5, expected, atol=1e-7)
    band = {"minimum_frequency": 0.2 / (2 * np.pi), "maximum_frequency": 12 / (2 * np.pi)}
    # Astropy moves the highest frequency onto its own grid.
    chance = peer.false_alarm_probability(expected, method="baluev", samples_per_peak=1e7, **band)
    np.testing.assert_allclose(
        gpulp.false_alarm_bound(power, x, y, **options)[0], chance, rtol=1e-4
    )


def test_masked_or_dropped_frequencies_are_passed_over():
    x = np.random.default_rng(2).uniform(0, 30, 200)
    power = gpulp.lomb(x, 2 * np.sin(3 * x) + np.sin(7 * x), np.linspace(1, 10, 181))
    far = abs(power.omega - 3) > 1
    for kept in (power.where(far), power.where(far, drop=True), power.where(far).T):
        for top in (1, 3):
            assert gpulp.lomb_peaks(kept, top=top).omega[0, 0] == pytest.approx(7, abs=0.05)
    edge = gpulp.lomb_peaks(power.where(power.omega > 3.04))
    assert edge.power.item() == power.sel(omega=3.05, method="nearest").item()
    assert gpulp.lomb_peaks(power.where(power < 0), top=2).power.isnull().all()


@pytest.mark.parametrize("scale", [30, 128, 700])
@pytest.mark.parametrize("wavelet", ["dog2", "morlet", "paul"])
def test_the_transform_never_wraps_round(wavelet, scale, backend):
    signal = red_noise(0, 256)
    u = (np.arange(256) - np.arange(256)[:, None]) / scale
    mother = {"dog2": pycwt.MexicanHat(), "morlet": pycwt.Morlet()}.get(wavelet)
    paul = 16 * 24 / np.sqrt(np.pi * 40320) * (1 - 1j * u) ** -5
    direct = (mother.psi(u) if mother else paul).conj() @ (signal - signal.mean()) / scale
    found = gpulp.cwt(signal, [scale], wavelet=wavelet, backend=backend)
    np.testing.assert_allclose(found[0, 0], direct, atol=1e-7)


def test_icwt_of_a_selection_is_a_filter():
    signal, scales = np.sin(2 * np.pi * np.arange(1024) / 16), 2 ** np.arange(0, 8, 1 / 8)
    whole = gpulp.cwt(signal, scales, wavelet="morlet")
    wanted = (whole.scale <= 16) | (whole.scale >= 100)
    expected = gpulp.icwt(whole.where(wanted, 0))
    for kept in (whole.where(wanted), whole.where(wanted, drop=True), whole[:, wanted][:, ::-1]):
        xr.testing.assert_allclose(gpulp.icwt(kept), expected)
    xr.testing.assert_allclose(gpulp.icwt(whole[:, wanted, 90:20:-3]), expected[:, 90:20:-3])
    with pytest.raises(InputError, match="Take icwt first"):
        gpulp.icwt(whole.mean("realization", keep_attrs=True))


@pytest.mark.parametrize(("wavelet", "peer"), [("morlet", "morlet"), ("dog2", "mexicanhat")])
def test_red_noise_levels_agree_with_pycwt(wavelet, peer, backend):
    signal = red_noise(1, 500)
    w, scales, frequencies, *_ = pycwt.cwt(signal - signal.mean(), 0.25, 0.25, 1, 12, peer)
    # Given the series in place of its variance, pycwt 0.5 divides the frequency by its length.
    threshold, background = pycwt.significance(signal.var(), 0.25, scales, 0, 0.7, 0.9, -1, peer)
    options = {"wavelet": wavelet, "spacing": 0.25, "lag1": 0.7, "level": 0.9, "backend": backend}
    found = gpulp.wavelet_significance(signal, periods=1 / frequencies, realizations=0, **options)
    found = found.squeeze()
    np.testing.assert_allclose(found.scale, scales / 0.25)
    np.testing.assert_allclose(found.background, background)
    np.testing.assert_allclose(found.threshold, threshold)
    np.testing.assert_allclose(found.power[:, 200:300], abs(w[:, 200:300]) ** 2, atol=1e-5)
    freedom = 1 + (wavelet == "morlet")
    expected = stats.chi2.sf(freedom * found.power / found.background, freedom)
    np.testing.assert_allclose(found.p_local, expected, rtol=1e-9)


@pytest.mark.parametrize("null", ["red", "ensemble"])
def test_the_whole_plane_holds_its_level_where_single_points_do_not(null):
    signals, scales = red_noise(2, 400, 128), 2 ** np.arange(1, 4.1, 0.5)
    if null == "red":
        found = gpulp.wavelet_significance(signals, scales=scales, lag1=0.7, realizations=999)
    else:
        # No stationary null would serve here.
        growing = np.linspace(1, 9, 128)
        ensemble = xr.DataArray(growing * red_noise(3, 499, 128), dims=("realization", "position"))
        lazy = ensemble.chunk(realization=300)
        found = gpulp.wavelet_significance(growing * signals, lazy, scales=scales)
    local = found.p_local.where(found.p_global.notnull())
    assert (local <= 0.05).sum() / local.count() == pytest.approx(0.05, abs=0.015)
    assert (local.min(["scale", "position"]) <= 0.05).mean() > 0.9
    # Three standard errors, from 400 signals and the null's own size.
    assert (found.p_value <= 0.1).mean() == pytest.approx(0.1, abs=0.06)


def test_a_burst_is_found_where_it_is(backend):
    time = np.arange(256)
    signal = red_noise(4, 256) + 5 * np.sin(time * 2 * np.pi / 8) * (abs(time - 150) < 16)
    for null in ("red", red_noise(5, 39, 256)):
        options = {"periods": [4, 8, 32], "realizations": 39, "backend": backend}
        found = gpulp.wavelet_significance(signal, null, **options).squeeze()
        assert found.p_value == found.p_global[1, 150] == 1 / 40
        assert found.p_global[:, 40:110].min() > 0.05
    with pytest.raises(InputError, match="series of 256 points"):
        gpulp.wavelet_significance(signal, red_noise(5, 39, 200))


@pytest.mark.parametrize("order", [1, 3])
def test_mfdfa_agrees_with_its_namesake(order, backend):
    series, windows = np.random.default_rng(0).exponential(size=1000), np.array([10, 23, 64, 250])
    found = gpulp.mfdfa(series, q=Q, windows=windows, order=order, backend=backend).squeeze()
    np.testing.assert_allclose(found.fluctuation.T, MFDFA(series, windows, order, Q)[1])
    np.testing.assert_allclose(found.tau, Q * found.hurst - 1)
    plain = gpulp.dfa(series, windows=windows, order=order, backend=backend)
    assert found.hurst.sel(q=2).item() == pytest.approx(plain.hurst.item())


def test_spectra_of_the_staircase():
    """That of Enescu et al. (2006), with the tolerances that `wtmm` is held to."""
    weights, q = np.array([[0.69], [0.46], [0.46], [0.31]]), np.arange(-4, 5)
    stairs = simulate.staircase(levels=8)
    tau = -np.log((weights**q).sum(axis=0)) / np.log(4)
    h = -(weights**q * np.log(weights)).sum(axis=0) / (weights**q).sum(axis=0) / np.log(4)
    for found in (gpulp.mfdfa(stairs.diff("position"), q=q), gpulp.wavelet_leaders(stairs, q=q)):
        assert (abs(found.tau - tau) < np.where((q == 0) | (q == 2), 0.1, 0.4)).all()
        np.testing.assert_allclose(found.h[0], h, atol=0.04)
        np.testing.assert_allclose(found.D, q * found.h - found.tau)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_spectra_of_fractional_brownian_motion(hurst):
    walks = simulate.fbm(realizations=30, points=2**14, hurst=hurst)
    q = [-2, 0, 2]
    for found in (gpulp.mfdfa(walks.diff("position"), q=q), gpulp.wavelet_leaders(walks, q=q)):
        np.testing.assert_allclose(found.h.mean("realization"), hurst, atol=0.04)
        assert found.tau.sel(q=0).values == pytest.approx(-1)


@pytest.mark.parametrize("moments", [1, 3, 6])
def test_leaders_are_suprema_of_pywavelets_coefficients(moments, backend):
    signal = red_noise(6, 700).cumsum()
    wavelet, smooth = pywt.Wavelet(f"db{moments}"), signal
    centres, coefficients = np.arange(700.0), []
    for level in (1, 2, 3):
        inner = slice(moments - 1, smooth.size // 2)
        smooth, detail = (part[inner] for part in pywt.dwt(smooth, wavelet, "zero"))
        centres = np.convolve(centres, np.ones(2 * moments) / (2 * moments), "valid")[::2]
        coefficients.append(np.stack([centres, abs(detail) / 2 ** (level / 2)]))
    places, moduli = np.concatenate(coefficients, axis=1)
    leaders = np.array([moduli[abs(places - centre) < 12].max() for centre in centres[1:-1]])
    found = gpulp.wavelet_leaders(signal, q=Q, vanishing_moments=moments, backend=backend)
    expected = np.log2(np.mean(leaders ** Q[:, None], axis=1))
    np.testing.assert_allclose(found.log_structure.sel(scale=8)[0], expected, atol=1e-7)


def test_the_log_periodic_curve_and_its_oscillations():
    days = np.linspace(0, 95, 60)

    def curve(t):
        return 7 - 2 * (100 - t) ** 0.5 * (1 + 0.1 * np.cos(6 * np.log(100 - t) + 1))

    start = np.datetime64("1990-01-01", "us")
    dates, later = (start + (86400e6 * d).astype("timedelta64[us]") for d in (days, days + 4.5))
    for t, other in ((days, days + 4.5), (dates, later)):
        fit = gpulp.fit_lppl(t, curve(days))
        assert fit.oscillations.item() == pytest.approx(6 / (2 * np.pi) * np.log(100 / 5), rel=1e-4)
        np.testing.assert_allclose(gpulp.lppl_curve(fit, other)[0], curve(days + 4.5), atol=1e-3)
    assert abs(fit.tc.values[0] - np.datetime64("1990-04-11")) < np.timedelta64(2, "m")
    assert gpulp.lppl_curve(fit, [np.datetime64("1991-01-01")]).isnull().all()


LOG_DENSITIES = {
    "exponential": lambda x, scale: stats.expon.logpdf(x, scale=scale),
    "weibull": lambda x, scale, k: stats.weibull_min.logpdf(x, k, scale=scale),
    "gamma": lambda x, scale, k: stats.gamma.logpdf(x, k, scale=scale),
    "lognormal": lambda x, scale, k: stats.lognorm.logpdf(x, k, scale=scale),
    "power_law": lambda x, scale, k: stats.lomax.logpdf(x, k, scale=scale),
    "scaled_sum": lambda x, scale, beta, xi: np.log(
        Intervals(beta=beta, xi=xi, rate=1 / scale).density(x)
    ),
}


def test_errors_of_the_interval_laws_come_from_the_curvature(backend):
    x = simulate.scaled_intervals(events=3000, beta=0.75, xi=2.5, backend="numpy").interval.values
    fits = gpulp.fit_intervals(x, backend=backend).squeeze()
    for law, log_density in LOG_DENSITIES.items():
        fit = fits.sel(law=law)
        names = [name for name in ("scale", "shape", "beta", "xi") if fit[name].notnull()]
        best = np.array([fit[name].item() for name in names])
        steps = np.diag(1e-4 * best)

        def curvature(u, v, f=log_density, at=best):
            corners = [i * j * f(x, *(at + i * u + j * v)).sum() for i in (1, -1) for j in (1, -1)]
            return -sum(corners) / (4 * u.sum() * v.sum())

        covariance = np.linalg.inv([[curvature(u, v) for u in steps] for v in steps])
        errors = [fit[f"{name}_error"].item() for name in names]
        np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=2e-3, err_msg=law)
