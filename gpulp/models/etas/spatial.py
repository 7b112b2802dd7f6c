"""ETAS in space: each aftershock lies about its parent (Helmstetter and Sornette, 2003).

The fit and the map of the background take turns (Zhuang, Ogata and Vere-Jones, 2002). Each
event's rate is summed over its likeliest parents only. This is done once, on the processor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize, spatial
from threadpoolctl import threadpool_limits

from gpulp.kernels.jit import jit
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.models.etas.model import LN10, MAX_BRANCHING_RATIO, Etas
from gpulp.models.omori import omori_integral

# Each parameter's first guess and bounds; the paper's values where it has them.
PARAMETERS = {
    "branching_ratio": (0.5, 1e-4, MAX_BRANCHING_RATIO),
    "alpha": (0.8, 0.01, 2.0),
    "c": (0.01, 1e-5, 10.0),
    "p": (1.1, 0.5, 3.0),
    "spatial_exponent": (1.0, 0.3, 5.0),
    "cluster_size": (0.01, 1e-4, 10.0),
}
_PARENTS, _NEIGHBOURS, _ROUNDS = 24, 32, 3
# In km. The density is infinite where rounded epicentres coincide, so it is averaged within this.
_NEAREST = 1.0


@dataclass(frozen=True, kw_only=True)
class SpaceTimeEtas:
    """Each term of the rate of `Etas` is spread over distances r with the density

        μ d^μ / (r + d)^(1 + μ),  where d = cluster_size × 10^(m / 2) km

    and μ is `spatial_exponent`. The branching ratio is within the catalogue's duration.
    """

    branching_ratio: float
    alpha: float
    c: float
    p: float
    spatial_exponent: float
    cluster_size: float

    def in_time(self, magnitudes: np.ndarray, duration: float, background: float = 0.0) -> Etas:
        """The model summed over space, with magnitudes drawn from `magnitudes`."""
        law = Magnitudes(min_magnitude=float(magnitudes.min()), sample=magnitudes)
        unit = Etas(
            background=background, K=1.0, alpha=self.alpha, c=self.c, p=self.p, magnitudes=law
        )
        return unit.with_branching_ratio(self.branching_ratio, duration)

    def density(self, distance: np.ndarray, magnitude: np.ndarray) -> tuple[np.ndarray, ...]:
        """Per km², from parents of `magnitude`; with its log-derivatives in ln μ and ln d."""
        mu = self.spatial_exponent
        reach = self.cluster_size * 10 ** (magnitude / 2)
        ratio = reach / (distance + reach)
        log_ratio = np.log(ratio)
        beyond = np.exp(mu * log_ratio)
        close = distance <= _NEAREST
        radial = np.where(close, 2 * (1 - beyond) / _NEAREST, mu * beyond * ratio / reach)
        odds = mu * beyond / (beyond - 1)
        by_exponent = np.where(close, odds * log_ratio, 1 + mu * log_ratio)
        by_size = np.where(close, odds * (1 - ratio), mu - (1 + mu) * ratio)
        return radial / (2 * math.pi * distance), by_exponent, by_size


@dataclass(frozen=True)
class SpaceTimeFit:
    """The model, and each event's chance of being background and its smoothing width in km."""

    model: SpaceTimeEtas
    independent: np.ndarray
    width: np.ndarray


