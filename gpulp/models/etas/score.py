"""The conditional score test for a log-periodic modulation of a fitted rate.

The waves are e(t) = (cos ω ln t, sin ω ln t), and the score is U(ω) = Σ e(t_j) − ∫ e λ dt;
`gpulp.analysis.wave_score` makes the statistic from it.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from gpulp.analysis.wave_score import Waves, wave_score, wave_sums
from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels.likelihood import Sequences, event_sums, interval_moments
from gpulp.models.etas.fit import Fit
from gpulp.models.etas.likelihood import Parameters

# The most that the phase ω ln t may turn within one interval of the cascade's quadrature.
_MAX_TURN = 0.5


@dataclass(frozen=True)
class Score:
    """The test at each frequency, and the transformed times that come with it.

    Attributes
    ----------
    statistic : (rows, frequencies)
        Close to χ² with two degrees of freedom at any one frequency, under the null.
    u : Waves
        U, with the phase counted from mid-window in ln t.
    transformed : (rows, width)
        The expected number of events from the window's start to each event.
    """

    statistic: Array
    u: Waves
    transformed: Array


def frequency_grid(low: float, high: float, span: float) -> np.ndarray:
    """Eight frequencies for each cycle gained over a range `span` of ln t."""
    return np.linspace(low, high, max(32, math.ceil(8 * (high - low) * span / (2 * math.pi)) + 1))


def score(backend: Backend, data: Sequences, fit: Fit, omega: np.ndarray) -> Score:
    """The score test of rows that were fitted with a main shock of its own productivity."""
    xp = backend.xp
    inside = data.inside(xp)
    expected, triggered = expected_waves(backend, data, fit.table, omega)
    statistic, u = wave_score(
        backend,
        xp.where(inside, _log_time(xp, data, xp.maximum(data.days, data.start)), np.nan),
        inside.astype(np.float64),
        expected,
        scores=event_sums(backend, data, fit.table, main=True, scores=True).scores,
        free=fit.free,
        omega=omega,
        span=math.log(data.end / data.start),
    )
    direct = fit.parameters.omori_expected(xp, data.start, xp.maximum(data.days, data.start))
    return Score(statistic, u, direct + triggered)


def expected_waves(
    backend: Backend, data: Sequences, table: Array, omega: np.ndarray
) -> tuple[Waves, Array | float]:
    """∫ e λ dt, and the cascade's part of ∫ λ dt up to each event."""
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
    span = math.log(data.end / data.start)
    return wave_sums(backend, _log_time(xp, data, days), masses, omega, span), triggered


def _log_time(xp: Namespace, data: Sequences, days: Array) -> Array:
    return xp.log(days) - math.log(data.start * data.end) / 2


def merged(xp: Namespace, days: Array, grid: Array) -> tuple[Array, Array, Array]:
    """Each row's `days` and one `grid` in order, and where each went in the flattened result."""
    rows, width = days.shape
    length = width + grid.size
    # Each event follows the grid points up to its time; the grid fills the other places.
    event_place = xp.arange(width) + xp.searchsorted(grid, days, side="right")
    event_place += length * xp.arange(rows)[:, None]
    is_grid = xp.ones(rows * length, dtype=bool)
    is_grid[event_place] = False
    grid_place = xp.flatnonzero(is_grid).reshape(rows, -1)
    points = xp.empty(rows * length)
    points[event_place] = days
    points[grid_place] = grid
    return points.reshape(rows, length), event_place, grid_place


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
    rows = len(data.days)
    cells = math.ceil(math.log(data.end / data.start) * max_omega / _MAX_TURN)
    grid = backend.asarray(np.geomspace(data.start, data.end, cells + 1))
    points, place, _ = merged(xp, data.days, grid)
    productivity = xp.zeros(points.size)
    productivity[place] = parameters.K * data.weights(xp, parameters.ln_alpha[:, 0])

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
        so_far.reshape(-1)[place],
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
