"""Six laws of interevent times: their likelihoods, fits and goodness of fit, on the device.

A sample is held as weighted points in ln τ (see `gpulp.kernels.condense`), and in units of its
own mean, so that one set of bounds serves every row.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from gpulp.analysis.newton import BOUND, CONVERGED, FAILED, Surface, maximise
from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.kernels.condense import weighted_points
from gpulp.models.renewal.gamma_functions import digamma_deficit, gamma_cdf, log_gamma, normal_cdf

PARAMETERS = {
    "exponential": ("scale",),
    "weibull": ("scale", "shape"),
    "gamma": ("scale", "shape"),
    "lognormal": ("scale", "shape"),
    "power_law": ("scale", "shape"),
    "scaled_sum": ("scale", "beta", "xi"),
}
CELLS = 64
"""Cells enough for a search and for a test; they give parameters to about one part in 10^6."""

# Newton's method stops on an absolute gain, so every sample is weighed as if it had this size.
_SIZE = 1e4
_MOST_SHAPE = 1e5


@dataclass(frozen=True)
class Sample:
    """Rows of intervals. `log` (rows, points) is ln(τ / mean), with weights that add up to 1.

    `edges` (rows, cells + 1) are in the same unit, and `below` is the share under each.
    """

    log: Array
    weights: Array
    count: Array
    log_unit: Array
    edges: Array
    below: Array

    @classmethod
    def of(cls, backend: Backend, condensed: Arrays) -> "Sample":
        """From the condensed logarithms of intervals in days."""
        xp, counts = backend.xp, condensed["moments"][:, :, 0]
        log, weights = weighted_points(backend, condensed)
        count, top = counts.sum(axis=1, keepdims=True), log[:, -1:]
        weights = weights / count
        unit = top + xp.log(xp.abs((weights * xp.exp(log - top)).sum(axis=1, keepdims=True)))
        edges = condensed["step"][:, None] * xp.arange(counts.shape[1] + 1) - unit
        below = xp.concatenate([xp.zeros(count.shape), xp.cumsum(counts, axis=1) / count], axis=1)
        edges += condensed["low"][:, None]
        return cls(log - unit, weights, count[:, 0], unit[:, 0], edges, below)

    def mean(self, values: Array, rows: Any = slice(None)) -> Array:
        """The sample mean of a function, from its `values` at the points."""
        return (self.weights[rows] * values).sum(axis=1)


@dataclass(frozen=True)
class _Solution:
    """`parameters` and the mean log `density`, in the sample's unit; the `cdf` at its edges."""

    parameters: tuple[Array, ...]
    density: Array
    cdf: Array
    status: Array


def fit(backend: Backend, sample: Sample, law: str, classes: int, near: Arrays | None) -> Arrays:
    """Fit `law` by maximum likelihood: from `near`, its parameters (rows,), or by a search.

    Returns its parameters, `log_likelihood`, `status` and `anderson_darling` over rows, and
    `excess` (rows, cells + 1): the sample's distribution function less the law's, at the edges.
    """
    xp = backend.xp
    if near is not None:
        near = near | {"scale": xp.log(near["scale"]) - sample.log_unit}
    if law == "scaled_sum":
        found = _scaled_sum(backend, sample, classes, near)
    else:
        found = _SOLVERS[law](backend, sample, near)
    values = dict(zip(PARAMETERS[law], found.parameters, strict=True))
    return values | {
        "scale": xp.exp(values["scale"] + sample.log_unit),
        "log_likelihood": sample.count * (found.density - sample.log_unit),
        "status": xp.where(xp.isfinite(found.density), found.status, FAILED),
        "anderson_darling": sample.count * _distance(xp, sample.below, found.cdf),
        "excess": sample.below - found.cdf,
    }


def _distance(xp: Namespace, below: Array, cdf: Array) -> Array:
    """∫ (below − F)² / (F (1 − F)) dF: trapezoids between the edges, and exact beyond them."""
    cdf = xp.clip(cdf, 1e-12, 1 - 1e-12)
    squares, logit = (below - cdf) ** 2, xp.log(cdf / (1 - cdf))
    inside = ((squares[:, 1:] + squares[:, :-1]) * xp.diff(logit, axis=1)).sum(axis=1) / 2
    return inside + sum(-xp.log1p(-tail) - tail for tail in (cdf[:, 0], 1 - cdf[:, -1]))


def _exponential(backend: Backend, sample: Sample, near: Arrays | None) -> _Solution:
    xp, zero = backend.xp, backend.xp.zeros(len(sample.log))
    return _Solution((zero,), zero - 1, -xp.expm1(-xp.exp(sample.edges)), zero.astype(np.int64))


def _moments(xp: Namespace, sample: Sample) -> tuple[Array, Array]:
    """The mean and the standard deviation of ln τ."""
    centre = sample.mean(sample.log)
    return centre, xp.sqrt(xp.maximum(sample.mean((sample.log - centre[:, None]) ** 2), 1e-24))


