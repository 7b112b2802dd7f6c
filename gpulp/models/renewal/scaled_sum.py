"""The scaled sum as a law of intervals (Koyama, Motoya and Hara, 1999, equations 13 and 14)."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from gpulp.analysis.newton import Surface
from gpulp.backend import Array, Arrays, Namespace
from gpulp.kernels.philox import Streams
from gpulp.models.renewal.fitting import NOMINAL_SIZE, Law, Sample, Solution, best_maximum
from gpulp.models.scaled_sums import Intervals


@dataclass(frozen=True, kw_only=True)
class ScaledSum(Law):
    """Survival in proportion to Σ β^((ξ − 2) i) exp(−β^i x), over the classes i."""

    name = "scaled_sum"
    title = "scaled-sum"
    beta: float
    xi: float
    classes: int = 16

    @property
    def mixture(self) -> Intervals:
        """The same law, with its theory."""
        return Intervals(beta=self.beta, xi=self.xi, classes=self.classes)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return np.log(self.mixture.density(x))

    def draw(self, random: Streams, count: int) -> Array:
        return self.mixture.draw(random, count)[0]

    @classmethod
    def solve(cls, sample: Sample, near: Arrays | None, classes: int) -> Solution:
        """In x = (a, s, g): class i has the rate exp(a − s i) and the weight exp(−g i)."""
        backend = sample.backend
        xp = backend.xp
        last = classes - 1
        if near is None:
            s, g = np.array([*product((1.5, 6, 15), (-12, -3, 3, 12))]).T / last
            prior = np.exp(-np.outer(g, np.arange(classes)))
            a = s * (prior @ np.arange(classes)) / prior.sum(axis=1) - np.euler_gamma
            start = backend.asarray(np.stack([a, s, g], axis=1)) + xp.zeros((len(sample.log), 1, 1))
            start[:, :, 0] -= sample.mean(sample.log)[:, None]
        else:
            s = -xp.log(near["beta"])
            start = xp.stack([-near["log_scale"], s, s * (near["xi"] - 2)], axis=1)[:, None]
        i = xp.arange(float(classes))
        intervals = xp.exp(sample.log)
        x, density, status = best_maximum(
            backend,
            partial(_surface, sample, intervals, i),
            start,
            sample.search(cls.name, intervals, classes),
            lower=[-10, 0.5 / last, -60 / last],
            upper=[100, 60 / last, 60 / last],
            stride=[2, 5 / last, 5 / last],
        )
        rates, prior = _classes(xp, x, i)
        cdf = -(prior[:, None] @ xp.expm1(-rates[:, :, None] * xp.exp(sample.edges)[:, None]))[:, 0]
        a, s, g = x.T
        return Solution(-a, {"beta": xp.exp(-s), "xi": 2 + g / s}, density, cdf, status)


def _classes(xp: Namespace, x: Array, i: Array) -> tuple[Array, Array]:
    """The rate and the probability of each class, (rows, classes)."""
    a, s, g = x.T[:, :, None]
    weights = xp.exp(-g * i)
    return xp.exp(a - s * i), weights / weights.sum(axis=1, keepdims=True)


def _surface(sample: Sample, intervals: Array, i: Array, rows: Array, x: Array) -> Surface:
    """The log-likelihood; its derivatives are means over each point's classes (Louis, 1982)."""
    xp = sample.backend.xp
    tau = intervals[rows]
    w = sample.weights[rows]
    rates, prior = _classes(xp, x, i)
    # The slowest decay is taken out, so that no sum underflows.
    decay = (rates[:, -1:] - rates)[:, :, None] * tau[:, None]
    xp.exp(xp.maximum(decay, -300.0, out=decay), out=decay)
    factors = xp.stack([prior * rates**m for m in (1, 2, 3)], axis=1)[:, :, None]
    factors = factors * xp.stack([i**0, i, i * i])
    # With y = rate × τ, sums[:, m, k] τ^m / f is the mean of y^m i^k over a point's classes.
    sums = (factors.reshape(-1, 9, i.size) @ decay).reshape(-1, 3, 3, tau.shape[1])
    f = sums[:, 0, 0]
    mean_i = sums[:, 0, 1] / f
    scores = xp.stack([1 - sums[:, 1, 0] * tau / f, sums[:, 1, 1] * tau / f - mean_i, -mean_i], 1)
    outer = (scores * w[:, None]) @ scores.transpose(0, 2, 1)
    gradient = scores @ w[:, :, None]

    means = (sums @ xp.stack([w / f, w / f * tau, w / f * tau * tau], axis=1)[..., None])[..., 0]
    _, i_r, ii_r = (means[:, 0] - means[:, 1]).T  # r = 1 − y
    q, i_q, ii_q = (means[:, 0] - 3 * means[:, 1] + means[:, 2]).T  # q = 1 − 3y + y²
    prior_i = prior @ i
    gg = means[:, 0, 2] - prior @ (i * i) + prior_i**2
    second = xp.stack([q, -i_q, -i_r, -i_q, ii_q, ii_r, -i_r, ii_r, gg], axis=1).reshape(-1, 3, 3)
    # Normalising the weights adds their mean class to the score of g.
    shift = xp.stack([0 * prior_i, 0 * prior_i, prior_i], axis=1)[:, :, None]
    cross = shift * (gradient + shift / 2).transpose(0, 2, 1)
    return Surface(
        value=NOMINAL_SIZE * (w * (xp.log(f) - rates[:, -1:] * tau)).sum(axis=1),
        gradient=NOMINAL_SIZE * (gradient + shift)[:, :, 0],
        curvature=NOMINAL_SIZE * (outer - second),
        metric=NOMINAL_SIZE * (outer + cross + cross.transpose(0, 2, 1)),
    )
