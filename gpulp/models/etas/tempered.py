"""The score test with weights that keep real sequences' roughness from passing for a wave.

The plain score gives every event the weight 1, which is best if ETAS is exactly true. On the Earth
its largest errors are in bursts, whose size it predicts poorly, and in crowded stretches of ln t,
where a slight misfit outweighs the Poisson noise. So the weight at time t is

    w(t) = 1 / [(1 + λ / λ0) (1 + n / 2 n̄)]

where λ is the fitted ETAS rate, λ0 the fitted Omori law, n = t ξ λ0 the events that are recorded
per unit of ln t, and n̄ the mean of n over the events. As w(t) depends on earlier events alone,
given the two fits, U = Σ w e(t_j) − ∫ w e ξ λ dt keeps its mean of zero.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpulp.analysis.wave_score import wave_score, wave_sums
from gpulp.backend import Array, Backend
from gpulp.kernels.fusion import fused
from gpulp.kernels.likelihood import Sequences, event_sums
from gpulp.kernels.rows import merged
from gpulp.models.etas.fit import Fit
from gpulp.models.etas.likelihood import BACKGROUND, LN_ALPHA, Parameters
from gpulp.models.etas.score import wave_time


@dataclass(frozen=True)
class Quadrature:
    """The midpoint rule over the window: `days` of the nodes, and the `edges` of their cells."""

    days: np.ndarray
    edges: np.ndarray

    @classmethod
    def of(cls, days: np.ndarray, start: float, end: float, max_omega: float) -> "Quadrature":
        """Cells of at most one radian at `max_omega`, and of about one of the events at `days`."""
        log_t = np.linspace(math.log(start), math.log(end), 4096)
        # Nodes that followed the events themselves would make the observed sequence special.
        coarse = np.linspace(log_t[0], log_t[-1], 9)
        events = np.interp(log_t, coarse, np.searchsorted(np.log(days), coarse))
        cells = max_omega * (log_t - log_t[0]) + events - events[0]
        points = np.interp(np.linspace(0, cells[-1], 2 * math.ceil(cells[-1]) + 1), cells, log_t)
        return cls(np.exp(points[1::2]), np.exp(points[::2]))


@dataclass(frozen=True)
class Tempered:
    """The two sides of U for each row, at times x that are counted as by `wave_time`.

    Attributes
    ----------
    event_x, weights : (rows, width)
        NaN and 0 outside the window.
    node_x, mass : (rows, nodes)
        The quadrature of ∫ w ξ λ dt.
    scores : (rows, 6, width)
        Each event's ∂ ln λ / ∂θ.
    """

    event_x: Array
    weights: Array
    node_x: Array
    mass: Array
    scores: Array

    @classmethod
    def of(
        cls, backend: Backend, data: Sequences, fit: Fit, omori: Fit, quadrature: Quadrature
    ) -> "Tempered":
        """For rows with the tested `fit`, and that of Omori's law."""
        xp = backend.xp
        inside = data.inside(xp)
        days = xp.maximum(data.days, data.start)
        nodes = backend.asarray(quadrature.days)
        duration = backend.asarray(quadrature.days * np.diff(np.log(quadrature.edges)))
        share_at_nodes: Array | float = 1.0
        share_at_events: Array | float = 1.0
        if exposure := data.exposure:
            edges = backend.asarray(quadrature.edges)
            share_at_nodes = exposure.between(xp, edges) / xp.diff(edges)
            share_at_events = share_at_nodes[xp.searchsorted(edges[1:-1], days)]
        scores, rate_at_nodes = _scores_and_rate(backend, data, fit, nodes)
        mass, mean_crowding = _weighted_masses(
            nodes, duration, share_at_nodes, rate_at_nodes, omori.parameters
        )
        # The score of the background rate is 1 / λ.
        weights = _event_weights(
            days, inside, share_at_events, scores[:, BACKGROUND], omori.parameters, mean_crowding
        )
        return cls(
            event_x=xp.where(inside, wave_time(xp, data, days), np.nan),
            weights=weights,
            node_x=xp.tile(wave_time(xp, data, nodes), (len(days), 1)),
            mass=mass,
            scores=scores,
        )