def _lognormal(backend: Backend, sample: Sample, near: Arrays | None) -> _Solution:
    xp = backend.xp
    centre, sigma = _moments(xp, sample)
    density = -centre - xp.log(sigma) - math.log(2 * math.pi * math.e) / 2
    cdf = normal_cdf(xp, (sample.edges - centre[:, None]) / sigma[:, None])
    return _Solution((centre, sigma), density, cdf, xp.where(sigma > 1e-12, CONVERGED, BOUND))


def _gamma(backend: Backend, sample: Sample, near: Arrays | None) -> _Solution:
    """Solve ln k − ψ(k) = −mean ln τ by Newton's method in 1/k (Minka, 2002)."""
    xp, centre = backend.xp, sample.mean(sample.log)
    deficit = xp.maximum(-centre, 0.1 / _MOST_SHAPE)
    shape = (3 - deficit + xp.sqrt((deficit - 3) ** 2 + 24 * deficit)) / (12 * deficit)
    for _ in range(4):
        value, slope = digamma_deficit(xp, shape)
        shape = 1 / (1 / shape + (value - deficit) / (shape**2 * slope))
    shape = xp.minimum(shape, _MOST_SHAPE)
    density = shape * (xp.log(shape) - 1) - log_gamma(xp, shape) + (shape - 1) * centre
    cdf = gamma_cdf(xp, shape[:, None], shape[:, None] * xp.exp(sample.edges))
    status = xp.where(shape < _MOST_SHAPE, CONVERGED, BOUND)
    return _Solution((-xp.log(shape), shape), density, cdf, status)


def _weibull(backend: Backend, sample: Sample, near: Arrays | None) -> _Solution:
    """The scale is profiled out, which leaves ln k."""
    xp, top = backend.xp, sample.edges[:, -1]
    (centre, sigma), u = _moments(xp, sample), sample.log - top[:, None]

    def surface(rows: Array, x: Array) -> Surface:
        k, points, mean = xp.exp(x[:, 0]), u[rows], (centre - top)[rows]
        power = xp.exp(k[:, None] * points)
        total = xp.abs(sample.mean(power, rows))
        first, second = (sample.mean(power * f, rows) / total for f in (points, points * points))
        slope, metric = 1 + k * (mean - first), 1 + k * k * xp.abs(second - first**2)
        value = x[:, 0] - xp.log(total) + k * mean - centre[rows] - 1
        return _line(value, slope, metric - slope, metric)

    start = xp.log(1.28 / sigma if near is None else near["shape"])[:, None, None]
    x, density, status = _best(backend, surface, start, [-6], [math.log(_MOST_SHAPE)], [1])
    k = xp.exp(x)
    scale = top + xp.log(xp.abs(sample.mean(xp.exp(k * u)))) / k[:, 0]
    cdf = -xp.expm1(-xp.exp(k * (sample.edges - scale[:, None])))
    return _Solution((scale, k[:, 0]), density, cdf, status)


def _power_law(backend: Backend, sample: Sample, near: Arrays | None) -> _Solution:
    """Survival (1 + τ/c)^−d. The exponent is profiled out, which leaves ln c."""
    xp, tau = backend.xp, backend.xp.exp(sample.log)

    def surface(rows: Array, x: Array) -> Surface:
        ratio = tau[rows] * xp.exp(-x)
        share = ratio / (1 + ratio)
        a, b, c = (sample.mean(f, rows) for f in (xp.log1p(ratio), share, share * (1 - share)))
        curvature = c / a + c - (b / a) ** 2
        value = -xp.log(xp.abs(a)) - x[:, 0] - 1 - a
        return _line(value, b / a + b - 1, curvature, xp.abs(curvature) + 1e-12)

    if near is None:
        start = sample.mean(sample.log)[:, None] + backend.asarray([-8.0, -3.0, 0.0, 3.0])
    else:
        start = near["scale"][:, None]
    # At the upper bound the law is an exponential, to one part in 10^4.
    x, density, status = _best(backend, surface, start[:, :, None], [-200], [math.log(1e4)], [2])
    d = 1 / sample.mean(xp.log1p(tau * xp.exp(-x)))
    cdf = -xp.expm1(-d[:, None] * xp.log1p(xp.exp(sample.edges - x)))
    return _Solution((x[:, 0], d), density, cdf, status)


