"""The score test with weights that keep real sequences' roughness from passing for a wave.

The plain score gives every event the weight 1, which is best if ETAS is exactly true. On the Earth
its largest errors are in bursts, whose size it predicts poorly, and in crowded stretches of ln t,
where a slight misfit outweighs the Poisson noise. So the weight at time t is

    w(t) = 1 / [(1 + λ / λ0) (1 + n / 2 n̄)]

where λ is the fitted ETAS rate, λ0 the fitted Omori law, n = t λ0 the events per unit of ln t, and
n̄ the mean of n over the events. As w(t) depends on earlier events alone, given the two fits,
U = Σ w e(t_j) − ∫ w e λ dt keeps its mean of zero.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpulp.analysis.wave_score import wave_score, wave_sums
from gpulp.backend import Array, Backend
from gpulp.kernels.likelihood import Sequences, event_sums
from gpulp.models.etas.fit import Fit
from gpulp.models.etas.likelihood import BACKGROUND, LN_ALPHA
from gpulp.models.etas.score import merged

Clock = Callable[[Array], Array]
"""A map of [0, 1] onto itself, from the share of the window in ln t to that of the waves' phase."""


@dataclass(frozen=True)
class Quadrature:
    """The midpoint rule over the window: `days` of the nodes, and the `duration` of their cells."""

    days: np.ndarray
    duration: np.ndarray

    @classmethod
    def of(cls, days: np.ndarray, start: float, end: float, max_omega: float) -> "Quadrature":
        """Cells of at most one radian at `max_omega`, and of about one of the events at `days`."""
        log_t = np.linspace(math.log(start), math.log(end), 4096)
        # Nodes that followed the events themselves would make the observed sequence special.
        coarse = np.linspace(log_t[0], log_t[-1], 9)
        events = np.interp(log_t, coarse, np.searchsorted(np.log(days), coarse))
        cells = max_omega * (log_t - log_t[0]) + events - events[0]
        points = np.interp(np.linspace(0, cells[-1], 2 * math.ceil(cells[-1]) + 1), cells, log_t)
        nodes = np.exp(points[1::2])
        return cls(nodes, nodes * np.diff(points[::2]))


def tempered_score(
    backend: Backend,
    data: Sequences,
    fit: Fit,
    omori: Fit,
    quadrature: Quadrature,
    omega: np.ndarray,
    clock: Clock | None = None,
) -> Array:
    """(rows, frequencies) score statistics. A placebo `clock` bends the waves, and not the fit."""
    xp = backend.xp
    inside = data.inside(xp)
    days = xp.maximum(data.days, data.start)
    nodes = backend.asarray(quadrature.days)
    duration = backend.asarray(quadrature.duration)
    scores, rate_at_nodes = _scores_and_rate(backend, data, fit, nodes)
    # The score of the background rate is 1 / λ.
    rate_at_events = 1 / xp.maximum(scores[:, BACKGROUND], 1e-300)

    smooth = xp.maximum(omori.parameters.omori_rate(nodes), 1e-300)
    expected = smooth * duration
    mean_crowding = ((nodes * smooth * expected).sum(axis=1) / expected.sum(axis=1))[:, None]

    def weight(t: Array, rate: Array, smooth: Array) -> Array:
        return smooth / (smooth + rate) / (1 + t * smooth / (2 * mean_crowding))

    span = math.log(data.end / data.start)

    def position(t: Array) -> Array:
        share = xp.log(t / data.start) / span
        return span * ((share if clock is None else clock(share)) - 0.5)

    mass = weight(nodes, rate_at_nodes, smooth) * rate_at_nodes * duration
    mean = wave_sums(backend, xp.tile(position(nodes), (len(days), 1)), mass, omega, span)
    weights = inside * weight(days, rate_at_events, omori.parameters.omori_rate(days))
    x = xp.where(inside, position(days), np.nan)
    return wave_score(
        backend, x, weights, mean, scores=scores, free=fit.free, omega=omega, span=span
    )[0]


def _scores_and_rate(
    backend: Backend, data: Sequences, fit: Fit, nodes: Array
) -> tuple[Array, Array]:
    """The events' scores (rows, 6, width), and λ at the nodes."""
    xp = backend.xp
    if data.magnitude is None:
        scores = event_sums(backend, data, fit.table, main=True, scores=True).scores
        return scores, fit.parameters.omori_rate(nodes)
    # The nodes go through the kernel as events too small to trigger any, which needs α above 0.
    table = fit.table.copy()
    table[:, LN_ALPHA] = xp.maximum(table[:, LN_ALPHA], 1e-9)
    points, event_place, node_place = merged(xp, data.days, nodes)
    magnitude = xp.zeros(points.shape) - 60 / table[:, LN_ALPHA, None]
    magnitude.reshape(-1)[event_place] = data.magnitude
    both = replace(data, days=points, magnitude=magnitude, count=data.count + nodes.size)
    scores = event_sums(backend, both, table, main=True, scores=True).scores
    by_parameter = scores.transpose(1, 0, 2).reshape(scores.shape[1], -1)
    at_events = xp.take(by_parameter, event_place, axis=1).transpose(1, 0, 2)
    inverse_rate = by_parameter[BACKGROUND][node_place]
    return xp.ascontiguousarray(at_events), 1 / xp.where(inverse_rate > 0, inverse_rate, np.inf)
