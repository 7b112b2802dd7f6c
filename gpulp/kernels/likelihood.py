"""The sums in the likelihood of Omori's law and of ETAS, with first and second derivatives.

The rate is λ(t) = μ + K0 (t + c)^−p + K Σ_{t_i < t} e^(a m_i) (t − t_i + c)^−p, and a row of
parameters is (μ, K0, K, a, c, p). "Main" is the second term without K0 and "cascade" the third
without K. Arrays of ten hold the `DERIVATIVES` of such a term.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import compiled_form, cuda
from gpulp.kernels.exponentials import MOST_NODES, Exponentials, exponentials, moments_of_exp

LEAST_C = 1e-6
"""The smallest c of a cascade, in days: its integral diverges at c = 0."""

# For each of the ten: the power of m in the state that it reads, and its row of weights.
_POWER = [0, 1, 0, 0, 2, 1, 1, 0, 0, 0]
_WEIGHT = [0, 0, 1, 2, 0, 1, 2, 3, 4, 5]


@dataclass(frozen=True)
class Sequences:
    """Rows of events, observed from `start` to `end`.

    Attributes
    ----------
    days : (rows, width)
        Ascending, none after `end`; padded with `end`. Those before `start` are history.
    magnitude : (rows, width) or None
        Less the reference magnitude; padded with 0. None for Omori's law alone.
    first, count : (rows,) int64
        The index of the first event in the window, and the number of events.
    span : float
        No lag, and no c, is longer than this.
    """

    days: Array
    magnitude: Array
    first: Array
    count: Array
    start: float
    end: float
    span: float

    def take(self, rows: Array) -> "Sequences":
        """Some of the rows."""
        magnitude = None if self.magnitude is None else self.magnitude[rows]
        sizes = {"first": self.first[rows], "count": self.count[rows]}
        return replace(self, days=self.days[rows], magnitude=magnitude, **sizes)

    def inside(self, xp: Namespace) -> Array:
        """Which entries are events of the window."""
        index = xp.arange(self.days.shape[1])
        return (index >= self.first[:, None]) & (index < self.count[:, None])

    def weights(self, xp: Namespace, a: Array) -> Array:
        """Each event's e^(a m); 0 in the padding."""
        real = xp.arange(self.days.shape[1]) < self.count[:, None]
        return real * xp.exp(a[:, None] * self.magnitude)

    def exponentials(self, backend: Backend, c: Array, p: Array) -> Exponentials:
        """The sums of exponentials for these rows' lags."""
        return exponentials(backend, c, p, LEAST_C, 2 * self.span)


@dataclass(frozen=True)
class EventSums:
    """Sums over the events of the window.

    Attributes
    ----------
    log_rate : (rows,)
        Σ ln λ; not finite if λ is 0 at an event.
    gradient, outer : (rows, 6), (rows, 6, 6)
        Σ s and Σ s sᵀ of the scores s = ∇ ln λ.
    terms : (rows, 2, 10)
        Σ term / λ, for the main term and the cascade.
    scores : (rows, 6, width) or None
        Each event's s; 0 outside the window.
    """

    log_rate: Array
    gradient: Array
    outer: Array
    terms: Array
    scores: Array


def integrals(backend: Backend, data: Sequences, shape: Array, *, main: bool) -> Array:
    """(rows, 2, 10): both terms integrated over the window, for `shape` = (a, c, p) of each row.

    A term that is absent, or has no parents, counts as a constant 1.
    """
    xp, rows = backend.xp, len(shape)
    out = xp.zeros((rows, 2, 10))
    if backend.name == "numba":
        magnitude = np.empty((0, 0)) if data.magnitude is None else data.magnitude
        window = data.start, data.end
        arguments = data.days, magnitude, data.count, window, backend.asarray(shape), main, out
        compiled_form("likelihood").integrals(*arguments)
    else:
        a, c, p = shape[:, 0], shape[:, 1:2], shape[:, 2:3]
        if main:
            out[:, 0] = _integrated(xp, data, xp.zeros((rows, 1)), 1.0, 0.0, c, p)
        if data.magnitude is not None:
            out[:, 1] = _integrated(xp, data, data.days, data.weights(xp, a), data.magnitude, c, p)
    out[:, :, 0] += out[:, :, 0] <= 0
    return out


def _integrated(
    xp: Namespace, data: Sequences, t: Array, w: Array, m: Array, c: Array, p: Array
) -> Array:
    low, high = xp.maximum(data.start - t, 0) + c, data.end - t + c
    log_low, log_high = xp.log(low), xp.log(high)
    length, at_low, at_high = log_high - log_low, xp.exp(-p * log_low), xp.exp(-p * log_high)
    f0, f1, f2 = moments_of_exp(xp, (1 - p) * length)
    scale = at_low * low * length
    in_time = [
        scale * f0,
        at_high - at_low,
        -scale * (log_low * f0 + length * f1),
        p * (at_low / low - at_high / high),
        log_low * at_low - log_high * at_high,
        scale * (log_low * (log_low * f0 + 2 * length * f1) + length**2 * f2),
    ]
    by_power = w, w * m, w * m * m
    parts = [(by_power[n] * in_time[k]).sum(axis=1) for n, k in zip(_POWER, _WEIGHT, strict=True)]
    return xp.stack(parts, axis=1)


