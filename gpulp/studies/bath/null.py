"""Space-time ETAS catalogues with a real one's duration, region and background geography."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog import geometry
from gpulp.kernels.branching import branch
from gpulp.kernels.epicentres import epicentres
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.models.etas.model import Etas
from gpulp.simulate.cascade import seed_events
from gpulp.theory.etas import omori_integral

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
    def of(cls, north: np.ndarray, east: np.ndarray, bounds: Mapping[str, Any]) -> "Region":
        """The narrowest box around the events, less what a circle or a polygon cuts from it."""
        around = np.sort(east % 360)
        gaps = np.diff(around, append=around[0] + 360)
        west, width = around[(gaps.argmax() + 1) % around.size], max(360 - gaps.max(), 0.01)
        height, share = max(float(np.ptp(north)), 0.01), (np.arange(_CELLS) + 0.5) / _CELLS
        y, x = (
            v.ravel()
            for v in np.meshgrid(north.min() + height * share, west + width * share, indexing="ij")
        )
        inside = np.ones(y.size, dtype=bool)
        if bounds.get("center") is not None:
            centre = geometry.as_points("center", bounds["center"], 1, 1)[0]
            inside &= geometry.distance(y, x, *centre) <= float(bounds["radius"])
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
class SpaceTimeEtas:
    """Magnitudes are drawn from `magnitudes`, and background events from near `sources`.

    `sources` (4, count) holds x, y, z and smoothing widths in km, each as often as
    its share of the background. `background` is in events per day.
    """

    parameters: Mapping[str, float]
    background: float
    duration: float
    events: int
    magnitudes: np.ndarray
    sources: np.ndarray
    region: Region

    @property
    def law(self) -> Etas:
        """The cascades' law, whose branching ratio within the duration is the one asked for."""
        ratio, alpha, c, p = (self.parameters[n] for n in ("branching_ratio", "alpha", "c", "p"))
        least = float(self.magnitudes.min())
        each = np.mean(10 ** (alpha * (self.magnitudes - least))) * omori_integral(
            0, self.duration, c=c, p=p
        )
        return Etas(
            K=ratio / each,
            alpha=alpha,
            c=c,
            p=p,
            magnitudes=Magnitudes(min_magnitude=least, sample=self.magnitudes),
        )

    def __call__(self, random: Streams) -> Arrays:
        """Rows end to end: `count` and `truncated`, `days`, and `events` for `Windows.gaps`."""
        backend, xp, law = random.backend, random.backend.xp, self.law
        seeds = seed_events(
            random, law, np.empty((3, 0)), background=self.background, start=0, end=self.duration
        )
        grown = branch(
            random, law, seeds, start=0, end=self.duration, max_events=RUNAWAY * self.events
        )
        u = (
            random.uniform("source", 4 * seeds.days.shape[1])
            .reshape(random.rows, -1, 4)
            .transpose(2, 0, 1)
        )
        near = xp.take(
            backend.asarray(self.sources), (u[3] * self.sources.shape[1]).astype(np.int64), axis=1
        )
        places = near[:3] + near[3] * math.sqrt(12) * (u[:3] - 0.5)
        places /= xp.sqrt((places * places).sum(axis=0))
        spread: dict[str, Any] = {
            name: self.parameters[name] for name in ("spatial_exponent", "cluster_size")
        }
        places = epicentres(random, grown, places, radius=geometry.EARTH_RADIUS, **spread)
        north, east = xp.arcsin(xp.clip(places[2], -1, 1)), xp.arctan2(places[1], places[0])
        kept = xp.flatnonzero(
            self.region.holds(backend, north * (180 / math.pi), east * (180 / math.pi))
        )
        events = xp.empty((4, kept.size))
        events[:3], events[3] = (
            geometry.EARTH_RADIUS * xp.take(places, kept, axis=1),
            grown.magnitude[kept],
        )
        ends = xp.searchsorted(kept, xp.cumsum(grown.count))
        return {
            "count": ends - xp.concatenate([ends[:1] * 0, ends[:-1]]),
            "truncated": grown.truncated,
            "days": grown.days[kept],
            "events": events,
        }


def gutenberg_richter(b: float, least: float, most: float, step: float) -> np.ndarray:
    """A million quantiles of the law, rounded to `step` as the catalogue's magnitudes are."""
    share = (np.arange(10**6) + 0.5) / 10**6 * (1 - 10 ** (-b * (most - least + step)))
    height = -np.log10(1 - share) / b
    return least + (np.floor(height / step) * step if step else height)
