"""Space-time ETAS by maximum likelihood, with a background that is smoothed from the events.

The fit and the map of the background take turns (Zhuang, Ogata and Vere-Jones, 2002). Each
event's rate is summed over its likeliest parents only. This is done once, on the processor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, spatial
from threadpoolctl import threadpool_limits

from gpulp.kernels.jit import jit
from gpulp.studies.clustering import MOST_RATIO
from gpulp.theory.etas import omori_integral

# Each parameter's first guess and bounds; the paper's values where it has them.
PARAMETERS = {
    "branching_ratio": (0.5, 1e-4, MOST_RATIO),
    "alpha": (0.8, 0.01, 2.0),
    "c": (0.01, 1e-5, 10.0),
    "p": (1.1, 0.5, 3.0),
    "spatial_exponent": (1.0, 0.3, 5.0),
    "cluster_size": (0.01, 1e-4, 10.0),
}
_PARENTS, _NEIGHBOURS, _ROUNDS = 24, 32, 3
# In km. The density is infinite where rounded epicentres coincide, so it is averaged within this.
_NEAREST = 1.0


@dataclass(frozen=True)
class Estimate:
    """The parameters, and each event's chance of being background and its smoothing width in km."""

    parameters: dict[str, float]
    independent: np.ndarray
    width: np.ndarray


@threadpool_limits.wrap(limits=1, user_api="blas")
def estimate(
    days: np.ndarray, points: np.ndarray, magnitude: np.ndarray, given: Mapping[str, float]
) -> Estimate:
    """Fit events in order of time from day 0, at `points` (events, 3); `given` are held fixed."""
    parents = _likeliest_parents(
        days,
        np.ascontiguousarray(points.T),
        10 ** (0.8 * (magnitude - magnitude.min())),
        0.01 * 10 ** (magnitude / 2),
    )
    child, parent = np.nonzero(parents >= 0)[0], parents[parents >= 0]
    pairs = _Pairs(
        days,
        magnitude,
        child,
        parent,
        np.maximum(np.linalg.norm(points[child] - points[parent], axis=1), _NEAREST),
    )
    apart, neighbour = (
        v[:, 1:] for v in spatial.KDTree(points).query(points, min(_NEIGHBOURS, days.size))
    )
    width = np.maximum(apart[:, 5], 5.0)
    # Leaving each event out of its own density keeps the background from explaining everything.
    kernel = np.exp(-0.5 * (apart / width[neighbour]) ** 2) / (2 * math.pi * width[neighbour] ** 2)
    box = np.log(
        [[given[n]] * 3 if n in given else row for n, row in PARAMETERS.items()]
        + [[0.5, 1e-3, 1.5]]
    )
    x, independent = box[:, 0], np.ones(days.size)
    for _ in range(_ROUNDS):
        density = (kernel * independent[neighbour]).sum(axis=1) + 0.01 / (
            math.pi * apart[:, -1] ** 2 + 100
        )
        background = density * days.size / independent.sum() / days[-1]
        x = optimize.minimize(
            lambda x, b=background: pairs.loss(x, b)[:2],
            x,
            jac=True,
            bounds=box[:, 1:],
            options={"ftol": 1e-7},
        ).x
        independent = pairs.loss(x, background)[2]
    return Estimate(
        dict(zip(PARAMETERS, np.exp(x[:-1]).tolist(), strict=True)) | dict(given),
        independent,
        width,
    )


@dataclass(frozen=True)
class _Pairs:
    days: np.ndarray
    magnitude: np.ndarray
    child: np.ndarray
    parent: np.ndarray
    distance: np.ndarray

    def loss(self, x: np.ndarray, background: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """−ln L per event and its gradient, and the background's share of the rate at each event.

        `x` holds the logarithms of `PARAMETERS`, then that of the background's share of all events.
        """
        (ratio, alpha, c, p, mu, size, share), count = np.exp(x), self.days.size
        height, span = math.log(10) * (self.magnitude - self.magnitude.min()), self.days[-1]
        weight = np.exp(alpha * height)
        weight /= weight.mean()
        height = height - weight @ height / count

        def integral(end: Any) -> np.ndarray:
            """With its derivatives in ln c and ln p."""
            step = np.exp(1e-5 * np.array([[0, 0], [1, 0], [0, 1]]))
            values = omori_integral(0, np.atleast_1d(end), c=c * step[:, :1], p=p * step[:, 1:])
            return np.vstack([values[0], (values[1:] - values[0]) / 1e-5])

        whole, left = integral(span)[:, 0], integral(span - self.days)
        k, reach = ratio / whole[0], (size * 10 ** (self.magnitude / 2))[self.parent]
        lag, near = (
            self.days[self.child] - self.days[self.parent] + c,
            reach / (self.distance + reach),
        )
        log_lag, log_near = np.log(lag), np.log(near)
        close, beyond = self.distance <= _NEAREST, np.exp(mu * log_near)
        density = np.where(close, 2 * (1 - beyond) / _NEAREST, mu * beyond * near / reach)
        terms = (
            k * weight[self.parent] * np.exp(-p * log_lag) * density / (2 * math.pi * self.distance)
        )
        odds = mu * beyond / (beyond - 1)
        rate = share * background + np.bincount(self.child, terms, count)
        terms /= rate[self.child]
        expected, independent = k * weight * left, share * background / rate
        excess = terms.sum() - expected[0].sum()
        gradient = [
            excess,
            alpha * (terms @ height[self.parent] - expected[0] @ height),
            -p * c * (terms / lag).sum() - expected[1].sum() - excess * whole[1] / whole[0],
            -p * (terms @ log_lag) - expected[2].sum() - excess * whole[2] / whole[0],
            terms @ np.where(close, odds * log_near, 1 + mu * log_near),
            terms @ np.where(close, odds * (1 - near), mu - (1 + mu) * near),
            independent.sum() - share * count,
        ]
        value = np.log(rate).sum() - expected[0].sum() - share * count
        return -value / count, -np.array(gradient) / count, independent


@jit
def _likeliest_parents(days: Any, points: Any, weight: Any, reach: Any) -> np.ndarray:
    """(events, `_PARENTS`) earlier events with the highest rate at each, or −1."""
    found, remote = np.full((days.size, _PARENTS), -1), np.empty(days.size)
    x, y, z, strength = points[0], points[1], points[2], 1 / (weight * reach)
    for j in range(days.size):
        for i in range(j):
            square = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2 + reach[i] ** 2
            remote[i] = (days[j] - days[i] + 0.01) * square * math.sqrt(square) * strength[i]
        kept, worst = np.full(_PARENTS, np.inf), 0
        for i in range(j - 1, -1, -1):
            if remote[i] < kept[worst]:
                kept[worst], found[j, worst] = remote[i], i
                worst = int(kept.argmax())
    return found
