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
from gpulp.models.etas.fit import Fit, omori_expected

# The most that the phase ω ln t may turn within one interval of the cascade's quadrature.
_TURN = 0.5


@dataclass(frozen=True)
class Score:
    """The test at each frequency, and the transformed times that come with it.

    Attributes
    ----------
    statistic : (rows, frequencies)
        Close to χ² with two degrees of freedom at any one frequency, under the null.
    u : tuple of (rows, frequencies)
        U as (cosine, sine), with the phase counted from mid-window in ln t.
    transformed : (rows, width)
        The expected number of events from the window's start to each event.
    """

    statistic: Array
    u: tuple[Array, Array]
    transformed: Array


def frequency_grid(low: float, high: float, span: float) -> np.ndarray:
    """Eight frequencies for each cycle gained over a range `span` of ln t."""
    return np.linspace(low, high, max(32, math.ceil(8 * (high - low) * span / (2 * math.pi)) + 1))


def score(backend: Backend, data: Sequences, found: Fit, omega: np.ndarray) -> Score:
    """The score test of rows that were fitted with a main shock of its own productivity."""
    xp, inside, rows = backend.xp, data.inside(backend.xp), len(data.days)
    expected, triggered = expected_waves(backend, data, found.parameters, omega)
    transformed = omori_expected(xp, data, found, xp.maximum(data.days, data.start)) + triggered

    each = event_sums(backend, data, found.parameters, main=True, scores=True)
    fitted = [0, 1, 4, 5] if data.magnitude is None else list(range(6))
    days, ones = xp.where(inside, data.days, np.nan), xp.ones((rows, 1, inside.shape[1]))
    cosines, sines = _sums(
        backend, data, days, xp.concatenate([ones, each.scores[:, fitted]], axis=1), omega
    )
    cosines2, sines2 = (part[:, 0] for part in _sums(backend, data, days, ones, 2 * omega))
    identity = xp.tile(xp.eye(len(fitted)), (rows, 1, 1))
    inverse = sweep(xp, each.outer[:, fitted][:, :, fitted], identity, found.free[:, fitted])[0]
    inverse, bc, bs = xp.ascontiguousarray(inverse), cosines[:, 1:], sines[:, 1:]
    slope_c, slope_s, n = inverse @ bc, inverse @ bs, (data.count - data.first)[:, None]
    cc = (n + cosines2) / 2 - (slope_c * bc).sum(axis=1)
    ss = (n - cosines2) / 2 - (slope_s * bs).sum(axis=1)
    cs = sines2 / 2 - (slope_c * bs).sum(axis=1)

    uc, us = cosines[:, 0] - expected[0], sines[:, 0] - expected[1]
    # A modulation that the fit can mimic has no variance left; this keeps rounding out of it.
    cc, ss = cc + 1e-4 * n, ss + 1e-4 * n
    determinant = xp.maximum(cc * ss - cs * cs, 1e-300)
    statistic = xp.maximum(uc * uc * ss + us * us * cc - 2 * uc * us * cs, 0) / determinant
    return Score(statistic, (uc, us), transformed)


def expected_waves(
    backend: Backend, data: Sequences, parameters: Array, omega: np.ndarray
) -> tuple[tuple[Array, Array], Array]:
    """∫ e λ dt as (cosine, sine), and the cascade's part of ∫ λ dt up to each event."""
    xp, top, triggered = backend.xp, float(omega.max()), 0.0
    mu, k0, _, _, c, p = (parameters[:, column, None] for column in range(6))
    nodes, weights = map(backend.asarray, _gauss_nodes(data.start, data.end, top))
    places, masses = xp.tile(nodes, (len(mu), 1)), weights * (mu + k0 * (nodes + c) ** -p)
    if data.magnitude is not None:
        more_places, more_masses, triggered = _cascade_masses(backend, data, parameters, top)
        places, masses = (
            xp.concatenate([places, more_places], axis=1),
            xp.concatenate([masses, more_masses], axis=1),
        )
    cosines, sines = _sums(backend, data, places, masses[:, None], omega)
    return (cosines[:, 0], sines[:, 0]), triggered