def tempered_score(
    backend: Backend,
    data: Sequences,
    fit: Fit,
    omori: Fit,
    quadrature: Quadrature,
    omega: np.ndarray,
) -> Array:
    """(rows, frequencies) score statistics."""
    terms = Tempered.of(backend, data, fit, omori, quadrature)
    span = math.log(data.end / data.start)
    expected = wave_sums(backend, terms.node_x, terms.mass, omega, span)
    statistic, _ = wave_score(
        backend,
        terms.event_x,
        terms.weights,
        expected,
        scores=terms.scores,
        free=fit.free,
        omega=omega,
        span=span,
    )
    return statistic


def _weight(
    t: Array, share: Array | float, rate: Array, smooth: Array, mean_crowding: Array
) -> Array:
    """w(t), from ξ, λ, λ0 and n̄."""
    return smooth / (smooth + rate) / (1 + t * share * smooth / (2 * mean_crowding))


@fused
def _weighted_masses(
    t: Array, duration: Array, share: Array | float, rate: Array, omori: Parameters
) -> tuple[Array, Array]:
    """w ξ λ dt at the nodes, and n̄."""
    smooth = np.maximum(omori.omori_rate(t), 1e-300)
    expected = share * smooth * duration
    crowding = (t * share * smooth * expected).sum(axis=1, keepdims=True)
    # A row that could not be drawn has no events.
    mean_crowding = (crowding + 1e-100) / (expected.sum(axis=1, keepdims=True) + 1e-100)
    return _weight(t, share, rate, smooth, mean_crowding) * share * rate * duration, mean_crowding


@fused
def _event_weights(
    t: Array,
    inside: Array,
    share: Array | float,
    inverse_rate: Array,
    omori: Parameters,
    mean_crowding: Array,
) -> Array:
    rate = 1 / np.maximum(inverse_rate, 1e-300)
    return inside * _weight(t, share, rate, omori.omori_rate(t), mean_crowding)


def _scores_and_rate(
    backend: Backend, data: Sequences, fit: Fit, nodes: Array
) -> tuple[Array, Array]:
    """The events' scores (rows, 6, width), and λ at the nodes."""
    xp = backend.xp
    if data.magnitude is None:
        scores = event_sums(backend, data, fit.table, main=True, scores=True).scores
        return scores, fit.parameters.omori_rate(nodes)
    # The nodes go through the kernel as events too small to trigger any.
    table = fit.table.copy()
    table[:, LN_ALPHA, None], too_small = _too_small(fit.parameters.ln_alpha)
    points, event_place, node_place = merged(backend, data.days, nodes)
    magnitude = xp.tile(too_small, (1, points.shape[1]))
    magnitude.reshape(-1)[event_place] = data.magnitude
    both = replace(data, days=points, magnitude=magnitude, count=data.count + nodes.size)
    scores = event_sums(backend, both, table, main=True, scores=True).scores
    by_parameter = scores.transpose(1, 0, 2).reshape(scores.shape[1], -1)
    at_events = xp.take(by_parameter, event_place, axis=1).transpose(1, 0, 2)
    inverse_rate = by_parameter[BACKGROUND][node_place]
    return xp.ascontiguousarray(at_events), _reciprocal(inverse_rate)


@fused
def _too_small(ln_alpha: Array) -> tuple[Array, Array]:
    """α ln 10, kept above 0, and a magnitude whose productivity is then nil."""
    positive = np.maximum(ln_alpha, 1e-9)
    return positive, -60 / positive


@fused
def _reciprocal(values: Array) -> Array:
    return 1 / np.where(values > 0, values, np.inf)
