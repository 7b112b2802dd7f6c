"""Many sequences as one study: a realization is one synthetic sequence for each observed one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.models.catalogs import Catalogs
from gpulp.studies.aftershocks.preparation import Prepared

_SHARED = {
    "mean_power": Label("mean Lomb power, each over its top", dims=("lomb_omega",)),
    "mean_score": Label("mean score statistic", dims=("omega",)),
    "shared_score": Label("largest mean score statistic"),
    "shared_omega": Label("ω of the largest mean score statistic"),
}


@dataclass(frozen=True)
class Survey:
    """A batch holds the fields of each sequence's `Catalogs`, under names such as "3 days"."""

    sequences: Sequence[Prepared]

    @property
    def grids(self) -> dict[str, np.ndarray]:
        """Frequencies that every sequence's spectra cover."""
        own = [one.statistics.paper.grid() for one in self.sequences]
        shared = np.linspace(max(grid[0] for grid in own), min(grid[-1] for grid in own), 400)
        finest = max((one.statistics.omega for one in self.sequences), key=len)
        return {"lomb_omega": shared, "omega": finest}

    @property
    def labels(self) -> dict[str, Label]:
        """The outputs: each sequence's statistics, and the averages of their spectra."""
        each = {
            name: replace(label, dims=("sequence", *label.dims))
            for name, label in self.sequences[0].statistics.labels.items()
            if label.dims in ((), ("peak",))
        }
        return each | _SHARED

    @property
    def observed(self) -> Arrays:
        """The observed sequences as a batch of one."""
        return _joined([one.observed.catalogs for one in self.sequences])

    def simulate(self, random: Streams) -> Arrays:
        """A batch of synthetic ones."""
        nulls = [one.null for one in self.sequences]
        return _joined([n.simulate(random.branch(f"sequence {k}")) for k, n in enumerate(nulls)])

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """Every output, for either."""
        grids = self.grids
        each = []
        for k, statistics in enumerate(one.statistics for one in self.sequences):
            own = {name.split()[1]: v for name, v in batch.items() if name.startswith(f"{k} ")}
            found = statistics(backend, Catalogs(**own))
            power = found.pop("lomb_power") / found["lomb_peak_height"][:, None]
            score = found.pop("score_spectrum")
            lomb_omega = statistics.paper.grid()
            found["mean_power"] = _on_grid(backend, power, lomb_omega, grids["lomb_omega"])
            found["mean_score"] = _on_grid(backend, score, statistics.omega, grids["omega"])
            each.append(found)
        names = [name for name in self.labels if name in each[0]]
        out = {name: backend.xp.stack([found[name] for found in each], axis=1) for name in names}
        out |= {name: out[name].mean(axis=1) for name in ("mean_power", "mean_score")}
        omega, height = top_peaks(backend, out["mean_score"], grids["omega"])
        return out | {"shared_score": height[:, 0], "shared_omega": omega[:, 0]}


def _joined(catalogs: Sequence[Catalogs]) -> Arrays:
    return {f"{k} {name}": v for k, one in enumerate(catalogs) for name, v in one.arrays.items()}


def _on_grid(backend: Backend, values: Array, own: np.ndarray, grid: np.ndarray) -> Array:
    place = np.interp(grid, own, np.arange(own.size))
    left = np.minimum(place.astype(int), own.size - 2)
    index = backend.asarray(left)
    share = backend.asarray(place - left)
    return values[:, index] * (1 - share) + values[:, index + 1] * share