def _sums(
    backend: Backend, data: Sequences, days: Array, values: Array, omega: np.ndarray
) -> tuple[Array, Array]:
    span, middle = math.log(data.end / data.start), math.log(data.start * data.end) / 2
    return fourier_sums(backend, backend.xp.log(days) - middle, values, omega, span)


@functools.lru_cache(maxsize=16)
def _gauss_nodes(start: float, end: float, top: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes in ln t, with weights for dt, that resolve frequencies up to `top`."""
    span = math.log(end / start)
    x, weights = roots_legendre(math.ceil(0.3 * top * span) + 40)
    nodes = start * np.exp(span * (x + 1) / 2)
    return nodes, nodes * weights * span / 2


def _cascade_masses(
    backend: Backend, data: Sequences, parameters: Array, top: float
) -> tuple[Array, Array, Array]:
    """The cascade's rate as point masses, and its integral up to each event.

    The events and a grid in ln t cut the window into intervals. Two points in each match the
    mass, mean and variance of the rate there, however sharply it falls after an event.
    """
    xp, (rows, width) = backend.xp, data.days.shape
    k, a, c, p = (parameters[:, column] for column in range(2, 6))
    cells = math.ceil(math.log(data.end / data.start) * top / _TURN)
    grid = backend.asarray(np.geomspace(data.start, data.end, cells + 1))
    # Each event follows the grid points up to its time; the grid fills the other places.
    place = xp.arange(width) + xp.searchsorted(grid, data.days, side="right")
    place = (place + (width + grid.size) * xp.arange(rows)[:, None]).reshape(-1)
    size = rows * (width + grid.size)
    points, weight, is_grid = xp.empty(size), xp.zeros(size), xp.ones(size, dtype=bool)
    points[place], is_grid[place] = data.days.reshape(-1), False
    weight[place] = (k[:, None] * data.weights(xp, a)).reshape(-1)
    points[is_grid] = xp.tile(grid, rows)
    points, weight = points.reshape(rows, -1), weight.reshape(rows, -1)

    nodes = data.exponentials(backend, c, p)
    moments = interval_moments(backend, points, weight, data.count + grid.size, nodes)[:, :, :-1]
    left, gap = points[:, :-1], xp.diff(points, axis=1)
    mass = xp.where(left >= data.start, moments[:, 0], 0.0)
    per_mass = 1 / xp.maximum(moments[:, 0], 1e-300)
    mean = moments[:, 1] * per_mass
    deviation = gap * xp.sqrt(xp.abs(moments[:, 2] * per_mass - mean * mean))
    centre = xp.where(mass > 0, left + gap * mean, np.nan)
    so_far = xp.concatenate([xp.zeros((rows, 1)), xp.cumsum(mass, axis=1)], axis=1)
    return (
        xp.concatenate([centre - deviation, centre + deviation], axis=1),
        xp.concatenate([mass, mass], axis=1) / 2,
        so_far.reshape(-1)[place].reshape(rows, width),
    )


def misfit(xp: Namespace, data: Sequences, found: Fit, transformed: Array) -> tuple[Array, Array]:
    """Two Kolmogorov-Smirnov distances, times √N, for the transformed times (Ogata, 1988).

    Under the model those times are uniform, and their gaps exponential. The first distance sees a
    wrong trend, and the second sees clustering that the model lacks.
    """
    inside, n = data.inside(xp), xp.maximum(data.count - data.first, 1)[:, None]
    column = xp.arange(inside.shape[1])

    def distance(quantiles: Array, rank: Array, used: Array) -> Array:
        apart = xp.where(used, xp.abs(quantiles - (rank + 0.5) / n) + 0.5 / n, 0.0)
        return apart.max(axis=1) * xp.sqrt(n[:, 0])

    total = xp.maximum(found.counts.sum(axis=1, keepdims=True), 1e-300)
    gaps = xp.diff(xp.concatenate([xp.zeros((len(n), 1)), transformed], axis=1), axis=1)
    chances = xp.sort(xp.where(inside, -xp.expm1(-gaps), 2.0), axis=1)
    uniform = distance(transformed / total, column - data.first[:, None], inside)
    return uniform, distance(chances, column, column < n)
