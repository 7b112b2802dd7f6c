"""Independent intervals from a fitted law."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gpulp.backend import Backend
from gpulp.kernels.philox import Streams
from gpulp.models.catalogs import Catalogs
from gpulp.models.intervals import FromIntervals, intervals_of
from gpulp.models.nulls import Null, Observation
from gpulp.models.renewal.fitting import Law
from gpulp.models.renewal.labelled import fit_intervals, fitted_laws


@dataclass(frozen=True)
class Renewal(Null[Observation]):
    """The observed events, at intervals drawn from `law`."""

    observed: Observation
    law: Law

    @classmethod
    def fit(cls, backend: Backend, observed: Observation) -> Self:
        """The gamma law (Corral, 2004). For another, pass the constructor one of `fitted_laws`."""
        fits = fit_intervals(intervals_of(np, observed.catalogs), laws="gamma", backend=backend)
        return cls(observed, fitted_laws(fits)["gamma"])

    def simulate(self, random: Streams) -> Catalogs:
        intervals = self.law.draw(random, self.observed.days.size - 1)
        intervals *= self.law.scale
        return FromIntervals(random, intervals, self.observed)
