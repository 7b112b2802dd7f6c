"""The two null models of an aftershock sequence, fitted to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backend import Array, Arrays
from gpulp.kernels.branching import branch
from gpulp.kernels.philox import Streams
from gpulp.models.etas.model import Etas
from gpulp.simulate.cascade import seed_events
from gpulp.simulate.decay import Omori
from gpulp.simulate.ensembles import padded

LEAST_EVENTS = 10
ATTEMPTS = 30
RUNAWAY = 5
"""A cascade this many times the size of the observed one is drawn again."""


@dataclass(frozen=True)
class OmoriNull:
    """As many independent events as were observed, with magnitudes drawn from theirs."""

    law: Omori
    magnitudes: np.ndarray

    def __call__(self, random: Streams, modulation: Array | None = None) -> Arrays:
        backend, events = random.backend, self.magnitudes.size
        picks = (events * random.uniform("magnitude", events)).astype(np.int64)
        return {
            "days": self.law.sequences(random, events, modulation),
            "magnitude": backend.asarray(self.magnitudes)[picks],
            "redrawn": backend.xp.zeros(random.rows, dtype=np.int32),
        }


@dataclass(frozen=True)
class EtasNull:
    """Cascades from the main shock and the observed history, with resampled magnitudes.

    A fitted model may be supercritical, and a cut cascade would be a different process. So a
    realization that runs away, or is too small to analyse, is drawn again: the null is the model
    given a size like the observed one. `redrawn` counts the attempts that were set aside, and a
    row that fails them all has no events.
    """

    model: Etas
    known: np.ndarray
    background: float
    start: float
    end: float
    events: int

    def __call__(self, random: Streams, modulation: Array | None = None) -> Arrays:
        backend, xp, known = random.backend, random.backend.xp, self.known.shape[1]
        limit = (known + RUNAWAY * self.events + 100) * (1 if modulation is None else 2)
        pending, redrawn = xp.arange(random.rows), xp.zeros(random.rows, dtype=np.int32)
        rounds, width = [], known + 1
        for attempt in range(ATTEMPTS):
            again = random.take(pending).branch(f"attempt {attempt}")
            wave = None if modulation is None else modulation[pending]
            window: dict[str, Any] = {"start": self.start, "end": self.end, "modulation": wave}
            seeds = seed_events(again, self.model, self.known, background=self.background, **window)
            grown = branch(again, self.model, seeds, max_events=limit, **window)
            sound = ~grown.truncated & (grown.count >= known + LEAST_EVENTS)
            longest = int(grown.count.max())
            rows = [
                padded(backend, grown.count, v, longest)[sound]
                for v in (grown.days, grown.magnitude)
            ]
            rounds.append((pending[sound], *rows))
            width, pending = max(width, int((grown.count * sound).max())), pending[~sound]
            redrawn[pending] += 1
            if pending.size == 0:
                break
        days, magnitude = xp.full((2, random.rows, width), np.nan)
        for which, times, sizes in rounds:
            days[which, : times.shape[1]] = times[:, :width]
            magnitude[which, : times.shape[1]] = sizes[:, :width]
        # The main shock is first in every row, and the model holds it apart from the others.
        return {"days": days[:, 1:], "magnitude": magnitude[:, 1:], "redrawn": redrawn}
