"""Space-time ETAS catalogues with a real one's duration, region and background geography."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog import geometry
from gpulp.kernels.branching import Etas, branch, owners
from gpulp.kernels.philox import Streams
from gpulp.simulate.cascade import seed_events
from gpulp.simulate.epicentres import epicentres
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
        y, x = (north - self.south) / self.height, (east - self.west) % 360 / self.width
        row, column = (backend.xp.clip(v * _CELLS, 0, _CELLS - 1).astype(np.int64) for v in (y, x))
        return (y >= 0) & (y <= 1) & (x <= 1) & backend.asarray(self.inside)[row * _CELLS + column]


@dataclass(frozen=True, kw_only=True)
class SpaceTimeEtas:
    """Magnitudes are drawn from `magnitudes`, and background events from near `sources`.

    `sources` (3, count) holds latitudes, longitudes and smoothing widths in km, each as often as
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
            K=ratio / each, alpha=alpha, c=c, p=p, min_magnitude=least, magnitudes=self.magnitudes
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
        columns = seeds.days.shape[1]
        picks = (random.uniform("source", columns) * self.sources.shape[1]).astype(np.int64)
        north, east, width = backend.asarray(self.sources)[:, picks]
        shift = random.normal("shift", 2 * columns) * (180 / math.pi / geometry.EARTH_RADIUS)
        east = east + width * shift[:, ::2] / xp.maximum(xp.cos(xp.radians(north)), 0.05)
        north = xp.clip(north + width * shift[:, 1::2], -90, 90)
        spread: dict[str, Any] = {
            name: self.parameters[name] for name in ("spatial_exponent", "cluster_size")
        }
        east, north = epicentres(random, grown, east, north, sphere=True, **spread)
        kept = xp.flatnonzero(self.region.holds(backend, north, east))
        north, east = xp.radians(north[kept]), xp.radians(east[kept])
        ring = geometry.EARTH_RADIUS * xp.cos(north)
        place = ring * xp.cos(east), ring * xp.sin(east), geometry.EARTH_RADIUS * xp.sin(north)
        return {
            "count": xp.diff(
                xp.searchsorted(owners(xp, grown.count)[kept], xp.arange(random.rows + 1))
            ),
            "truncated": grown.truncated,
            "days": grown.days[kept],
            "events": xp.stack([*place, grown.magnitude[kept]]),
        }


def gutenberg_richter(b: float, least: float, most: float, step: float) -> np.ndarray:
    """A million quantiles of the law, rounded to `step` as the catalogue's magnitudes are."""
    share = (np.arange(10**6) + 0.5) / 10**6 * (1 - 10 ** (-b * (most - least + step)))
    height = -np.log10(1 - share) / b
    return least + (np.floor(height / step) * step if step else height)
