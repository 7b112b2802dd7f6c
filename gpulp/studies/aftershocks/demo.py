"""The aftershock study on a sequence whose truth is known."""

from typing import Unpack

import xarray as xr

from gpulp import simulate
from gpulp.ensemble import Run, RunOptions
from gpulp.errors import log
from gpulp.studies.aftershocks import aftershocks


def demo(**options: Unpack[RunOptions]) -> xr.Dataset:
    """Simulate an ordinary cascade, with no modulation, and test it.

    Its cumulative curve has a Lomb peak that white noise cannot give and the null gives readily.
    """
    run = Run.of(options)
    log.info("The sequence is simulated: an ETAS cascade with no log-periodicity in it.")
    cascade = simulate.etas(
        mainshock=7.0, max_magnitude=6.5, end=100.0, seed=run.seed, backend=run.backend
    )
    catalog = cascade[["days", "magnitude"]]
    return aftershocks(catalog, min_magnitude=3.0, start=0.01, end=100.0, **options)