def _scaled_sum(backend: Backend, sample: Sample, classes: int, near: Arrays | None) -> _Solution:
    """Class i has the rate exp(a − s i) and a weight in proportion to exp(−g i)."""
    xp, tau, i = backend.xp, backend.xp.exp(sample.log), backend.xp.arange(float(classes))
    powers = xp.stack([i**0, i, i * i])

    def mixture(x: Array) -> tuple[Array, Array]:
        weights = xp.exp(-x[:, 2:] * i)
        return xp.exp(x[:, :1] - x[:, 1:2] * i), weights / weights.sum(axis=1, keepdims=True)

    def surface(rows: Array, x: Array) -> Surface:
        (rates, prior), t, w = mixture(x), tau[rows], sample.weights[rows]
        # The slowest decay is taken out, so that no sum underflows.
        decay = (rates[:, -1:] - rates)[:, :, None] * t[:, None]
        xp.exp(xp.maximum(decay, -300.0, out=decay), out=decay)
        factors = xp.stack([prior * rates**m for m in (1, 2, 3)], axis=1)[:, :, None] * powers
        sums = (factors.reshape(-1, 9, classes) @ decay).reshape(-1, 3, 3, t.shape[1])
        # With y = rate × τ, sums[:, m, k] τ^m / f is the mean of y^m i^k over a point's classes.
        f = sums[:, 0, 0]
        y, level, both = sums[:, 1, 0] * t / f, sums[:, 0, 1] / f, sums[:, 1, 1] * t / f
        lifts = xp.stack([w / f, w / f * t, w / f * t * t], axis=1)
        means = (sums @ lifts[:, :, :, None])[:, :, :, 0]
        (_, _, ii), (_, i_rest, ii_rest) = means[:, 0].T, (means[:, 0] - means[:, 1]).T
        q, iq, iiq = (means[:, 0] - 3 * means[:, 1] + means[:, 2]).T
        usual, square = prior @ i, prior @ (i * i)
        second = [q, -iq, -i_rest, -iq, iiq, ii_rest, -i_rest, ii_rest, ii - square + usual**2]
        scores = xp.stack([1 - y, both - level, -level], axis=1)
        outer, first = (scores * w[:, None]) @ scores.transpose(0, 2, 1), scores @ w[:, :, None]
        shift = xp.stack([0 * usual, 0 * usual, usual], axis=1)[:, :, None]
        cross = shift * (first + shift / 2).transpose(0, 2, 1)
        return Surface(
            _SIZE * (w * (xp.log(f) - rates[:, -1:] * t)).sum(axis=1),
            _SIZE * (first + shift)[:, :, 0],
            _SIZE * (outer - xp.stack(second, axis=1).reshape(-1, 3, 3)),
            _SIZE * (outer + cross + cross.transpose(0, 2, 1)),
        )

    last = classes - 1
    if near is None:
        s, g = np.array([*product((1.5, 6, 15), (-12, -3, 3, 12))]).T / last
        prior = np.exp(-np.outer(g, np.arange(classes)))
        a = s * (prior @ np.arange(classes)) / prior.sum(axis=1) - np.euler_gamma
        start = backend.asarray(np.stack([a, s, g], axis=1)) + xp.zeros((len(tau), 1, 1))
        start[:, :, 0] -= sample.mean(sample.log)[:, None]
    else:
        step = -xp.log(near["beta"])
        start = xp.stack([-near["scale"], step, step * (near["xi"] - 2)], axis=1)[:, None]
    most, stride = 60 / last, 5 / last
    box = [-10, 0.5 / last, -most], [100, most, most], [2, stride, stride]
    x, density, status = _best(backend, surface, start, *box)
    rates, prior = mixture(x)
    cdf = -(prior[:, None] @ xp.expm1(-rates[:, :, None] * xp.exp(sample.edges)[:, None]))[:, 0]
    return _Solution((-x[:, 0], xp.exp(-x[:, 1]), 2 + x[:, 2] / x[:, 1]), density, cdf, status)


def _line(value: Array, slope: Array, curvature: Array, metric: Array) -> Surface:
    """The surface of a mean log density with one parameter."""
    squares = (_SIZE * m[:, None, None] for m in (curvature, metric))
    return Surface(_SIZE * value, _SIZE * slope[:, None], *squares)


def _best(
    backend: Backend, surface: Callable[[Array, Array], Surface], start: Array, *box: list[float]
) -> tuple[Array, Array, Array]:
    """Each row's best maximum from `start` (rows, tries, n): where, how high, and its status."""
    xp, (count, tries, n) = backend.xp, start.shape
    lower, upper, stride = (backend.asarray(side, np.float64) for side in box)
    x, value, converged = maximise(
        backend,
        lambda rows, x: surface(rows // tries, x),
        start.reshape(-1, n),
        lower,
        upper,
        stride,
    )
    merit = xp.where(xp.isfinite(value), value + 1e-3 * converged, -np.inf)
    best = merit.reshape(count, tries).argmax(axis=1) + tries * xp.arange(count)
    x, on_bound = x[best], ((x[best] <= lower) | (x[best] >= upper)).any(axis=1)
    status = xp.where(converged[best], xp.where(on_bound, BOUND, CONVERGED), FAILED)
    return x, value[best] / _SIZE, status


_SOLVERS = {
    "exponential": _exponential,
    "weibull": _weibull,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "power_law": _power_law,
}
