"""The `cupy` back end against `numba` on all of the same machine's cores, by the clock.

Input and output are on the host, so transfers count and the device has finished. The table is
Markdown, to be pasted into a report.
"""

import sys
import time
from functools import partial
from importlib import import_module

import numpy as np

import gpulp
from benchmarks.harness import processor, seconds
from gpulp.backend import get_backend, gpu_problem


def workloads(rows):
    """Each as a function of the back end, for `rows` realizations."""
    random = np.random.default_rng(0)
    x, y = np.sort(random.uniform(0, 7, (2, 10 * rows, 500)))
    walks = np.cumsum(random.normal(size=(max(rows // 32, 1), 7000)), axis=1)
    sequences = partial(gpulp.simulate.etas, mainshock=7.0, max_magnitude=6.5)
    sequence = sequences(backend="numpy")[["days", "magnitude"]]
    before = gpulp.simulate.precursors(backend="numpy")[["days", "magnitude"]]
    events = gpulp.simulate.etas(background=2, end=1500, max_magnitude=7, side=500, backend="numpy")
    degrees = {"longitude": events["x"] / 111.2, "latitude": events["y"] / 111.2}
    region = events[["days", "magnitude"]].assign(degrees)
    size = {"realizations": rows, "min_magnitude": 3}
    return {
        f"lomb, {len(x):,} × 500 × 512": partial(gpulp.lomb, x, y, np.linspace(0.06, 30, 512)),
        f"cwt, {len(walks)} × 7,000 × 64": partial(gpulp.cwt, walks, 2 * 2 ** (np.arange(64) / 8)),
        "simulate.etas": partial(sequences, realizations=rows),
        "aftershocks": partial(gpulp.aftershocks, sequence, start=0.01, end=100, **size),
        "precursors": partial(gpulp.precursors, before, **size | {"min_magnitude": 5}),
        "multifractal": partial(gpulp.multifractal, region, **size),
        "intervals": partial(gpulp.intervals, region, **size),
        "bath": partial(gpulp.bath, region, **size),
    }


def main(rows=2000):
    if problem := gpu_problem():
        sys.exit(f"The benchmark needs a GPU: {problem}.")
    cupy = import_module("cupy")
    card = cupy.cuda.runtime.getDeviceProperties(0)["name"].decode()
    print(f"\ngpulp {gpulp.__version__}, CuPy {cupy.__version__}, {rows:,} realizations")
    print(f"{card} against {get_backend('numba').threads} threads of {processor()}\n")
    print("| work | cupy, s | numba, s | times as fast |\n|---|---|---|---|")
    for name, work in workloads(rows).items():
        gpu, cpu = (
            seconds(partial(work, backend=backend), repeats=2, clock=time.perf_counter)
            for backend in ("cupy", "numba")
        )
        print(f"| {name} | {gpu:.3f} | {cpu:.3f} | {cpu / gpu:.2f} |", flush=True)
