"""ETAS fitted to a whole catalogue, as the null of a study that has no main shock."""

import math
from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.errors import log, require
from gpulp.kernels.branching import branch
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.models.etas.labelled import fit_etas
from gpulp.models.etas.model import Etas
from gpulp.simulate.cascade import seed_events
from gpulp.simulate.ensembles import padded
from gpulp.theory.etas import omori_integral

MOST_RATIO = 0.95
"""A fitted branching ratio is lowered to this, so that simulated catalogues stay finite."""

_ATTEMPTS = 40


@dataclass(frozen=True)
class SteadyEtas:
    """A steady background and its cascades, followed until there are `events` events."""

    law: Etas
    background: float
    duration: float
    events: int
    ratio: float

    @classmethod
    def fitted(cls, backend: Backend, days: np.ndarray, magnitude: np.ndarray) -> "SteadyEtas":
        """Fit ascending times; magnitudes will be drawn from the observed ones."""
        require(np.isfinite(magnitude).all(), "The ETAS null needs a magnitude for every event.")
        days = days - days[0]
        found = fit_etas(days, magnitude, backend=backend).isel(realization=0)
        require(found["status"] != "failed", "The ETAS fit did not converge. Use another null.")
        mu, k, alpha, c, p = (
            float(found[n].fillna(0)) for n in ("background", "K", "alpha", "c", "p")
        )
        each = np.mean(10 ** (alpha * (magnitude - magnitude.min())))
        ratio = float(k * each * omori_integral(0, days[-1], c=c, p=p))
        if ratio > MOST_RATIO:
            log.warning("The fitted branching ratio, %.3g, was lowered to %g.", ratio, MOST_RATIO)
            k, ratio = k * MOST_RATIO / ratio, MOST_RATIO
        law = Etas(
            K=k,
            alpha=alpha,
            c=c,
            p=p,
            magnitudes=Magnitudes(min_magnitude=magnitude.min(), sample=magnitude),
        )
        return cls(
            law, max(mu, (1 - MOST_RATIO) * days.size / days[-1]), days[-1], days.size, ratio
        )

    def __call__(self, random: Streams) -> tuple[Array, Array]:
        """Days and magnitudes, each (rows, events); NaN in a row that could not be drawn."""
        backend, xp = random.backend, random.backend.xp
        days, magnitude = xp.full((2, random.rows, self.events), np.nan)
        pending = xp.arange(random.rows)
        for attempt in range(_ATTEMPTS):
            again = random.take(pending).branch(f"attempt {attempt}")
            end = self.duration * 1.5 * math.sqrt(1 + attempt)
            seeds = seed_events(
                again, self.law, np.empty((3, 0)), background=self.background, start=0, end=end
            )
            grown = branch(again, self.law, seeds, start=0, end=end, max_events=30 * self.events)
            sound = ~grown.truncated & (grown.count >= self.events)
            width = max(int(grown.count.max()), self.events)
            for out, values in ((days, grown.days), (magnitude, grown.magnitude)):
                out[pending[sound]] = padded(backend, grown.count, values, width)[
                    sound, : self.events
                ]
            pending = pending[~sound]
            if pending.size == 0:
                break
        return days, magnitude

    @property
    def summary(self) -> dict[str, float]:
        """The fitted parameters; the branching ratio is within the catalogue's duration."""
        law = {name: getattr(self.law, name) for name in ("K", "alpha", "c", "p")}
        return {"background": self.background, **law, "branching_ratio": self.ratio}
