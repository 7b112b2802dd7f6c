"""Kernel densities of the null's statistics, in one or two dimensions.

Samples are binned linearly and the bins smoothed, so a million samples cost little more than
reading them. The kernel is Gaussian, with the bandwidth of Silverman (1986) on each axis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from gpulp.analysis.significance import monte_carlo_p

_CELLS = {1: 2048, 2: 256}
_BLOCK = 2**16


@dataclass(frozen=True)
class Density:
    """A density on a regular grid: `values` over the product of `axes`."""

    axes: tuple[np.ndarray, ...]
    values: np.ndarray

    def at(self, *points: ArrayLike) -> np.ndarray:
        """The density at points, one array for each axis; 0 off the grid and NaN for NaN."""
        places = [
            (np.atleast_1d(np.asarray(x, dtype=float)) - axis[0]) / (axis[1] - axis[0])
            for x, axis in zip(points, self.axes, strict=True)
        ]
        known = np.all([np.isfinite(place) for place in places], axis=0)
        inside = [np.where(known, place, -1) for place in places]
        return np.where(known, ndimage.map_coordinates(self.values, inside, order=1), np.nan)

    @property
    def mode(self) -> tuple[float, ...]:
        """The most probable value."""
        peak = np.unravel_index(np.argmax(self.values), self.values.shape)
        return tuple(float(axis[k]) for axis, k in zip(self.axes, peak, strict=True))

    @property
    def half_maximum(self) -> tuple[float, float]:
        """Where a one-dimensional density first falls to half its maximum, on either side."""
        peak = int(np.argmax(self.values))

        def crossing(x: np.ndarray, y: np.ndarray) -> float:
            k = int(np.argmax(y < y[0] / 2))
            return float(np.interp(y[0] / 2, y[[k, k - 1]], x[[k, k - 1]]) if k else x[-1])

        x, y = self.axes[0], self.values
        return crossing(x[peak::-1], y[peak::-1]), crossing(x[peak:], y[peak:])

    def ratio(self, *point: ArrayLike) -> float:
        """R of Huang, Saleur and Sornette (2000): the density at a point over its maximum."""
        return float(self.at(*point)[0] / self.values.max())


def density(*samples: ArrayLike) -> Density:
    """The kernel density of samples, one array for each axis; samples with NaN are left out."""
    columns = [np.asarray(sample, dtype=float) for sample in samples]
    known = np.all([np.isfinite(column) for column in columns], axis=0)
    if not known.all():
        columns = [column[known] if known.any() else np.zeros(1) for column in columns]
    axes, bandwidths = zip(*(_grid(column, len(columns)) for column in columns), strict=True)
    origin = np.array([axis[:1] for axis in axes])
    steps = np.array([axis[1] - axis[0] for axis in axes])
    mass = np.zeros([axis.size for axis in axes])
    for first in range(0, columns[0].size, _BLOCK):
        places = ([column[first : first + _BLOCK] for column in columns] - origin) / steps[:, None]
        share, cell = np.modf(places[:, np.all((places >= 0) & (places < len(mass) - 1), axis=0)])
        for corner in product((0, 1), repeat=mass.ndim):
            upper = np.array(corner)[:, None]
            index = np.ravel_multi_index(tuple(cell.astype(int) + upper), mass.shape)
            weights = np.where(upper, share, 1 - share).prod(axis=0)
            mass += np.bincount(index, weights, mass.size).reshape(mass.shape)
    mass /= columns[0].size * steps.prod()
    return Density(axes, ndimage.gaussian_filter(mass, bandwidths / steps, mode="constant"))


def _grid(sample: np.ndarray, n_axes: int) -> tuple[np.ndarray, float]:
    """One axis and its bandwidth. Outliers are left off, lest they coarsen it."""
    minimum, q1, q3, maximum = np.quantile(sample[:_BLOCK], [0, 0.25, 0.75, 1])
    spreads = min(sample.std(), (q3 - q1) / 1.349), sample.std()
    spread = next((s for s in spreads if s > 1e-9 * abs(q1)), 1e-6 * (1 + abs(q1)))
    bandwidth = spread * sample.size ** (-1 / (n_axes + 4)) * (0.9 if n_axes == 1 else 1)
    low = max(minimum, q1 - 20 * spread) - 4 * bandwidth
    high = min(maximum, q3 + 20 * spread) + 4 * bandwidth
    return np.linspace(low, high, _CELLS[n_axes]), bandwidth


def density_p(null: Iterable[ArrayLike], observed: Iterable[ArrayLike]) -> float:
    """The share of the null that is less probable than the observation.

    `null` holds one array for each axis and `observed` one number for each. The observation
    joins the sample, so that every point is favoured alike by its own kernel.
    """
    pooled = [np.append(value, np.asarray(s)) for s, value in zip(null, observed, strict=True)]
    found = density(*pooled)
    blocks = range(0, pooled[0].size, _BLOCK)
    heights = np.concatenate([found.at(*(x[k : k + _BLOCK] for x in pooled)) for k in blocks])
    return monte_carlo_p(heights[1:], heights[0], tail="lower")
