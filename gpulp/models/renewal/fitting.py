"""What the laws of intervals share: the form of a law, of a sample and of a fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from gpulp.analysis.newton import BOUND, CONVERGED, FAILED, Surface, maximise
from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels import renewal
from gpulp.kernels.condense import condense, weighted_points
from gpulp.kernels.cuda import Kernel
from gpulp.kernels.philox import Streams

NOMINAL_SIZE = 1e4
"""Newton's method stops on an absolute gain, so every sample is weighed as if of this size."""


@dataclass(frozen=True)
class Sample:
    """Rows of intervals as weighted points, each row in units of its mean.

    `log` (rows, points) is ln(τ / mean), and its `weights` add up to 1. `cdf` is the share of the
    intervals under each of the `edges` (rows, cells + 1). See `gpulp.kernels.condense`.
    """

    backend: Backend
    log: Array
    weights: Array
    count: Array
    log_mean: Array
    edges: Array
    cdf: Array

    @classmethod
    def of(cls, backend: Backend, log_intervals: Array, cells: int = 64) -> Self:
        """From ln τ (rows, width), in days. 64 cells give parameters to one part in 10^6."""
        xp = backend.xp
        condensed = condense(backend, log_intervals, cells)
        log, weights = weighted_points(backend, condensed)
        cumulative = xp.cumsum(condensed["moments"][:, :, 0], axis=1)
        count = cumulative[:, -1:]
        weights = weights / count
        largest = log[:, -1:]
        mean = xp.abs((weights * xp.exp(log - largest)).sum(axis=1, keepdims=True))
        log_mean = largest + xp.log(mean)
        edges = (
            condensed["low"][:, None] - log_mean + condensed["step"][:, None] * xp.arange(cells + 1)
        )
        cdf = xp.concatenate([xp.zeros(count.shape), cumulative / count], axis=1)
        return cls(backend, log - log_mean, weights, count[:, 0], log_mean[:, 0], edges, cdf)

    def mean(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """The sample mean of a function, from its `values` at the points."""
        return (self.weights[rows] * values).sum(axis=1)

    def search(self, law: str, points: Array, classes: int = 0) -> Kernel:
        """The GPU's whole search for a law, on the `points` that it takes."""
        return renewal.search(self.backend, law, points, self.weights, NOMINAL_SIZE, classes)

    def anderson_darling(self, cdf: Array) -> Array:
        """n ∫ (Fₙ − F)² / (F (1 − F)) dF: trapezoids between the edges, and exact beyond them."""
        xp = self.backend.xp
        cdf = xp.clip(cdf, 1e-12, 1 - 1e-12)
        squares = (self.cdf - cdf) ** 2
        steps = xp.diff(xp.log(cdf / (1 - cdf)), axis=1)
        inside = ((squares[:, 1:] + squares[:, :-1]) * steps).sum(axis=1) / 2
        outside = sum(-xp.log1p(-tail) - tail for tail in (cdf[:, 0], 1 - cdf[:, -1]))
        return self.count * (inside + outside)


@dataclass(frozen=True)
class Solution:
    """A fit in the sample's unit: the mean `log_density` (rows,), and the `cdf` at its edges."""

    log_scale: Array
    shapes: Arrays
    log_density: Array
    cdf: Array
    status: Array


@dataclass(frozen=True, kw_only=True)
class Law(ABC):
    """A law of x = τ / scale, for intervals τ in days."""

    name: ClassVar[str]
    title: ClassVar[str]
    scale: float = 1.0

    @classmethod
    def parameter_names(cls) -> list[str]:
        """What a fit estimates."""
        return [field.name for field in fields(cls) if field.name != "classes"]

    @abstractmethod
    def log_density(self, x: np.ndarray) -> np.ndarray:
        """The definition of the law, against which `fit` is tested."""

    @abstractmethod
    def draw(self, random: Streams, count: int) -> Array:
        """(rows, count) values of x."""

    @classmethod
    @abstractmethod
    def solve(cls, sample: Sample, near: Arrays | None, classes: int) -> Solution:
        """`fit`, in the sample's unit."""

    def log_likelihood(self, intervals: np.ndarray) -> float:
        """Σ ln f(τ), plainly."""
        return float(np.sum(self.log_density(intervals / self.scale) - np.log(self.scale)))

    @classmethod
    def fit(cls, sample: Sample, near: Arrays | None, classes: int) -> Arrays:
        """Maximum likelihood for each row: from the parameters `near`, or by a search."""
        xp = sample.backend.xp
        if near is not None:
            near = near | {"log_scale": xp.log(near["scale"]) - sample.log_mean}
        found = cls.solve(sample, near, classes)
        return found.shapes | {
            "scale": xp.exp(found.log_scale + sample.log_mean),
            "log_likelihood": sample.count * (found.log_density - sample.log_mean),
            "status": xp.where(xp.isfinite(found.log_density), found.status, FAILED),
            "anderson_darling": sample.anderson_darling(found.cdf),
        }


def best_maximum(
    backend: Backend,
    surface: Callable[[Array, Array], Surface],
    start: Array,
    fused: Kernel | None = None,
    **box: list[float],
) -> tuple[Array, Array, Array]:
    """Each row's best maximum from `start` (rows, tries, n): where, how high, and its status."""
    xp = backend.xp
    count, tries, n = start.shape
    lower, upper, stride = (
        backend.asarray(box[k], np.float64) for k in ("lower", "upper", "stride")
    )
    x, value, converged = maximise(
        backend,
        lambda rows, x: surface(rows // tries, x),
        start.reshape(-1, n),
        lower,
        upper,
        stride,
        fused=fused,
    )
    merit = xp.where(xp.isfinite(value), value + 1e-3 * converged, -np.inf)
    best = merit.reshape(count, tries).argmax(axis=1) + tries * xp.arange(count)
    on_bound = ((x[best] <= lower) | (x[best] >= upper)).any(axis=1)
    status = xp.where(converged[best], xp.where(on_bound, BOUND, CONVERGED), FAILED)
    return x[best], value[best] / NOMINAL_SIZE, status
