"""What the studies share: their further keywords, and the way from a null to the runner."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import xarray as xr

from gpulp.analysis.significance import monte_carlo_p
from gpulp.backend import Arrays, Backend
from gpulp.catalog import select
from gpulp.ensemble import Run, RunOptions
from gpulp.kernels.philox import Streams
from gpulp.models.catalogs import Catalogs
from gpulp.models.nulls import Null


def split_options(options: Mapping[str, object]) -> tuple[Run, dict[str, Any]]:
    """A study's further keywords, as a checked run and the options of `gpulp.catalog.select`."""
    selects = inspect.signature(select).parameters
    selecting = {name: value for name, value in options.items() if name in selects}
    running = {name: value for name, value in options.items() if name not in selects}
    return Run.of(cast(RunOptions, running)), selecting


def p_of(result: xr.Dataset, statistic: str) -> float:
    """The p-value of a statistic whose large values count against the null."""
    return monte_carlo_p(result[f"null_{statistic}"], result[statistic])


def table(title: str, columns: Iterable[str], rows: Iterable[object]) -> dict[str, object]:
    """A table of the report."""
    return {"title": title, "columns": list(columns), "rows": list(rows)}


@dataclass(frozen=True)
class Pipeline:
    """A null and a study's statistics, as the `simulate` and `analyse` of a `gpulp.Study`."""

    null: Null
    statistics: Callable[[Backend, Catalogs], Arrays]

    def simulate(self, random: Streams) -> Arrays:
        """A batch of synthetic catalogues."""
        return self.null.simulate(random).arrays

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """The statistics of a batch, observed or synthetic."""
        return self.statistics(backend, Catalogs(**batch))
