"""Maximum likelihood for Omori's law and ETAS, on the device.

Parameters are (μ, K0, K, a, c, p) as in `gpulp.kernels.likelihood`. The search runs instead over
the expected number of events from each of the three sources, a, ln(c + offset) and p. Those are
nearly independent of one another, so Newton's method needs few steps, and each source can reach
exactly zero.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gpulp.analysis.newton import BOUND, CONVERGED, FAILED, Surface, maximise
from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels.elimination import sweep
from gpulp.kernels.exponentials import LEAST_P, MOST_P
from gpulp.kernels.likelihood import LEAST_C, Sequences, event_sums, integrals

LN10 = math.log(10)
MOST_ALPHA = 3.0
LEAST_EVENTS = 3
# Where an array of ten holds the second derivatives in (a, c, p).
_SECOND = [[4, 5, 6], [5, 7, 8], [6, 8, 9]]


@dataclass(frozen=True)
class Model:
    """Which parts of the rate are fitted.

    There is a cascade if the sequences have magnitudes. `main` adds a main shock at day 0 with a
    productivity of its own. `fixed` may hold alpha (base 10), c and p.
    """

    main: bool = True
    background: bool = True
    fixed: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Fit:
    """Fitted rows.

    Attributes
    ----------
    parameters : (rows, 6)
    counts : (rows, 3)
        Expected events in the window from the background, the main shock and the cascade.
    log_likelihood, status : (rows,)
    free : (rows, 6) bool
        Which parameters are identified and off their bounds.
    """

    parameters: Array
    counts: Array
    log_likelihood: Array
    status: Array
    free: Array

    def as_guess(self, backend: Backend) -> np.ndarray:
        """The first row, as the start for fits to sequences that resemble it."""
        counts, parameters = backend.to_host(self.counts)[0], backend.to_host(self.parameters)[0]
        # A little of every source keeps the rate above zero wherever an event may fall.
        return np.concatenate([counts / max(counts.sum(), 1) + 0.003, parameters[3:]])


def sequences(
    backend: Backend, days: Array, magnitude: Array, start: float, end: float, span: float
) -> Sequences:
    """Rows of ascending `days`, padded with NaN, as the kernels take them; later events go."""
    xp = backend.xp
    real = days <= end
    if magnitude is not None:
        magnitude = backend.asarray(xp.where(real, magnitude, 0.0))
    first, count = (days < start).sum(axis=1), real.sum(axis=1)
    padded = backend.asarray(xp.where(real, days, end))
    return Sequences(padded, magnitude, first, count, float(start), float(end), float(span))


def fit(backend: Backend, data: Sequences, model: Model, guess: np.ndarray | None = None) -> Fit:
    """Fit every row from each row of `guess`, or else from the usual starts; keep the best.

    A guess is the shares of the three sources, then a, c and p.
    """
    xp, rows, cascades = backend.xp, len(data.days), data.magnitude is not None
    # Below the offset the search is linear in c, so it does not crawl towards c = 0.
    offset = 3e-4 if cascades else max(data.start, 3e-4)
    least_c = LEAST_C if cascades or data.start <= 0 else 0.0
    sources = [np.inf if on else 0.0 for on in (model.background, model.main, cascades)]
    box = np.array(
        [
            [0, 0, 0, 0, least_c, LEAST_P],
            [*sources, cascades * MOST_ALPHA * LN10, data.span, MOST_P],
        ]
    )
    for column, name, unit in ((3, "alpha", LN10), (4, "c", 1), (5, "p", 1)):
        if name in model.fixed:
            box[:, column] = model.fixed[name] * unit
    c_range = box[:, 4].copy()
    guesses = np.clip(_starts(data) if guess is None else np.atleast_2d(guess), box[0], box[1])
    guesses[:, :3] /= guesses[:, :3].sum(axis=1, keepdims=True)
    for table in (box, guesses):
        table[:, 4] = np.log(table[:, 4] + offset)
    lower, upper = backend.asarray(box)

    def shape_of(x: Array) -> Array:
        c = xp.where(x[:, 4] <= box[0, 4], c_range[0], xp.exp(x[:, 4]) - offset)
        return xp.stack([x[:, 3], xp.clip(c, c_range[0], c_range[1]), x[:, 5]], axis=1)

    def surface(which: Array, x: Array) -> Surface:
        return _by_counts(backend, data.take(which % rows), model, x[:, :3], shape_of(x), offset)

    events = data.count - data.first
    start = xp.repeat(backend.asarray(guesses), rows, axis=0)
    start[:, :3] *= xp.tile(events, len(guesses))[:, None]
    stride = backend.asarray([np.inf, np.inf, np.inf, 1.5, 2.0, 0.5])
    x, value, converged = maximise(backend, surface, start, lower, upper, stride)
    best = value.reshape(-1, rows).argmax(axis=0) * rows + xp.arange(rows)
    x, value, sound = x[best], value[best], converged[best] & (events >= LEAST_EVENTS)

    shape = shape_of(x)
    parameters = _natural(
        xp, data, x[:, :3], shape, integrals(backend, data, shape, main=model.main)
    )
    searched = xp.tile(lower < upper, (rows, 1))
    searched[:, 3] &= x[:, 2] > 0
    searched[:, 4:] &= (x[:, 1:2] + x[:, 2:3]) > 0
    free = searched & (x > lower) & (x < upper)
    status = xp.where(sound, xp.where((free == searched).all(axis=1), CONVERGED, BOUND), FAILED)
    return Fit(parameters, x[:, :3], value, status.astype(np.int8), free)


def _starts(data: Sequences) -> np.ndarray:
    if data.magnitude is None:
        return np.array([[0.05, 1, 0, 0, c * data.span, 1.1] for c in (1e-4, 2e-2)])
    return np.array(
        [[0.1, 0.5, 0.5, LN10 * alpha, c, 1.1] for alpha, c in ((0.4, 3e-3), (1.2, 3e-2))]
    )


def _natural(xp: Namespace, data: Sequences, counts: Array, shape: Array, integral: Array) -> Array:
    rates = counts[:, :1] / (data.end - data.start), counts[:, 1:] / integral[:, :, 0]
    return xp.concatenate([*rates, shape], axis=1)


def _by_parameters(
    backend: Backend, data: Sequences, model: Model, parameters: Array, integral: Array
) -> Surface:
    """The log-likelihood and its derivatives in (μ, K0, K, a, c, p)."""
    sums = event_sums(backend, data, parameters, main=model.main)
    duration, amplitude = data.end - data.start, parameters[:, 1:3, None]
    excess = sums.terms - integral
    weighted = (amplitude * excess).sum(axis=1)
    expected = parameters[:, 0] * duration + (amplitude[:, :, 0] * integral[:, :, 0]).sum(axis=1)
    parts = [sums.gradient[:, :1] - duration, excess[:, :, 0], weighted[:, 1:4]]
    curvature = sums.outer.copy()
    curvature[:, 3:, 3:] -= weighted[:, _SECOND]
    curvature[:, 1:3, 3:] -= excess[:, :, 1:4]
    curvature[:, 3:, 1:3] -= excess[:, :, 1:4].transpose(0, 2, 1)
    gradient = backend.xp.concatenate(parts, axis=1)
    return Surface(sums.log_rate - expected, gradient, curvature, sums.outer)


def _by_counts(
    backend: Backend, data: Sequences, model: Model, counts: Array, shape: Array, offset: float
) -> Surface:
    """The same in the variables of the search, by the chain rule for K = count / integral."""
    xp = backend.xp
    integral = integrals(backend, data, shape, main=model.main)
    parameters = _natural(xp, data, counts, shape, integral)
    plain = _by_parameters(backend, data, model, parameters, integral)
    per_count, amplitude = 1 / integral[:, :, :1], parameters[:, 1:3, None]
    relative, pull = integral * per_count, plain.gradient[:, 1:3, None]
    slope = relative[:, :, 1:4]

    jacobian, bend = xp.tile(xp.eye(6), (len(counts), 1, 1)), xp.zeros(plain.curvature.shape)
    jacobian[:, 0, 0] = 1 / (data.end - data.start)
    jacobian[:, 1:3, 1:3] *= per_count
    jacobian[:, 1:3, 3:] = -amplitude * slope
    bend[:, 1:3, 3:] = -pull * per_count * slope
    bend[:, 3:, 1:3] = bend[:, 1:3, 3:].transpose(0, 2, 1)
    second = 2 * slope[:, :, :, None] * slope[:, :, None] - relative[:, :, _SECOND]
    bend[:, 3:, 3:] = ((pull * amplitude)[:, :, :, None] * second).sum(axis=1)

    stretch = shape[:, 1:2] + offset
    jacobian[:, :, 4] *= stretch
    bend[:, :, 4] *= stretch
    bend[:, 4] *= stretch
    gradient = (plain.gradient[:, None] @ jacobian)[:, 0]
    bend[:, 4, 4] += gradient[:, 4]
    back = xp.ascontiguousarray(jacobian.transpose(0, 2, 1))
    curvature, metric = back @ plain.curvature @ jacobian - bend, back @ plain.metric @ jacobian
    return Surface(plain.value, gradient, curvature, metric)


def standard_errors(backend: Backend, data: Sequences, model: Model, found: Fit) -> Array:
    """(rows, 6) from the observed information; NaN for a parameter that is not free."""
    xp = backend.xp
    integral = integrals(backend, data, found.parameters[:, 3:], main=model.main)
    curvature = _by_parameters(backend, data, model, found.parameters, integral).curvature
    inverse, solved = sweep(xp, curvature, xp.tile(xp.eye(6), (len(curvature), 1, 1)), found.free)
    return xp.where(solved, xp.sqrt(xp.abs(xp.diagonal(inverse, axis1=1, axis2=2))), np.nan)


def omori_expected(xp: Namespace, data: Sequences, found: Fit, days: Array) -> Array:
    """The events that the background and the main shock add from the start to each of `days`."""
    mu, k0, _, _, c, p = (found.parameters[:, column, None] for column in range(6))
    q, low = xp.where(xp.abs(1 - p) < 1e-12, 1e-12, 1 - p), data.start + c
    return mu * (days - data.start) + k0 * low**q / q * xp.expm1(q * xp.log((days + c) / low))
