"""How often each study rejects at the 5% level, on real catalogues and on simulated ones.

`make calibration` prints the figures of the manual. Each module here has `CASES`: by name, a trial
that takes a seed and gives a row of a table, and the number of runs.
"""

import os
import pkgutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import gpulp
from gpulp import simulate
from gpulp.errors import logging_off

KERNEL = 0.2 * 0.001**0.2


def cascade(seed, *, direct=400, K=0.16, amplitude=0.0):
    """An M 7 with `direct` aftershocks expected over all time; K is for a normalised kernel."""
    law = {"mainshock_K": direct * KERNEL, "K": K * KERNEL, "max_magnitude": 6.8}
    drawn = simulate.etas(mainshock=7, amplitude=amplitude, seed=seed, **law)
    return drawn[["days", "magnitude"]].drop_attrs()


def by_minutes(catalog):
    return catalog.assign(days=np.round(catalog["days"] * 1440) / 1440)


def blinded(catalog):
    """Events under M − 4.5 − 0.75 log10 t are missed (Helmstetter, Kagan and Jackson, 2006)."""
    threshold = 7 - 4.5 - 0.75 * np.log10(np.maximum(catalog["days"], 1e-9))
    return catalog.isel(event=((catalog["magnitude"] >= threshold) | (catalog["days"] == 0)).values)


def on_the_map(seed, end=1500):
    """Space-time ETAS on a square of 1,000 km at the equator."""
    drawn = simulate.etas(
        background=1, end=end, side=1000, branching_ratio=0.6, max_magnitude=7.5, c=0.005, seed=seed
    )
    place = {"latitude": drawn["y"] / 111.2 - 4.5, "longitude": drawn["x"] / 111.2}
    return drawn[["days", "magnitude"]].assign(place).drop_attrs()


def real_file(name):
    """The path of a real catalogue; None where they are not at hand."""
    folder = os.environ.get("GPULP_CATALOGS")
    return Path(folder, name) if folder else None


def all_cases():
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "__main__"]
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return {name: case for module in modules for name, case in module.CASES.items()}


def measure(case, runs=None):
    """One row for each of the first `runs` seeds. A catalogue that the study refuses is counted."""
    trial, usual = all_cases()[case]
    rows, refused = [], 0
    with logging_off():
        for seed in range(runs or usual):
            try:
                rows.append(trial(seed))
            except gpulp.InputError:
                refused += 1
    table = pd.DataFrame(rows)
    table.attrs["refused"] = refused
    return table
