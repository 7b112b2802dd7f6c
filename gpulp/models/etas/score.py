"""The conditional score test for a log-periodic modulation of a fitted rate.

With e(t) = (cos ω ln t, sin ω ln t), the score is U(ω) = Σ e(t_j) − ∫ e λ dt. Its variance V(ω)
is what is left of Σ e eᵀ after regression on the scores of the fitted parameters. The statistic
is Uᵀ V⁻¹ U.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels.elimination import sweep
from gpulp.kernels.fourier import fourier_sums
from gpulp.kernels.likelihood import Sequences, event_sums, interval_moments
from gpulp.models.etas.fit import Fit
from gpulp.models.etas.likelihood import BACKGROUND, MAINSHOCK_K, C, P, Parameters

# The most that the phase ω ln t may turn within one interval of the cascade's quadrature.
_MAX_TURN = 0.5


@dataclass(frozen=True)
class Score:
    """The test at each frequency, and the transformed times that come with it.

    Attributes
    ----------
    statistic : (rows, frequencies)
        Close to χ² with two degrees of freedom at any one frequency, under the null.
    u_cos, u_sin : (rows, frequencies)
        U, with the phase counted from mid-window in ln t.
    transformed : (rows, width)
        The expected number of events from the window's start to each event.
    """

    statistic: Array
    u_cos: Array
    u_sin: Array
    transformed: Array


def frequency_grid(low: float, high: float, span: float) -> np.ndarray:
    """Eight frequencies for each cycle gained over a range `span` of ln t."""
    return np.linspace(low, high, max(32, math.ceil(8 * (high - low) * span / (2 * math.pi)) + 1))


def score(backend: Backend, data: Sequences, fit: Fit, omega: np.ndarray) -> Score:
    """The score test of rows that were fitted with a main shock of its own productivity."""
    xp = backend.xp
    rows, width = data.days.shape
    n_events = (data.count - data.first)[:, None]
    days = xp.where(data.inside(xp), data.days, np.nan)
    each = event_sums(backend, data, fit.table, main=True, scores=True)
    fitted = list(range(6)) if fit.has_cascade else [BACKGROUND, MAINSHOCK_K, C, P]

    # U: the waves summed over the events, less what the fitted rate expects.
    ones = xp.ones((rows, 1, width))
    weights = xp.concatenate([ones, each.scores[:, fitted]], axis=1)
    cosines, sines = _wave_sums(backend, data, days, weights, omega)
    expected_cos, expected_sin, triggered = expected_waves(backend, data, fit.table, omega)
    u_cos = cosines[:, 0] - expected_cos
    u_sin = sines[:, 0] - expected_sin

    # V: Σ e eᵀ, from the waves at 2ω, less what the fitted parameters explain.
    double_cos, double_sin = _wave_sums(backend, data, days, ones, 2 * omega)
    identity = xp.tile(xp.eye(len(fitted)), (rows, 1, 1))
    information = each.outer[:, fitted][:, :, fitted]
    inverse = xp.ascontiguousarray(sweep(xp, information, identity, fit.free[:, fitted])[0])
    cross_cos, cross_sin = cosines[:, 1:], sines[:, 1:]
    slope_cos, slope_sin = inverse @ cross_cos, inverse @ cross_sin
    # A modulation that the fit can mimic has no variance left; the ridge keeps rounding out.
    ridge = 1e-4 * n_events
    v_cc = (n_events + double_cos[:, 0]) / 2 - (slope_cos * cross_cos).sum(axis=1) + ridge
    v_ss = (n_events - double_cos[:, 0]) / 2 - (slope_sin * cross_sin).sum(axis=1) + ridge
    v_cs = double_sin[:, 0] / 2 - (slope_cos * cross_sin).sum(axis=1)

    form = u_cos * u_cos * v_ss + u_sin * u_sin * v_cc - 2 * u_cos * u_sin * v_cs
    statistic = xp.maximum(form, 0) / xp.maximum(v_cc * v_ss - v_cs * v_cs, 1e-300)
    direct = fit.parameters.omori_expected(xp, data.start, xp.maximum(data.days, data.start))
    return Score(statistic, u_cos, u_sin, direct + triggered)


def expected_waves(
    backend: Backend, data: Sequences, table: Array, omega: np.ndarray
) -> tuple[Array, Array, Array | float]:
    """∫ e λ dt as cosine and sine, and the cascade's part of ∫ λ dt up to each event."""
    xp = backend.xp
    parameters = Parameters.of(table)
    max_omega = float(omega.max())
    nodes, weights = map(backend.asarray, _gauss_nodes(data.start, data.end, max_omega))
    days = xp.tile(nodes, (len(table), 1))
    masses = weights * parameters.omori_rate(nodes)
    triggered: Array | float = 0.0
    if data.magnitude is not None:
        more_days, more_masses, triggered = _cascade_masses(backend, data, parameters, max_omega)
        days = xp.concatenate([days, more_days], axis=1)
        masses = xp.concatenate([masses, more_masses], axis=1)
    cosines, sines = _wave_sums(backend, data, days, masses[:, None], omega)
    return cosines[:, 0], sines[:, 0], triggered


