"""Kernel densities of the null's statistics, in one or two dimensions.

Samples are binned linearly and the bins smoothed, so a million samples cost little more than
reading them. The kernel is Gaussian, with the bandwidth of Silverman (1986) on each axis.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage

from gpulp.analysis.significance import monte_carlo_p

_CELLS = {1: 2048, 2: 256}
_BLOCK = 2**16


@dataclass(frozen=True)
class Density:
    """A density on a regular grid: `values` over the product of `axes`."""

    axes: tuple[np.ndarray, ...]
    values: np.ndarray

    def at(self, *points: Any) -> np.ndarray:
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
        top = np.unravel_index(np.argmax(self.values), self.values.shape)
        return tuple(float(axis[k]) for axis, k in zip(self.axes, top, strict=True))

    @property
    def half_maximum(self) -> tuple[float, float]:
        """Where a one-dimensional density first falls to half its top, on either side."""
        (axis,), top = self.axes, int(np.argmax(self.values))
        ends, half = [], self.values[top] / 2
        for side in (slice(top, None, -1), slice(top, None)):
            x, y = axis[side], self.values[side]
            k = int(np.argmax(y < half))
            ends.append(float(np.interp(half, y[[k, k - 1]], x[[k, k - 1]]) if k else x[-1]))
        return ends[0], ends[1]

    def ratio(self, *point: Any) -> float:
        """R of Huang, Saleur and Sornette (2000): the density at a point over its top."""
        return float(self.at(*point)[0] / self.values.max())


def density(*samples: Any) -> Density:
    """The kernel density of samples, one array for each axis; samples with NaN are left out."""
    columns = [np.asarray(sample, dtype=float) for sample in samples]
    known = np.all([np.isfinite(column) for column in columns], axis=0)
    if not known.all():
        columns = [column[known] if known.any() else np.zeros(1) for column in columns]
    count, dimensions = columns[0].size, len(columns)
    cells, axes, widths = _CELLS[dimensions], [], []
    for column in columns:
        # A long tail must not coarsen the grid, so the grid may stop short of the outliers.
        least, low, high, most = np.quantile(column[:_BLOCK], [0, 0.25, 0.75, 1])
        spreads = min(column.std(), (high - low) / 1.349), column.std()
        spread = next((s for s in spreads if s > 1e-9 * abs(low)), 1e-6 * (1 + abs(low)))
        width = spread * count ** (-1 / (dimensions + 4)) * (0.9 if dimensions == 1 else 1)
        least, most = max(least, low - 20 * spread), min(most, high + 20 * spread)
        axes.append(np.linspace(least - 4 * width, most + 4 * width, cells))
        widths.append(width)
    steps = [axis[1] - axis[0] for axis in axes]
    mass = np.zeros(cells**dimensions)
    for first in range(0, count, _BLOCK):
        places = np.array(
            [
                (column[first : first + _BLOCK] - axis[0]) / step
                for column, axis, step in zip(columns, axes, steps, strict=True)
            ]
        )
        share, cell = np.modf(places[:, np.all((places >= 0) & (places < cells - 1), axis=0)])
        for corner in product((0, 1), repeat=dimensions):
            upper = np.array(corner)[:, None]
            index = np.ravel_multi_index(tuple(cell.astype(int) + upper), (cells,) * dimensions)
            mass += np.bincount(index, np.where(upper, share, 1 - share).prod(axis=0), mass.size)
    mass = mass.reshape((cells,) * dimensions) / (count * np.prod(steps))
    return Density(
        tuple(axes), ndimage.gaussian_filter(mass, np.divide(widths, steps), mode="constant")
    )


def density_p(null: Any, observed: Any) -> float:
    """The share of the null that is less probable than the observation.

    `null` holds one array for each axis and `observed` one number for each. The observation
    joins the sample, so that every point is favoured alike by its own kernel.
    """
    pooled = [np.append(value, np.asarray(s)) for s, value in zip(null, observed, strict=True)]
    found = density(*pooled)
    blocks = range(0, pooled[0].size, _BLOCK)
    heights = np.concatenate([found.at(*(x[k : k + _BLOCK] for x in pooled)) for k in blocks])
    return monte_carlo_p(heights[1:], heights[0], tail="lower")
