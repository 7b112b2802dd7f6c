"""Tests I and II of Huang, Saleur and Sornette (2000): precursors with no log-periodicity.

Each keeps the observed first and last time, and the number of events.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from gpulp.backend import Array, Backend
from gpulp.kernels.philox import Streams
from gpulp.models.acceleration import Acceleration
from gpulp.models.catalogs import Catalogs
from gpulp.models.nulls import Null, Observation


@dataclass(frozen=True, kw_only=True)
class Precursors(Observation):
    """`t` is the time in the study's own unit, in which `lead` bounds tc − t[-1].

    The study stretches every catalogue to the observed span, so a null may draw in either unit.
    """

    t: np.ndarray
    lead: tuple[float, float]

    def between_ends(self, backend: Backend, inner: Array) -> Array:
        """Rows of `inner` times, with the observed first and last."""
        first, last = (backend.xp.full((len(inner), 1), end) for end in self.t[[0, -1]])
        return backend.xp.concatenate([first, inner, last], axis=1)


@dataclass(frozen=True)
class PowerLaw(Null[Precursors]):
    """Independent times at the rate (tc − t)^(m − 1), with the magnitudes shuffled.

    The paper's test I takes tc and m from a fit to the cumulative curve, and counts the events.
    This takes them from the times, and accumulates whichever measure the study was given.
    """

    name = "power-law"
    description = "a power-law rate"
    studies = ("precursors",)

    observed: Precursors
    law: Acceleration

    @classmethod
    def fit(cls, backend: Backend, observed: Precursors) -> Self:
        """The rate of greatest likelihood. A fit to the strain would follow the large events."""
        return cls(observed, Acceleration.fit(observed.t, observed.lead))

    def simulate(self, random: Streams) -> Catalogs:
        backend, observed = random.backend, self.observed
        inner = self.law.simulate(random, observed.t.size - 2, None)
        order = backend.xp.argsort(random.uniform("magnitude", observed.t.size), axis=1)
        magnitude = backend.asarray(observed.magnitude)[order]
        return Catalogs(days=observed.between_ends(backend, inner), magnitude=magnitude)

    @property
    def parameters(self) -> dict[str, float]:
        return {"tc": self.law.tc, "m": self.law.m}


@dataclass(frozen=True)
class Smoothed(Null[Precursors]):
    """Test II: times and magnitudes from their smoothed empirical distributions."""

    name = "smoothed"
    description = "the smoothed distributions of times and magnitudes"
    studies = ("precursors",)

    observed: Precursors

    @classmethod
    def fit(cls, backend: Backend, observed: Precursors) -> Self:
        return cls(observed)

    def simulate(self, random: Streams) -> Catalogs:
        backend, xp, observed = random.backend, random.backend.xp, self.observed
        n_events = observed.t.size

        def draw(name: str, values: np.ndarray, passes: int, count: int) -> Array:
            quantiles = backend.asarray(smoothed(np.sort(values), passes))
            # CuPy interpolates only at contiguous points.
            u = backend.asarray(random.uniform(name, count))
            return xp.interp(u, xp.linspace(0, 1, n_events), quantiles)

        inner = xp.sort(draw("time", observed.t, 50, n_events - 2), axis=1)
        magnitude = draw("magnitude", observed.magnitude, 10, n_events)
        return Catalogs(days=observed.between_ends(backend, inner), magnitude=magnitude)


class Reordered(Smoothed):
    """Test II with the largest magnitude where the largest was observed, and so on down."""

    name = "reordered"
    description = "the smoothed distributions, with magnitudes in the observed order of rank"

    def simulate(self, random: Streams) -> Catalogs:
        backend = random.backend
        drawn = super().simulate(random)
        rank = np.argsort(np.argsort(self.observed.magnitude, kind="stable"))
        magnitude = backend.xp.sort(drawn.magnitude, axis=1)[:, backend.asarray(rank)]
        return Catalogs(days=drawn.days, magnitude=magnitude)


def smoothed(quantiles: np.ndarray, passes: int) -> np.ndarray:
    """As smooth as `passes` three-point averages make 30 values; the ends stay where they are.

    The width grows with the count, or a long catalogue's oscillations would survive.
    """
    count = quantiles.size
    mirrored = np.pad(quantiles, count - 1, mode="reflect", reflect_type="odd")
    width = np.sqrt(2 * passes / 3) * count / 30
    return np.asarray(ndimage.gaussian_filter1d(mirrored, width)[count - 1 : 2 * count - 1])
