"""Synthetic precursors. Each keeps the observed first and last time, and the number of events."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels.philox import Streams
from gpulp.simulate.acceleration import accelerating_times
from gpulp.studies.clustering import SteadyEtas
from gpulp.theory.etas import omori_integral

NULL_NAMES = {
    "power-law": "a power-law rate",
    "smoothed": "the smoothed distributions of times and magnitudes",
    "reordered": "the smoothed distributions, with magnitudes in the observed order of rank",
    "etas": "ETAS",
}


@dataclass(frozen=True)
class PowerLawNull:
    """Test I: independent times at the rate (tc − t)^(m − 1), with the magnitudes shuffled."""

    t: np.ndarray
    magnitude: np.ndarray
    tc: float
    m: float

    @classmethod
    def fitted(
        cls, t: np.ndarray, magnitude: np.ndarray, lead: tuple[float, float]
    ) -> "PowerLawNull":
        """The rate of greatest likelihood. A fit to the strain would follow the large events."""

        def loss(x: np.ndarray) -> float:
            left = t[-1] - t + np.exp(x[0])
            total = omori_integral(left[-1], left[0], c=0, p=1 - x[1])
            return float(np.log(total) - (x[1] - 1) * np.log(left[1:-1]).mean())

        bounds = [np.log(lead), (-2, 3)]
        tries = (
            optimize.minimize(loss, [u, 0.7], bounds=bounds)
            for u in np.log(np.geomspace(lead[0], lead[1], 3))
        )
        u, m = min(tries, key=lambda found: found.fun).x
        return cls(t, magnitude, t[-1] + np.exp(u), m)

    def __call__(self, random: Streams) -> Arrays:
        backend, t = random.backend, self.t
        inner = accelerating_times(random, t.size - 2, start=t[0], end=t[-1], tc=self.tc, m=self.m)
        order = backend.xp.argsort(random.uniform("magnitude", t.size), axis=1)
        return {
            "t": _between(backend, t, inner),
            "magnitude": backend.asarray(self.magnitude)[order],
        }


@dataclass(frozen=True)
class SmoothedNull:
    """Test II: times and magnitudes from their smoothed empirical distributions."""

    t: np.ndarray
    magnitude: np.ndarray
    reorder: bool

    def __call__(self, random: Streams) -> Arrays:
        backend, xp, events = random.backend, random.backend.xp, self.t.size

        def draw(name: str, values: np.ndarray, passes: int, count: int) -> Array:
            quantiles = backend.asarray(smoothed(np.sort(values), passes))
            return xp.interp(random.uniform(name, count), xp.linspace(0, 1, events), quantiles)

        inner = xp.sort(draw("time", self.t, 50, events - 2), axis=1)
        magnitude = draw("magnitude", self.magnitude, 10, events)
        if self.reorder:
            rank = np.argsort(np.argsort(self.magnitude, kind="stable"))
            magnitude = xp.sort(magnitude, axis=1)[:, backend.asarray(rank)]
        return {"t": _between(backend, self.t, inner), "magnitude": magnitude}


def smoothed(quantiles: np.ndarray, passes: int) -> np.ndarray:
    """As smooth as `passes` three-point averages make 30 values; the ends stay where they are.

    The width grows with the count, or a long catalogue's oscillations would survive.
    """
    count = quantiles.size
    mirrored = np.pad(quantiles, count - 1, mode="reflect", reflect_type="odd")
    width = np.sqrt(2 * passes / 3) * count / 30
    return np.asarray(ndimage.gaussian_filter1d(mirrored, width)[count - 1 : 2 * count - 1])


@dataclass(frozen=True)
class EtasNull:
    """Steady ETAS, stretched to the observed window: clustering with no acceleration at all."""

    t: np.ndarray
    model: SteadyEtas

    def __call__(self, random: Streams) -> Arrays:
        days, magnitude = self.model(random)
        share = (days - days[:, :1]) / (days[:, -1:] - days[:, :1])
        return {"t": self.t[0] + share * (self.t[-1] - self.t[0]), "magnitude": magnitude}


def fitted(
    null: str,
    backend: Backend,
    t: np.ndarray,
    days: np.ndarray,
    magnitude: np.ndarray,
    lead: tuple[float, float],
) -> tuple[Callable[[Streams], Arrays], dict[str, float]]:
    """The null model called `null`, and its parameters."""
    if null == "power-law":
        law = PowerLawNull.fitted(t, magnitude, lead)
        return law, {"tc": law.tc, "m": law.m}
    if null == "etas":
        model = SteadyEtas.fitted(backend, days, magnitude)
        return EtasNull(t, model), model.summary
    return SmoothedNull(t, magnitude, reorder=null == "reordered"), {}


def _between(backend: Backend, t: np.ndarray, inner: Array) -> Array:
    first, last = (backend.xp.full((len(inner), 1), t[k]) for k in (0, -1))
    return backend.xp.concatenate([first, inner, last], axis=1)
