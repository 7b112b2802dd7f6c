"""The conditional score test for a log-periodic modulation of a fitted rate.

The waves are e(t) = (cos ω ln t, sin ω ln t), and the score is U(ω) = Σ e(t_j) − ∫ e ξ λ dt,
where ξ is the share of the events that is recorded.
`gpulp.analysis.wave_score` makes the statistic from it.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from gpulp.analysis.wave_score import Waves, wave_score, wave_sums
from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels.fusion import fused
from gpulp.kernels.likelihood import Sequences, event_sums, interval_moments
from gpulp.kernels.rows import merged, sums_before
from gpulp.models.etas.fit import Fit
from gpulp.models.etas.likelihood import Parameters, expected_direct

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
        xp.where(inside, wave_time(xp, data, xp.maximum(data.days, data.start)), np.nan),
        inside.astype(np.float64),
        expected,
        scores=event_sums(backend, data, fit.table, main=True, scores=True).scores,
        free=fit.free,
        omega=omega,
        span=math.log(data.end / data.start),
    )
    direct = expected_direct(xp, data, fit.parameters, xp.maximum(data.days, data.start))
    return Score(statistic, u, direct + triggered)


def expected_waves(
    backend: Backend, data: Sequences, table: Array, omega: np.ndarray
) -> tuple[Waves, Array | float]:
    """∫ e ξ λ dt, and the cascade's part of ∫ ξ λ dt up to each event."""
    xp = backend.xp
    parameters = Parameters.of(table)
    max_omega = float(omega.max())
    if data.exposure is None:
        nodes, weights = map(backend.asarray, _gauss_nodes(data.start, data.end, max_omega))
    else:
        # ξ jumps, so Gauss's rule is applied with two nodes in each cell.
        grid = _grid(backend, data, max_omega)
        middle, half = (grid[1:] + grid[:-1]) / 2, xp.diff(grid) / 2
        nodes = xp.concatenate([middle - half / math.sqrt(3), middle + half / math.sqrt(3)])
        weights = xp.tile(half * data.exposure.share[data.exposure.cell(xp, middle)], 2)
    days = xp.tile(nodes, (len(table), 1))
    masses = weights * parameters.omori_rate(nodes)
    triggered: Array | float = 0.0
    if data.magnitude is not None:
        more_days, more_masses, triggered = _cascade_masses(backend, data, parameters, max_omega)
        days = xp.concatenate([days, more_days], axis=1)
        masses = xp.concatenate([masses, more_masses], axis=1)
    span = math.log(data.end / data.start)
    return wave_sums(backend, wave_time(xp, data, days), masses, omega, span), triggered


def wave_time(xp: Namespace, data: Sequences, days: Array) -> Array:
    """ln t, counted from the middle of the window."""
    return xp.log(days) - math.log(data.start * data.end) / 2


@functools.lru_cache(maxsize=16)
def _gauss_nodes(start: float, end: float, max_omega: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes in ln t, with weights for dt, that resolve these frequencies."""
    span = math.log(end / start)
    x, weights = roots_legendre(math.ceil(0.3 * max_omega * span) + 40)
    nodes = start * np.exp(span * (x + 1) / 2)
    return nodes, nodes * weights * span / 2


def _grid(backend: Backend, data: Sequences, max_omega: float) -> Array:
    """Times that cut the window into cells, in which the phase turns little and ξ is constant."""
    cells = math.ceil(math.log(data.end / data.start) * max_omega / _MAX_TURN)
    grid = backend.asarray(np.geomspace(data.start, data.end, cells + 1))
    if data.exposure is None:
        return grid
    edges = backend.xp.maximum(data.exposure.edges, data.start)
    return backend.xp.sort(backend.xp.concatenate([grid, edges]))


def _cascade_masses(
    backend: Backend, data: Sequences, parameters: Parameters, max_omega: float
) -> tuple[Array, Array, Array]:
    """The cascade's rate as point masses (days, masses), and its integral up to each event.

    The events and a grid in ln t cut the window into intervals. Two points in each match the
    mass, mean and variance of the rate there, however sharply it falls after an event.
    """
    xp = backend.xp
    rows = len(data.days)
    grid = _grid(backend, data, max_omega)
    points, place, _ = merged(backend, data.days, grid)
    productivity = xp.zeros(points.size)
    productivity[place] = parameters.K * data.weights(xp, parameters.ln_alpha[:, 0])

    decay = data.exponentials(backend, parameters.c[:, 0], parameters.p[:, 0])
    count = data.count + grid.size
    moments = interval_moments(backend, points, productivity.reshape(rows, -1), count, decay)
    by_order = tuple(moments[:, :, :-1].transpose(1, 0, 2))
    early, late, mass = _two_points(points[:, :-1], points[:, 1:], by_order, data.start)
    if data.exposure is not None:
        mass *= data.exposure.share[data.exposure.cell(xp, backend.asarray(points[:, :-1]))]
    return (
        xp.concatenate([early, late], axis=1),
        xp.concatenate([mass, mass], axis=1) / 2,
        sums_before(backend, mass).reshape(-1)[place],
    )


@fused
def _two_points(
    left: Array, right: Array, moments: tuple[Array, ...], start: float
) -> tuple[Array, Array, Array]:
    """Two times that share the mass of each interval, and that mass; NaN and 0 before `start`."""
    zeroth, first, second = moments
    gap = right - left
    mass = np.where(left >= start, zeroth, 0.0)
    per_mass = 1 / np.maximum(zeroth, 1e-300)
    mean = first * per_mass
    deviation = gap * np.sqrt(np.abs(second * per_mass - mean * mean))
    centre = np.where(mass > 0, left + gap * mean, np.nan)
    return centre - deviation, centre + deviation, mass


def misfit(xp: Namespace, data: Sequences, fit: Fit, transformed: Array) -> tuple[Array, Array]:
    """Two Kolmogorov-Smirnov distances, times √N, for the transformed times (Ogata, 1988).

    Under the model those times are uniform, and their gaps exponential. The first distance sees a
    wrong trend, and the second sees clustering that the model lacks.
    """
    inside = data.inside(xp)
    first, count = data.first[:, None], data.count[:, None]
    column = xp.arange(inside.shape[1])
    trend = _distance_from_uniform(transformed, fit.expected_events, column, first, count)
    before = xp.concatenate([xp.zeros((len(inside), 1)), transformed[:, :-1]], axis=1)
    chances = xp.sort(_chances_of_gaps(before, transformed, inside), axis=1)
    gaps = _distance_from_uniform(chances, 1.0, column, 0, count - first)
    return trend[:, 0], gaps[:, 0]


@fused
def _chances_of_gaps(before: Array, after: Array, inside: Array) -> Array:
    """The exponential law's distribution function; outside the window, a value that sorts last."""
    return np.where(inside, -np.expm1(before - after), 2.0)


@fused
def _distance_from_uniform(
    values: Array, length: Array | float, column: Array, first: Array | int, stop: Array
) -> Array:
    """√N D for the ascending `values` of the columns `first` to `stop`, against (0, `length`)."""
    n = np.maximum(stop - first, 1)
    apart = np.abs(values / length - (column - first + 0.5) / n) + 0.5 / n
    used = (column >= first) & (column < stop)
    return np.where(used, apart, 0.0).max(axis=1, keepdims=True) * np.sqrt(n)
