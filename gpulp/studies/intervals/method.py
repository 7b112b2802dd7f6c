"""Each law's goodness of fit, and the autocorrelation of the rate.

A realization holds one sample from each fitted law, which is fitted again by that law, and one
shuffle of the observed intervals.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpulp.analysis.newton import FAILED
from gpulp.analysis.scaling.slopes import line
from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels.condense import condense
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.models.renewal.laws import CELLS, Sample, fit
from gpulp.models.renewal.simulation import log_intervals
from gpulp.simulate.surrogates import shuffle

OUTPUTS = {
    "distance": Label("Anderson-Darling distance A² from the fitted law", dims=("law",)),
    "tail": Label("mean autocorrelation at long lags"),
    "tail_exponent": Label("η in the autocorrelation's decay as lag^−η"),
    "autocorrelation": Label("autocorrelation of the counts", dims=("lag",)),
}
_LONG = 4


@dataclass(frozen=True)
class Method:
    """`fits` holds each law's parameters for the observed `intervals`."""

    intervals: np.ndarray
    fits: Mapping[str, Mapping[str, float]]
    classes: int

    @property
    def bins(self) -> int:
        """The equal spans of time in which events are counted: a few events in each."""
        return int(np.clip(2 ** int(np.log2(self.intervals.size / 2)), 64, 4096))

    @property
    def edges(self) -> np.ndarray:
        """The lags, in bins, at which each band of the autocorrelation begins; and the end."""
        return np.unique(np.geomspace(1, self.bins / 4, 16).round().astype(int))

    @property
    def lags(self) -> np.ndarray:
        """The middle of each band, in bins."""
        return np.asarray(np.sqrt(self.edges[:-1] * (self.edges[1:] - 1)))

    @property
    def observed(self) -> dict[str, np.ndarray]:
        """The observed intervals as a batch of one."""
        return dict.fromkeys(self.fits, np.log(self.intervals)[None]) | {
            "shuffled": self.intervals[None]
        }

    def simulate(self, random: Streams) -> Arrays:
        """A batch."""
        count = self.intervals.size
        samples = {
            law: log_intervals(random.branch(law), count, law, found, self.classes)
            for law, found in self.fits.items()
        }
        return samples | {"shuffled": shuffle(random, self.intervals)}

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """Every output, for observed or synthetic rows."""
        xp, distances = backend.xp, []
        for law, parameters in self.fits.items():
            sample = Sample.of(backend, condense(backend, batch[law], CELLS))
            near = {name: xp.full(len(sample.log), value) for name, value in parameters.items()}
            found = fit(backend, sample, law, self.classes, near)
            distances.append(xp.where(found["status"] == FAILED, np.nan, found["anderson_darling"]))
        curve = self._autocorrelation(backend, batch["shuffled"])
        # The tail ends where the autocorrelation first falls to zero.
        positive = xp.cumsum(curve <= 0, axis=1) == 0
        slope = line(
            xp, backend.asarray(np.log2(self.lags)), xp.log2(xp.maximum(curve, 1e-300)), positive
        )[0]
        tail = curve[:, int(np.searchsorted(self.edges, _LONG)) :].mean(axis=1)
        return {
            "distance": xp.stack(distances, axis=1),
            "autocorrelation": curve,
            "tail": tail,
            "tail_exponent": -slope,
        }

    def _autocorrelation(self, backend: Backend, intervals: Array) -> Array:
        xp, rows, bins = backend.xp, len(intervals), self.bins
        cell = (xp.cumsum(intervals, axis=1) * (bins / self.intervals.sum())).astype(np.int64)
        cell = xp.minimum(cell, bins - 1) + bins * xp.arange(rows)[:, None]
        counts = xp.bincount(cell.reshape(-1), minlength=rows * bins).reshape(rows, bins)
        spectrum = xp.fft.rfft(counts - self.intervals.size / bins, 2 * bins, axis=1)
        products = xp.fft.irfft(spectrum.real**2 + spectrum.imag**2, axis=1)[:, : self.edges[-1]]
        totals = xp.cumsum(products, axis=1)[:, backend.asarray(self.edges - 1)]
        return (
            xp.diff(totals, axis=1)
            / backend.asarray(np.diff(self.edges))
            / xp.maximum(products[:, :1], 1e-9)
        )
