"""What the studies share: their further keywords, and the way from a null to the runner."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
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


def spell_out_options(study: Callable[..., xr.Dataset], *more: Callable[..., object]) -> None:
    """Show in a study's signature the keywords that it passes on, for `help` and completion.

    They are those of `gpulp.run_study`, of `gpulp.catalog.select` and of `more`.
    """
    signature = inspect.signature(study)
    keyword = inspect.Parameter.KEYWORD_ONLY
    defaults = {field.name: field.default for field in fields(Run)} | {"backend": "auto"}
    passed_on = [
        inspect.Parameter(name, keyword, default=defaults.get(name), annotation=kind)
        for name, kind in RunOptions.__annotations__.items()
    ]
    for function in (select, *more):
        passed_on += [
            p for p in inspect.signature(function).parameters.values() if p.kind is keyword
        ]
    own = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
    parameters = [*own.values(), *(p for p in passed_on if p.name not in own)]
    study.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]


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
