"""How often each study rejects at the 5% level, on catalogues whose truth is known.

`make calibration` prints the table of docs/verdict.md; name cases to run only those.
"""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import gpulp
from gpulp import simulate
from gpulp.catalog import aftershock_sequence
from gpulp.ensemble import Run
from gpulp.errors import logging_off
from gpulp.kernels.philox import Streams
from gpulp.models.nulls import find_null
from gpulp.studies.aftershocks.paper import Analyses
from gpulp.studies.aftershocks.preparation import prepare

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


def aftershocks(seed, *, change=lambda catalog: catalog, start=0.01, null="etas", **truth):
    """The study's own test with 99 realizations, stopped once five are as extreme."""
    run = Run.of({"seed": seed + 10**6, "threads": 1})
    sequence = aftershock_sequence(
        change(cascade(seed, **truth)), min_magnitude=3, start=start, end=100
    )
    one = prepare(sequence, run, find_null("aftershocks", null), (3, 20), Analyses())
    observed, extreme = one.statistics(run.backend, one.observed.catalogs), 0
    for rows in (slice(0, 12), slice(12, 40), slice(40, 99)):
        scores = one.statistics.verdict_statistic(
            run.backend, one.null.simulate(Streams.of(run.backend, run.seed, rows))
        )
        if (extreme := extreme + int((~(scores < observed["score"])).sum())) >= 5:
            break
    found = {"events": int(observed["events"][0]), "rejected": extreme < 5}
    if truth.get("amplitude"):
        found["and at the right ω"] = (
            extreme < 5 and abs(float(observed["score_omega"][0]) - 9) < 0.5
        )
    return found


def precursors(seed, *, measure="benioff", null="power-law", clustered=False, **truth):
    if clustered:
        catalog = simulate.etas(background=0.002, end=40_000, max_magnitude=5, seed=seed).isel(
            event=slice(30)
        )
    else:
        catalog = simulate.precursors(seed=seed, **truth)
    options = {"before": 1e9, "min_magnitude": 0, "measure": measure, "null": null}
    result = gpulp.precursors(
        catalog[["days", "magnitude"]], realizations=99, seed=seed + 10**6, **options
    )
    return {"events": result.sizes["event"], "rejected": result["p_value"].item() <= 0.05}


def multifractal(seed, *, null="shuffled", hurst=None):
    series = np.random.default_rng(seed).exponential(size=2048)
    if hurst:
        series = np.diff(simulate.fbm(points=2049, hurst=hurst, seed=seed)[0])
    result = gpulp.multifractal(series, null=null, realizations=39, seed=seed + 10**6)
    return {"events": series.size} | {
        name: result[f"{name}_p_value"].item() <= 0.05 for name in ("memory", "multifractal")
    }


def intervals(seed):
    waits = np.random.default_rng(seed).gamma(0.6, size=500)
    catalog = xr.Dataset(
        {"days": ("event", np.cumsum(waits)), "magnitude": ("event", np.full(500, 3.0))}
    )
    result = gpulp.intervals(
        catalog, min_magnitude=0, null="gamma", laws="gamma", realizations=39, seed=seed
    )
    return {
        "events": waits.size,
        "rejected": result["p_value"].item() <= 0.05,
        "tail": result["tail_p_value"].item() <= 0.05,
    }


def on_the_map(seed, end=1500):
    """Space-time ETAS on a square of 1,000 km at the equator."""
    drawn = simulate.etas(
        background=1, end=end, side=1000, branching_ratio=0.6, max_magnitude=7.5, c=0.005, seed=seed
    )
    place = {"latitude": drawn["y"] / 111.2 - 4.5, "longitude": drawn["x"] / 111.2}
    return drawn[["days", "magnitude"]].assign(place).drop_attrs()


def bath(seed):
    result = gpulp.bath(
        on_the_map(seed), min_magnitude=3, scan=False, realizations=39, seed=seed + 10**6
    )
    return {"events": result.sizes["event"], "rejected": result["p_value"].item() <= 0.05}


CASES = {
    "etas": (aftershocks, 1000),
    "omori": (partial(aftershocks, direct=1100, K=0), 1000),
    "etas-planted": (partial(aftershocks, amplitude=0.3), 1000),
    "omori-planted": (partial(aftershocks, direct=1100, K=0, amplitude=0.3), 1000),
    "etas-against-omori": (partial(aftershocks, null="omori"), 300),
    "small": (partial(aftershocks, direct=45), 1000),
    "large": (partial(aftershocks, direct=3200), 400),
    "minutes": (partial(aftershocks, change=by_minutes), 1000),
    "incomplete": (partial(aftershocks, change=blinded), 500),
    "incomplete-default-start": (partial(aftershocks, change=blinded, start=None), 500),
    "precursors": (precursors, 1000),
    "precursors-smoothed": (partial(precursors, null="smoothed"), 400),
    "precursors-clustered": (partial(precursors, clustered=True), 400),
    "precursors-planted": (partial(precursors, amplitude=0.8), 200),
    "precursors-planted-300": (partial(precursors, amplitude=0.8, events=300), 200),
    "precursors-planted-300-count": (
        partial(precursors, amplitude=0.8, events=300, measure="count"),
        200,
    ),
    "multifractal": (multifractal, 1000),
    "multifractal-memory": (partial(multifractal, hurst=0.7), 300),
    "intervals": (intervals, 1000),
    "bath": (bath, 300),
}


def measure(case, runs=None):
    """One row for each of the first `runs` seeds. A catalogue that the study refuses is counted."""
    trial, rows, refused = CASES[case][0], [], 0
    with logging_off():
        for seed in range(runs or CASES[case][1]):
            try:
                rows.append(trial(seed))
            except gpulp.InputError:
                refused += 1
    table = pd.DataFrame(rows)
    table.attrs["refused"] = refused
    return table
