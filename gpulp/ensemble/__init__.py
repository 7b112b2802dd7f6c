"""The runner that every study shares: chunks, seeds, the Zarr store and Dask."""

from gpulp.ensemble.estimates import Estimate
from gpulp.ensemble.options import Run, RunOptions
from gpulp.ensemble.outcome import Check
from gpulp.ensemble.reading import open_result
from gpulp.ensemble.runner import execute, run_study
from gpulp.ensemble.study import Study, findings

__all__ = [
    "Check",
    "Estimate",
    "Run",
    "RunOptions",
    "Study",
    "execute",
    "findings",
    "open_result",
    "run_study",
]
