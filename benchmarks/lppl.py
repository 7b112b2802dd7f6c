"""Log-periodic fits against the package lppls, with the quality of both."""

import random

import numpy as np
from lppls.lppls import LPPLS

import gpulp
from benchmarks.harness import heading, ratio, seconds


def compare(rows, points, target, sample=40):
    drawn = gpulp.simulate.precursors(
        realizations=rows, events=points, start=1940, end=1989.6, tc=1989.9, m=0.45
    )
    t, y = (
        drawn["days"].values.reshape(rows, -1),
        np.cumsum(10 ** (0.75 * drawn["magnitude"].values.reshape(rows, -1)), axis=1),
    )
    y, fits = y / y[:, -1:], []

    def ours():
        return gpulp.fit_lppl(t, y, lead=(0.01, 10), backend="numba", threads=1)

    def theirs():
        random.seed(0)
        fits[:] = [LPPLS(np.array([t[k], y[k]])).fit(25) for k in range(sample)]

    each, peer = seconds(ours) / rows, seconds(theirs, repeats=1) / sample
    errors = np.array(
        [((LPPLS.lppls(t[k], *f[:5], *f[6:8]) - y[k]) ** 2).sum() for k, f in enumerate(fits)]
    )
    worse, tc = errors / ours()["sse"].values[:sample], np.array(fits)[:, 0]
    ratio(
        f"{points} points",
        peer / each,
        at_least=target,
        detail=f"{each * 1e3:.2f} ms; lppls {peer * 1e3:.0f} ms",
    )
    print(
        f"    lppls's squared error is {np.median(worse):.2f} times gpulp's at the median, and "
        f"lower in {np.mean(worse < 0.999):.0%}; it has no bounds, and puts tc inside the data "
        f"in {np.mean(tc <= t[:sample, -1]):.0%}"
    )


def main():
    heading("Log-periodic fits, against lppls")
    compare(4096, 30, 100)
    compare(512, 500, 20)
