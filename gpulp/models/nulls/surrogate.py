"""Nulls that replace the observed intervals by a surrogate, and so serve a plain series too."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.philox import Streams
from gpulp.models.catalogs import Catalogs
from gpulp.models.intervals import FromIntervals, intervals_of
from gpulp.models.nulls import Null, Observation
from gpulp.models.surrogates import keep_spectrum, shuffle


@dataclass(frozen=True)
class SurrogateNull(Null[Observation]):
    """The observed events, at other intervals."""

    observed: Observation

    @staticmethod
    @abstractmethod
    def surrogate(random: Streams, series: np.ndarray) -> Array:
        """(rows, points) series to take the place of `series`."""

    @classmethod
    def fit(cls, backend: Backend, observed: Observation) -> Self:
        return cls(observed)

    def simulate(self, random: Streams) -> Catalogs:
        intervals = self.surrogate(random, intervals_of(np, self.observed.catalogs)[0])
        return FromIntervals(random, intervals, self.observed)


class Shuffled(SurrogateNull):
    """The same intervals, without their memory."""

    name = "shuffled"
    description = "shuffled copies"
    studies = ("multifractal",)
    surrogate = staticmethod(shuffle)


class Iaaft(SurrogateNull):
    """The same intervals, with their linear memory alone."""

    name = "iaaft"
    description = "IAAFT surrogates"
    studies = ("multifractal",)
    surrogate = staticmethod(keep_spectrum)


class Poisson(SurrogateNull):
    """Independent exponential intervals."""

    name = "poisson"
    description = "Poisson catalogues"
    studies = ("multifractal",)

    @staticmethod
    def surrogate(random: Streams, series: np.ndarray) -> Array:
        return float(np.abs(series).mean()) * random.exponential("wait", series.size)
