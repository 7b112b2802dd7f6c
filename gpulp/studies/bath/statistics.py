"""The mean gap of each catalogue, and the scan over the parameters of the null."""

import functools
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import fdtrc

from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog.magnitudes import SLACK
from gpulp.catalog.windows import Windows
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.models.catalogs import Catalogs
from gpulp.models.nulls.bath_etas import RegionalEtas

BIN = 0.5
SCAN_ALPHA, SCAN_RATIO = (0.2, 0.4, 0.6, 0.8, 1.0, 1.2), (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)
OUTPUTS = {
    "mean_gap": Label("mean gap to the largest aftershock"),
    "gap_slope": Label("slope of the gap on magnitude"),
    "sequences": Label("number of sequences"),
    "events": Label("number of events"),
    "gap": Label("mean gap to the largest aftershock", dims=("mainshock_magnitude",)),
}


@dataclass(frozen=True)
class Statistics:
    """Main shocks from `smallest` up, in `bins` bins of magnitude; the last has no top."""

    windows: Windows
    smallest: float
    bins: int

    def bin_of(self, magnitude: Array) -> Array:
        """The index of each main shock's bin."""
        index = (magnitude - self.smallest + 2 * SLACK) / BIN
        return index.clip(0, self.bins - 1).astype(np.int64)

    def __call__(self, backend: Backend, catalogs: Catalogs) -> Arrays:
        """Every output, for observed or synthetic catalogues."""
        xp = backend.xp
        rows = len(catalogs.days)
        count = catalogs.count(xp)
        real = xp.flatnonzero(~xp.isnan(catalogs.days))
        events = xp.concatenate([catalogs.position, catalogs.magnitude[None]]).reshape(4, -1)
        days = catalogs.days.reshape(-1)[real]
        found = self.windows.gaps(
            backend, count, days, xp.take(events, real, axis=1), self.smallest, None
        )

        x = found["magnitude"] - self.smallest
        gap = found["gap"]
        cell = found["realization"] * self.bins + self.bin_of(found["magnitude"])
        sums = xp.zeros((5, rows, self.bins))
        for k, values in enumerate((xp.ones(x.size), gap, x, x * x, x * gap) if x.size else ()):
            sums[k] = xp.bincount(cell, values, rows * self.bins).reshape(rows, self.bins)
        n, sy, sx, sxx, sxy = sums.sum(axis=2)
        spread = n * sxx - sx * sx
        return {
            "mean_gap": sy / xp.where(n > 0, n, np.nan),
            "gap_slope": (n * sxy - sx * sy) / xp.where(spread > 1e-9, spread, np.nan),
            "sequences": n,
            "events": count,
            "gap": sums[1] / xp.where(sums[0] > 0, sums[0], np.nan),
        }


def row_bytes(null: RegionalEtas) -> int:
    """Working memory for one realization."""
    return 400 * null.observed.days.size


def scan(
    backend: Backend,
    statistics: Statistics,
    null: RegionalEtas,
    observed: np.ndarray,
    seed: int,
    runs: int,
) -> np.ndarray:
    """(alpha, ratio) p-values of the observed mean gap and slope together, by Hotelling's T².

    The background is adjusted, so that the expected number of events stays about the same.
    """

    def work(other: RegionalEtas, name: str, rows: slice) -> Arrays:
        return statistics(backend, other.simulate(Streams.of(backend, seed, rows).branch(name)))

    p_values = np.full((len(SCAN_ALPHA), len(SCAN_RATIO)), np.nan)
    for (i, alpha), (j, ratio) in product(enumerate(SCAN_ALPHA), enumerate(SCAN_RATIO)):
        background = null.background * (1 - ratio) / (1 - null.model.branching_ratio)
        model = replace(null.model, alpha=alpha, branching_ratio=ratio)
        other = replace(null, model=model, background=background)
        found = backend.batched(
            functools.partial(work, other, f"scan {i} {j}"), runs, row_bytes(null)
        )
        sample = np.column_stack([found["mean_gap"], found["gap_slope"]])
        sample = sample[np.isfinite(sample).all(axis=1)]
        if (n := len(sample)) >= 6:
            apart = observed - sample.mean(axis=0)
            square = apart @ np.linalg.pinv(np.cov(sample.T)) @ apart * n / (n + 1)
            p_values[i, j] = fdtrc(2, n - 2, square * (n - 2) / (2 * (n - 1)))
    return p_values