def _wave_sums(
    backend: Backend, data: Sequences, days: Array, weights: Array, omega: np.ndarray
) -> tuple[Array, Array]:
    span = math.log(data.end / data.start)
    middle = math.log(data.start * data.end) / 2
    return fourier_sums(backend, backend.xp.log(days) - middle, weights, omega, span)


@functools.lru_cache(maxsize=16)
def _gauss_nodes(start: float, end: float, max_omega: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes in ln t, with weights for dt, that resolve these frequencies."""
    span = math.log(end / start)
    x, weights = roots_legendre(math.ceil(0.3 * max_omega * span) + 40)
    nodes = start * np.exp(span * (x + 1) / 2)
    return nodes, nodes * weights * span / 2


def _cascade_masses(
    backend: Backend, data: Sequences, parameters: Parameters, max_omega: float
) -> tuple[Array, Array, Array]:
    """The cascade's rate as point masses (days, masses), and its integral up to each event.

    The events and a grid in ln t cut the window into intervals. Two points in each match the
    mass, mean and variance of the rate there, however sharply it falls after an event.
    """
    xp = backend.xp
    rows, width = data.days.shape
    cells = math.ceil(math.log(data.end / data.start) * max_omega / _MAX_TURN)
    grid = backend.asarray(np.geomspace(data.start, data.end, cells + 1))
    # Each event follows the grid points up to its time; the grid fills the other places.
    place = xp.arange(width) + xp.searchsorted(grid, data.days, side="right")
    place = (place + (width + grid.size) * xp.arange(rows)[:, None]).reshape(-1)
    size = rows * (width + grid.size)
    is_grid = xp.ones(size, dtype=bool)
    is_grid[place] = False
    points = xp.empty(size)
    points[place] = data.days.reshape(-1)
    points[is_grid] = xp.tile(grid, rows)
    points = points.reshape(rows, -1)
    productivity = xp.zeros(size)
    productivity[place] = (parameters.K * data.weights(xp, parameters.ln_alpha[:, 0])).reshape(-1)

    decay = data.exponentials(backend, parameters.c[:, 0], parameters.p[:, 0])
    count = data.count + grid.size
    moments = interval_moments(backend, points, productivity.reshape(rows, -1), count, decay)
    zeroth, first, second = moments[:, :, :-1].transpose(1, 0, 2)
    left = points[:, :-1]
    gap = xp.diff(points, axis=1)
    mass = xp.where(left >= data.start, zeroth, 0.0)
    per_mass = 1 / xp.maximum(zeroth, 1e-300)
    mean = first * per_mass
    deviation = gap * xp.sqrt(xp.abs(second * per_mass - mean * mean))
    centre = xp.where(mass > 0, left + gap * mean, np.nan)
    so_far = xp.concatenate([xp.zeros((rows, 1)), xp.cumsum(mass, axis=1)], axis=1)
    return (
        xp.concatenate([centre - deviation, centre + deviation], axis=1),
        xp.concatenate([mass, mass], axis=1) / 2,
        so_far.reshape(-1)[place].reshape(rows, width),
    )


def misfit(xp: Namespace, data: Sequences, fit: Fit, transformed: Array) -> tuple[Array, Array]:
    """Two Kolmogorov-Smirnov distances, times √N, for the transformed times (Ogata, 1988).

    Under the model those times are uniform, and their gaps exponential. The first distance sees a
    wrong trend, and the second sees clustering that the model lacks.
    """
    inside = data.inside(xp)
    n = xp.maximum(data.count - data.first, 1)[:, None]
    column = xp.arange(inside.shape[1])

    def distance(quantiles: Array, rank: Array, used: Array) -> Array:
        apart = xp.where(used, xp.abs(quantiles - (rank + 0.5) / n) + 0.5 / n, 0.0)
        return apart.max(axis=1) * xp.sqrt(n[:, 0])

    total = xp.maximum(fit.counts.sum(axis=1, keepdims=True), 1e-300)
    trend = distance(transformed / total, column - data.first[:, None], inside)
    gaps = xp.diff(xp.concatenate([xp.zeros((len(n), 1)), transformed], axis=1), axis=1)
    chances = xp.sort(xp.where(inside, -xp.expm1(-gaps), 2.0), axis=1)
    return trend, distance(chances, column, column < n)
