"""What an experiment of a paper yields: claims that are checked, and plots as plain data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gpulp import simulate
from gpulp.backend import Backend, get_backend
from gpulp.errors import require_integer


class _Options(TypedDict):
    seed: int
    backend: Backend


@dataclass(frozen=True)
class Setting:
    """How the experiments are run."""

    backend: Backend
    seed: int = 0
    quick: bool = False

    @classmethod
    def of(cls, backend: str, seed: int, quick: bool) -> "Setting":
        """From a user's options."""
        return cls(get_backend(backend), require_integer("seed", seed, 0, 2**62), quick)

    @property
    def options(self) -> _Options:
        """The keywords of a simulator."""
        return {"seed": self.seed, "backend": self.backend}

    def runs(self, full: int, quick: int) -> int:
        """The number of realizations for this mode."""
        return quick if self.quick else full

    def days(self, simulator: str, runs: int, **parameters: float) -> np.ndarray:
        """(runs, events) times from a simulator of catalogues of one length."""
        drawn = getattr(simulate, simulator)(realizations=runs, **parameters, **self.options)
        return drawn["days"].values.reshape(runs, -1)


@dataclass(frozen=True)
class Claim:
    """One number of a paper, beside gpulp's.

    Attributes
    ----------
    text : str
        What is measured, with the paper's figure, table or equation.
    paper : float, str or None
        What the paper prints, if anything.
    value, error : float
        gpulp's value, and its standard error (0 for a closed form).
    expected : (low, high)
        Where theory, or a program independent of gpulp, puts the value.
    erratum : str
        Where the paper is wrong or leaves the value open, a sentence that says how.
    """

    text: str
    paper: float | str | None
    value: float
    error: float
    expected: tuple[float, float]
    erratum: str = ""

    @property
    def holds(self) -> bool:
        """Whether gpulp's value is where it is expected."""
        return bool(self.expected[0] <= self.value <= self.expected[1])


def measured(
    sample: ArrayLike, statistic: Callable[[np.ndarray], float] = np.mean
) -> tuple[float, float]:
    """A statistic of realizations along the first axis, and its error from ten groups of them."""
    sample = np.asarray(sample)
    groups = [statistic(part) for part in np.array_split(sample, min(10, len(sample)))]
    return float(statistic(sample)), float(np.std(groups, ddof=1) / np.sqrt(len(groups)))


def log_slope(x: ArrayLike, y: ArrayLike) -> float:
    """The slope of a straight line on logarithmic axes."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def around(centre: float, tolerance: float) -> tuple[float, float]:
    """The range `centre` ± `tolerance`."""
    return centre - abs(tolerance), centre + abs(tolerance)


@dataclass(frozen=True)
class Curve:
    """Points of a plot, perhaps with standard errors; a `guide` is theory or the paper's value."""

    label: str
    x: ArrayLike
    y: ArrayLike
    error: ArrayLike | None = None
    style: Literal["line", "points", "guide"] = "line"


@dataclass(frozen=True)
class Plot:
    """A figure of a paper, computed again; `log` names the logarithmic axes."""

    title: str
    caption: str
    xlabel: str
    ylabel: str
    curves: Sequence[Curve]
    log: Literal["", "x", "y", "xy"] = ""


Findings = Iterator[Claim | Plot]