def event_sums(
    backend: Backend, data: Sequences, parameters: Array, *, main: bool, scores: bool = False
) -> EventSums:
    """The sums over events for `parameters` (rows, 6)."""
    xp, (rows, width) = backend.xp, data.days.shape
    mu, k0, k, a, c, p = (parameters[:, column, None] for column in range(6))
    sums = None if data.magnitude is None else data.exponentials(backend, c[:, 0], p[:, 0])
    if backend.name == "numba":
        each = np.zeros((rows if scores else 0, 6, width))
        found = EventSums(*[np.zeros((rows, *s)) for s in ((), (6,), (6, 6), (2, 10))] + [each])
        nodes = np.empty(0), np.empty((0, 0, 0)), data.count
        events = data.days, data.magnitude if sums else np.empty((0, 0)), data.first, data.count
        compiled_form("likelihood").event_sums(
            *events,
            backend.asarray(parameters),
            main,
            *((sums.rates, sums.weights, sums.used) if sums else nodes),
            *vars(found).values(),
        )
        return found

    inside, terms = data.inside(xp), xp.zeros((rows, 2, 10, width))
    if main:
        lag = xp.where(inside, data.days + c, 1.0)
        log_lag, slope = xp.log(lag), -p / lag
        factors = (
            1.0,
            slope,
            -log_lag,
            -slope * (p + 1) / lag,
            -slope * log_lag - 1 / lag,
            log_lag**2,
        )
        value = xp.exp(-p * log_lag)
        for column, factor in zip((0, 2, 3, 7, 8, 9), factors, strict=True):
            terms[:, 0, column] = value * factor
    if sums:
        terms[:, 1] = _cascade(backend, data, data.weights(xp, a[:, 0]), sums)
    rate = xp.where(inside, mu + k0 * terms[:, 0, 0] + k * terms[:, 1, 0], 1.0)
    possible = rate > 1e-150
    inverse = inside / xp.where(possible, rate, np.inf)
    log_rate = xp.where(possible, xp.log(xp.maximum(rate, 1e-150)), -np.inf).sum(axis=1)
    shape = k0[:, None] * terms[:, 0, 1:4] + k[:, None] * terms[:, 1, 1:4]
    s = (
        xp.concatenate([xp.ones((rows, 1, width)), terms[:, :, 0], shape], axis=1)
        * inverse[:, None]
    )
    weighted = (terms.reshape(rows, 20, width) @ inverse[:, :, None]).reshape(rows, 2, 10)
    return EventSums(
        log_rate, s.sum(axis=2), s @ s.transpose(0, 2, 1), weighted, s if scores else None
    )


def _cascade(backend: Backend, data: Sequences, weight: Array, sums: Exponentials) -> Array:
    """(rows, 10, width): the cascade term at each event. Tied events do not trigger each other."""
    (rows, width), nodes = data.days.shape, sums.rates.size
    out = backend.xp.zeros((rows, 10, width))
    if backend.name == "cupy":
        events = data.days, weight, data.magnitude, data.count, width
        cuda.launch(
            "likelihood.cascade", rows, MOST_NODES, *events, *vars(sums).values(), nodes, out
        )
        return out
    added = weight.T[:, :, None, None] * data.magnitude.T[:, :, None, None] ** np.arange(3)[:, None]
    gaps = np.diff(data.days, axis=1, prepend=data.days[:, :1]).T[:, :, None, None]
    state, pending = np.zeros((rows, 3, nodes)), np.zeros((rows, 3, 1))
    weights = np.ascontiguousarray(sums.weights.transpose(0, 2, 1))
    for j in range(int(data.count.max())):
        apart = gaps[j] > 0
        state += pending * apart
        state *= np.exp(np.maximum(gaps[j] * -sums.rates, -80))
        pending = pending * ~apart + added[j]
        out[:, :, j] = (state @ weights)[:, _POWER, _WEIGHT]
    return out


def interval_moments(
    backend: Backend, points: Array, weight: Array, count: Array, sums: Exponentials
) -> Array:
    """(rows, 3, width): ∫ u^k cascade dt from each point to the next, u running from 0 to 1.

    Each row has `count` ascending `points`, which trigger with `weight`. The entries from the
    last point on are 0.
    """
    (rows, width), nodes = points.shape, sums.rates.size
    points, weight, out = (
        backend.asarray(points),
        backend.asarray(weight),
        backend.xp.zeros((rows, 3, width)),
    )
    if backend.name == "numba":
        compiled_form("likelihood").interval_moments(
            points, weight, count, *vars(sums).values(), out
        )
    elif backend.name == "cupy":
        arguments = points, weight, count, width, *vars(sums).values(), nodes, out
        cuda.launch("likelihood.interval_moments", rows, MOST_NODES, *arguments)
    else:
        gaps = np.diff(points, axis=1) * (np.arange(1, width) < count[:, None])
        state, block = np.zeros((rows, nodes)), max(1, 2**15 // (rows * nodes))
        for first in range(0, width - 1, block):
            z = gaps.T[first : first + block, :, None] * -sums.rates
            states = np.exp(np.maximum(z, -80))
            for j, decay in enumerate(states, first):
                held = state + weight[:, j, None]
                state, decay[...] = held * decay, held
            states *= sums.weights[:, 0]
            moments = [np.vecdot(states, moment) for moment in moments_of_exp(np, z)]
            out[:, :, first : first + len(z)] = np.transpose(moments, (2, 0, 1))
        out[:, :, :-1] *= gaps[:, None]
    return out
