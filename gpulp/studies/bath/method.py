"""The mean gap of each catalogue, and the scan over the parameters of the null."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import fdtrc

from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog.magnitudes import SLACK
from gpulp.catalog.windows import Windows
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.studies.bath.null import SpaceTimeEtas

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
class Method:
    """Main shocks from `least` up, in `bins` bins of magnitude; the last has no top."""

    windows: Windows
    least: float
    bins: int

    def bin_of(self, magnitude: Array) -> Array:
        """The index of each main shock's bin."""
        return ((magnitude - self.least + 2 * SLACK) / BIN).clip(0, self.bins - 1).astype(np.int64)

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """Every output, for observed or synthetic catalogues; NaN for a runaway."""
        xp, rows = backend.xp, len(batch["count"])
        found = self.windows.gaps(
            backend, batch["count"], batch["days"], batch["events"], self.least, None
        )
        x, gap, cell = (
            found["magnitude"] - self.least,
            found["gap"],
            found["realization"] * self.bins + self.bin_of(found["magnitude"]),
        )
        sums = xp.zeros((5, rows, self.bins))
        for k, values in enumerate((xp.ones(x.size), gap, x, x * x, x * gap) if x.size else ()):
            sums[k] = xp.bincount(cell, values, rows * self.bins).reshape(rows, self.bins)
        n, sy, sx, sxx, sxy = sums.sum(axis=2)
        spread, sound = n * sxx - sx * sx, xp.where(batch["truncated"], np.nan, 1.0)
        return {
            "mean_gap": sound * sy / xp.where(n > 0, n, np.nan),
            "gap_slope": sound * (n * sxy - sx * sy) / xp.where(spread > 1e-9, spread, np.nan),
            "sequences": n,
            "events": batch["count"],
            "gap": sound[:, None] * sums[1] / xp.where(sums[0] > 0, sums[0], np.nan),
        }


def row_bytes(model: SpaceTimeEtas) -> int:
    """Working memory for one realization."""
    return 400 * model.events


def scan(
    backend: Backend,
    method: Method,
    model: SpaceTimeEtas,
    observed: np.ndarray,
    seed: int,
    runs: int,
) -> np.ndarray:
    """(alpha, ratio) p-values of the observed mean gap and slope together, by Hotelling's T².

    The background is adjusted, so that the expected number of events stays about the same.
    """
    p_values = np.full((len(SCAN_ALPHA), len(SCAN_RATIO)), np.nan)
    for (i, alpha), (j, ratio) in product(enumerate(SCAN_ALPHA), enumerate(SCAN_RATIO)):
        background = model.background * (1 - ratio) / (1 - model.parameters["branching_ratio"])
        other = replace(
            model,
            parameters={**model.parameters, "alpha": alpha, "branching_ratio": ratio},
            background=background,
        )

        def work(rows: slice, other: SpaceTimeEtas = other, name: str = f"scan {i} {j}") -> Arrays:
            return method.analyse(other(Streams.of(backend, seed, rows).branch(name)), backend)

        found = backend.batched(work, runs, row_bytes(model))
        sample = np.column_stack([found["mean_gap"], found["gap_slope"]])
        sample = sample[np.isfinite(sample).all(axis=1)]
        if (n := len(sample)) >= 6:
            apart = observed - sample.mean(axis=0)
            square = apart @ np.linalg.pinv(np.cov(sample.T)) @ apart * n / (n + 1)
            p_values[i, j] = fdtrc(2, n - 2, square * (n - 2) / (2 * (n - 1)))
    return p_values
