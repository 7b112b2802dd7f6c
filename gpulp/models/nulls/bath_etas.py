"""Space-time ETAS catalogues with a real one's duration, region and background geography."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpulp.backend import Array, Backend, get_backend
from gpulp.catalog import geometry
from gpulp.catalog.magnitudes import magnitude_step
from gpulp.errors import require_number
from gpulp.kernels.branching import owners
from gpulp.kernels.epicentres import epicentres
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.models.catalogs import Catalogs, padded
from gpulp.models.etas.simulation import simulate
from gpulp.models.etas.spatial import SpaceTimeEtas, fit_in_space
from gpulp.models.nulls import Null, Observation

_CELLS = 512
RUNAWAY = 20
"""A catalogue this many times the size of the observed one is given up, and counted."""


@dataclass(frozen=True)
class Region:
    """A raster of the places where an event would have been selected."""

    south: float
    west: float
    height: float
    width: float
    inside: np.ndarray

    @classmethod
    def of(cls, north: np.ndarray, east: np.ndarray, bounds: Mapping[str, object]) -> "Region":
        """The narrowest box around the events, less what a circle or a polygon cuts from it."""
        around = np.sort(east % 360)
        gaps = np.diff(around, append=around[0] + 360)
        west = around[(gaps.argmax() + 1) % around.size]
        width = max(360 - gaps.max(), 0.01)
        height = max(float(np.ptp(north)), 0.01)
        share = (np.arange(_CELLS) + 0.5) / _CELLS
        y, x = (
            v.ravel()
            for v in np.meshgrid(north.min() + height * share, west + width * share, indexing="ij")
        )
        inside = np.ones(y.size, dtype=bool)
        if bounds.get("center") is not None:
            centre = geometry.as_points("center", bounds["center"], 1, 1)[0]
            inside &= geometry.distance(y, x, *centre) <= require_number("radius", bounds["radius"])
        if bounds.get("polygon") is not None:
            inside &= geometry.in_polygon(y, x, bounds["polygon"])
        return cls(north.min(), west, height, width, inside)

    def holds(self, backend: Backend, north: Array, east: Array) -> Array:
        """Which points lie in the region."""
        y, x = (north - self.south) / self.height, (east - self.west) / 360
        x = (x - backend.xp.floor(x)) * (360 / self.width)
        row, column = (backend.xp.clip(v * _CELLS, 0, _CELLS - 1).astype(np.int64) for v in (y, x))
        return (y >= 0) & (y <= 1) & (x <= 1) & backend.asarray(self.inside)[row * _CELLS + column]


@dataclass(frozen=True, kw_only=True)
class Regional(Observation):
    """The events of a region from day 0, with the parameters that the user has `given`."""

    position: np.ndarray
    region: Region
    given: Mapping[str, float]
    b: float | None


@dataclass(frozen=True, kw_only=True)
class RegionalEtas(Null[Regional]):
    """Magnitudes are drawn from `magnitudes`, and background events from near `sources`.

    `sources` (4, count) holds x, y, z and smoothing widths in km, each as often as its share of
    the background. `independent` is each observed event's chance of being background.
    """

    name = "etas"
    description = "ETAS"
    studies = ("bath",)

    observed: Regional
    model: SpaceTimeEtas
    background: float
    magnitudes: np.ndarray
    sources: np.ndarray
    independent: np.ndarray

    @classmethod
    def fit(cls, backend: Backend, observed: Regional) -> Self:
        days, magnitude = observed.days, observed.magnitude
        found = fit_in_space(days, observed.position.T, magnitude, observed.given)
        shares = np.cumsum(found.independent)
        sources = np.searchsorted(shares, np.linspace(0, shares[-1], 4 * days.size + 2)[1:-1])
        return cls(
            observed=observed,
            model=found.model,
            background=shares[-1] / days[-1],
            magnitudes=magnitude if observed.b is None else _rounded_law(observed.b, magnitude),
            sources=np.vstack([observed.position, found.width])[:, sources].copy(),
            independent=found.independent,
        )

    def simulate(self, random: Streams) -> Catalogs:
        """The events that fall in the region; none for a runaway."""
        backend, xp, observed = random.backend, random.backend.xp, self.observed
        duration = observed.days[-1]
        in_time = self.model.in_time(self.magnitudes, duration, self.background)
        limit = RUNAWAY * observed.days.size
        events, seeds = simulate(random, in_time, start=0, end=duration, max_events=limit)

        u = random.uniform("source", 4 * seeds.days.shape[1])
        u = u.reshape(random.rows, -1, 4).transpose(2, 0, 1)
        which = (u[3] * self.sources.shape[1]).astype(np.int64)
        source = xp.take(backend.asarray(self.sources), which, axis=1)
        places = source[:3] + source[3] * math.sqrt(12) * (u[:3] - 0.5)
        places = epicentres(
            random,
            events,
            places / xp.sqrt((places * places).sum(axis=0)),
            spatial_exponent=self.model.spatial_exponent,
            cluster_size=self.model.cluster_size,
            radius=geometry.EARTH_RADIUS,
        )

        north = xp.arcsin(xp.clip(places[2], -1, 1)) * (180 / math.pi)
        east = xp.arctan2(places[1], places[0]) * (180 / math.pi)
        inside = observed.region.holds(backend, north, east)
        kept = xp.flatnonzero(inside & ~events.truncated[owners(xp, events.count)])
        ends = xp.searchsorted(kept, xp.cumsum(events.count))
        count = ends - xp.concatenate([ends[:1] * 0, ends[:-1]])
        width = max(int(count.max()), 1)
        return Catalogs(
            days=padded(backend, count, events.days[kept], width),
            magnitude=padded(backend, count, events.magnitude[kept], width),
            position=padded(
                backend, count, geometry.EARTH_RADIUS * xp.take(places, kept, axis=1), width
            ),
        )


def _rounded_law(b: float, observed: np.ndarray) -> np.ndarray:
    """A million quantiles of the Gutenberg-Richter law, rounded as the observed magnitudes are."""
    step = magnitude_step(observed)
    law = Magnitudes(min_magnitude=0.0, b=b, max_magnitude=np.ptp(observed) + step)
    height = law.quantile(get_backend("numpy"), (np.arange(10**6) + 0.5) / 10**6)
    return observed.min() + (np.floor(height / step) * step if step else height)