@threadpool_limits.wrap(limits=1, user_api="blas")
def fit_in_space(
    days: np.ndarray, points: np.ndarray, magnitude: np.ndarray, given: Mapping[str, float]
) -> SpaceTimeFit:
    """Fit events in order of time from day 0, at `points` (events, 3); `given` are held fixed."""
    productivity = 10 ** (0.8 * (magnitude - magnitude.min()))
    reach = 0.01 * 10 ** (magnitude / 2)
    parents = _likeliest_parents(days, np.ascontiguousarray(points.T), productivity, reach)
    child = np.nonzero(parents >= 0)[0]
    parent = parents[parents >= 0]
    distance = np.maximum(np.linalg.norm(points[child] - points[parent], axis=1), _NEAREST)
    pairs = _Pairs(days, magnitude, child, parent, distance)

    # Leaving each event out of its own density keeps the background from explaining everything.
    nearest = spatial.KDTree(points).query(points, min(_NEIGHBOURS, days.size))
    apart, neighbour = (values[:, 1:] for values in nearest)
    width = np.maximum(apart[:, 5], 5.0)
    kernel = np.exp(-0.5 * (apart / width[neighbour]) ** 2) / (2 * math.pi * width[neighbour] ** 2)
    floor = 0.01 / (math.pi * apart[:, -1] ** 2 + 100)

    limits = [[given[name]] * 3 if name in given else row for name, row in PARAMETERS.items()]
    box = np.log([*limits, (0.5, 1e-3, 1.5)])
    x = box[:, 0]
    independent = np.ones(days.size)
    for _ in range(_ROUNDS):
        density = (kernel * independent[neighbour]).sum(axis=1) + floor
        background = density * days.size / independent.sum() / days[-1]
        x = optimize.minimize(
            lambda x, background=background: pairs.loss(x, background)[:2],
            x,
            jac=True,
            bounds=box[:, 1:],
            options={"ftol": 1e-7},
        ).x
        independent = pairs.loss(x, background)[2]
    fitted = dict(zip(PARAMETERS, np.exp(x[:-1]).tolist(), strict=True))
    return SpaceTimeFit(SpaceTimeEtas(**fitted | dict(given)), independent, width)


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
        *values, share = np.exp(x)
        model = SpaceTimeEtas(**dict(zip(PARAMETERS, values, strict=True)))
        n_events, duration = self.days.size, self.days[-1]
        productivity = model.in_time(self.magnitude, duration).productivity(self.magnitude)
        # At a fixed branching ratio, α moves productivity about its weighted mean magnitude.
        height = LN10 * (self.magnitude - np.average(self.magnitude, weights=productivity))

        def integral(end: np.ndarray) -> np.ndarray:
            """Omori's, with its derivatives in ln c and ln p."""
            step = np.exp(1e-5 * np.array([[0, 0], [1, 0], [0, 1]]))
            values = omori_integral(0, end, c=model.c * step[:, :1], p=model.p * step[:, 1:])
            return np.vstack([values[0], (values[1:] - values[0]) / 1e-5])

        lag = self.days[self.child] - self.days[self.parent] + model.c
        log_lag = np.log(lag)
        density, by_exponent, by_size = model.density(self.distance, self.magnitude[self.parent])
        terms = productivity[self.parent] * np.exp(-model.p * log_lag) * density
        rate = share * background + np.bincount(self.child, terms, n_events)
        expected, expected_by_c, expected_by_p = productivity * integral(duration - self.days)
        value = np.log(rate).sum() - expected.sum() - share * n_events

        terms /= rate[self.child]
        independent = share * background / rate
        excess = terms.sum() - expected.sum()
        whole, whole_by_c, whole_by_p = integral(self.days[-1:])[:, 0]
        gradient = [
            excess,
            model.alpha * (terms @ height[self.parent] - expected @ height),
            -model.p * model.c * (terms / lag).sum()
            - expected_by_c.sum()
            - excess * whole_by_c / whole,
            -model.p * (terms @ log_lag) - expected_by_p.sum() - excess * whole_by_p / whole,
            terms @ by_exponent,
            terms @ by_size,
            independent.sum() - share * n_events,
        ]
        return -value / n_events, -np.array(gradient) / n_events, independent


@jit
def _likeliest_parents(
    days: np.ndarray, points: np.ndarray, weight: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """(events, `_PARENTS`) earlier events with the highest rate at each, or −1."""
    found = np.full((days.size, _PARENTS), -1)
    inverse_rate = np.empty(days.size)
    x, y, z = points[0], points[1], points[2]
    weakness = 1 / (weight * reach)
    for j in range(days.size):
        for i in range(j):
            square = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2 + reach[i] ** 2
            inverse_rate[i] = (days[j] - days[i] + 0.01) * square * math.sqrt(square) * weakness[i]
        kept = np.full(_PARENTS, np.inf)
        worst = 0
        for i in range(j - 1, -1, -1):
            if inverse_rate[i] < kept[worst]:
                kept[worst], found[j, worst] = inverse_rate[i], i
                worst = int(kept.argmax())
    return found
